"""The MLP server: each service, translated into the gateway's own requests."""
