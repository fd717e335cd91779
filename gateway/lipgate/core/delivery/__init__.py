"""Delivering the journal to outputs, and pushing it to clients."""
