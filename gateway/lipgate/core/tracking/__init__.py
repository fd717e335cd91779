"""Subscriptions: what clients want, and what the radios are told because of it."""
