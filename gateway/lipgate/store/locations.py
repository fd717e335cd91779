"""From the setting `gateway.database` to a store."""

from contextlib import AbstractAsyncContextManager
from pathlib import Path
from typing import TYPE_CHECKING

from .base import Store
from .rows import StoreError
from .sqlite.store import SqliteStore
from .urls import PostgresUrl

if TYPE_CHECKING:
    from .postgres.store import PostgresStore


Location = Path | PostgresUrl


def postgres_store() -> type["PostgresStore"]:
    try:
        from .postgres.store import PostgresStore
    except ImportError as error:
        hint = "install lipgate with its extra, as in: pip install '.[postgres]'"
        raise StoreError(f"PostgreSQL needs psycopg ({error}); {hint}") from None
    return PostgresStore


def open_store(location: Location) -> AbstractAsyncContextManager[Store]:
    if isinstance(location, Path):
        return SqliteStore.open(location)
    return postgres_store().open(location)


def inspect_store(location: Location) -> str:
    """Describe the store, or raise what opening it would raise. It changes nothing."""
    if isinstance(location, Path):
        return SqliteStore.inspect(location)
    return postgres_store().inspect(location)


def node_states(url: PostgresUrl) -> list[bytes]:
    """What each running node has published of itself. The caller does not join them."""
    return postgres_store().node_states(url)
