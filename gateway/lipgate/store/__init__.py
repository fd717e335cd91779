"""The journal, cursors and saved state on disk."""

from .rows import URGENT, AuditRecord, Cursor, Reject, Row, StoreError
from .sqlite import Store

__all__ = ["URGENT", "AuditRecord", "Cursor", "Reject", "Row", "Store", "StoreError"]
