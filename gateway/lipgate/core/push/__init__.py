"""What the gateway posts to its clients."""
