"""The journal, cursors and saved state on disk."""

from .rows import URGENT, Cursor, Reject, Row, StoreError
from .sqlite import Store

__all__ = ["URGENT", "Cursor", "Reject", "Row", "Store", "StoreError"]
