"""Short data through a donor radio's PEI, on a serial port or a port server."""

from .link import PeiLink

__all__ = ["PeiLink"]
