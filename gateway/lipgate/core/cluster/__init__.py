"""Working with other nodes on a shared store. A single node builds none of this."""
