"""MLP's services, built on the gateway's own locating, history and subscriptions."""
