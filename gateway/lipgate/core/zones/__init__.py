"""Stored zones, and the index and rules that they share with the areas of subscriptions."""
