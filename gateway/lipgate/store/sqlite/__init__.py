"""The store in one file, for one gateway."""
