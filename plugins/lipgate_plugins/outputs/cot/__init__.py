"""Markers and alerts for TAK, as Cursor on Target."""

from .output import CotOutput

__all__ = ["CotOutput"]
