"""One filter language, for CQL2 text and for ArcGIS's `where`."""

from .conditions import Filter
from .syntax import FilterError

__all__ = ["Filter", "FilterError"]
