"""Working with the other nodes of a shared store. Alone, all of it falls to this one."""
