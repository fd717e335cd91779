"""Short data from a log in MySQL, as DAMM's TetraFlex writes it. The link only receives."""

from .link import TetraflexLink

__all__ = ["TetraflexLink"]
