"""Radios that move and answer requests, for demos and tests."""
