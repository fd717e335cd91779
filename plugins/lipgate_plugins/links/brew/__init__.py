"""Short data over Brew, the WebSocket interface of TetraPack, BlueStation and FlowStation."""

from .link import BrewLink

__all__ = ["BrewLink"]
