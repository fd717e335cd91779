"""The journal: its entries and their stored form, reading, history, retention and erasure."""
