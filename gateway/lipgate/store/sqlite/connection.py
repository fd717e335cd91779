"""SQLite connections that never block the event loop."""

import asyncio
import sqlite3
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, TypeVar

from lipgate.store.rows import StoreError
from lipgate.store.sql import URGENT_BIT, Statement

from .damage import explained, read_only

T = TypeVar("T")


class Connection:
    """One connection, with the one thread that uses it. Calls run in the order they were made."""

    is_urgent = URGENT_BIT
    row_id = "rowid"

    def __init__(self, path: Path) -> None:
        self._database = sqlite3.connect(path, check_same_thread=False)
        self._thread = ThreadPoolExecutor(1, "store")

    async def run(self, work: Callable[[sqlite3.Connection], T]) -> T:
        """`work` is one transaction."""
        return await asyncio.get_running_loop().run_in_executor(self._thread, self._run, work)

    def _run(self, work: Callable[[sqlite3.Connection], T]) -> T:
        try:
            with self._database:
                return work(self._database)
        except sqlite3.Error as error:
            raise StoreError(str(explained(error))) from error

    async def query(self, sql: str, *values: object) -> list[Any]:
        return await self.run(lambda database: database.execute(sql, values).fetchall())

    async def write(self, statements: Sequence[Statement]) -> None:
        await self.run(lambda database: [database.execute(*each).rowcount for each in statements])

    async def close(self) -> None:
        await asyncio.get_running_loop().run_in_executor(self._thread, self._database.close)
        self._thread.shutdown()


def create_private(path: Path) -> None:
    """Create an empty file that only its owner can read, unless there is one already.

    SQLite gives the -wal and -shm files the mode of their database.
    """
    with suppress(FileExistsError):
        path.resolve().touch(0o600, exist_ok=False)


def _lock_file(path: Path) -> Path:
    return Path(f"{path.resolve()}.lock")


def lock_beside(path: Path) -> sqlite3.Connection:
    """Keeps a second gateway out until it is closed, or the process dies.

    The lock is on a file of its own, so that other programs can still read the database.
    """
    create_private(_lock_file(path))
    # `is_locked` holds the file for a moment, so wait briefly before giving up.
    lock = sqlite3.connect(_lock_file(path), timeout=0.2)
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        lock.close()
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise StoreError("another gateway is using it") from None
        raise
    return lock


def is_locked(path: Path) -> bool:
    """Whether a gateway is using the database. It creates and writes nothing."""
    try:
        if _lock_file(path).exists():
            with closing(read_only(_lock_file(path))) as lock:
                lock.execute("PRAGMA busy_timeout = 0")
                lock.execute("PRAGMA schema_version")
    except (OSError, sqlite3.Error) as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
            return True
        raise StoreError(f"cannot read {_lock_file(path)}: {error}") from None
    return False
