"""Positions and emergencies in the OsmAnd protocol, for Traccar and its like."""

from .output import OsmandOutput

__all__ = ["OsmandOutput"]
