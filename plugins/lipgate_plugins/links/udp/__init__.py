"""Short data in UDP datagrams."""

from .link import UdpLink

__all__ = ["UdpLink"]
