"""The web console: a static page that uses the same HTTP API as any other client."""
