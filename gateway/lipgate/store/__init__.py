"""The journal, cursors and saved state, on SQLite or PostgreSQL."""

from .base import Store
from .cluster import Cluster, Lease, SharedStore
from .copying import Decoder, copy_store
from .locations import Location, inspect_store, node_states, open_store
from .renaming import Renaming
from .rows import (
    HAS_EVENTS,
    URGENT,
    AuditRecord,
    ChangeSet,
    Commit,
    Cursor,
    Head,
    Reject,
    Row,
    States,
    StoreError,
)
from .sqlite.backup import back_up
from .sqlite.connection import is_locked
from .sqlite.damage import damaged
from .urls import PostgresUrl
