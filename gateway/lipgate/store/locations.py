"""From the setting `gateway.database` to a store."""

import re
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from .base import Store
from .rows import StoreError
from .sqlite.store import SqliteStore

if TYPE_CHECKING:
    from .postgres.store import PostgresStore


@dataclass(frozen=True)
class PostgresUrl:
    """It prints without its user, password and options."""

    secret: str = field(repr=False)

    SCHEMES = ("postgresql://", "postgres://")

    @property
    def is_ambiguous(self) -> bool:
        """A raw @, / or ? in a password would make part of it pass for the host."""
        login = self.secret.partition("://")[2].rpartition("@")[0]
        return any(mark in login for mark in "@/?")

    def __str__(self) -> str:
        if self.is_ambiguous:
            return "postgresql://..."
        return re.sub(r"://.*@", "://", self.secret).partition("?")[0]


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
    """What opening it would find. It changes nothing."""
    if isinstance(location, Path):
        return SqliteStore.inspect(location)
    return postgres_store().inspect(location)
