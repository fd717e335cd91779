"""A gateway between TETRA's Location Information Protocol and everyone else.

The public API is what `lipgate.lip`, `.model`, `.formats` and `.plugin` export. The rest is
internal.
"""

__version__ = "0.1.0"
