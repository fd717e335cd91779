"""SQLite connections that never block the event loop."""

import asyncio
import sqlite3
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from lipgate.store.rows import StoreError
from lipgate.store.sql import URGENT_BIT, Statement

from .damage import explained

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


def lock_beside(path: Path) -> sqlite3.Connection:
    """Keeps a second gateway out until it is closed, or the process dies.

    The lock is on a file of its own, so that other programs can still read the database.
    """
    lock = sqlite3.connect(f"{path.resolve()}.lock", timeout=0)
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        lock.close()
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise StoreError("another gateway is using it") from None
        raise
    return lock
