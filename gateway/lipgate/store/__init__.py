"""The journal, cursors and saved state on disk."""

from .backup import back_up
from .damage import damaged
from .rows import URGENT, AuditRecord, Cursor, Reject, Row, StoreError
from .sqlite import Store

__all__ = [
    "URGENT",
    "AuditRecord",
    "Cursor",
    "Reject",
    "Row",
    "Store",
    "StoreError",
    "back_up",
    "damaged",
]
