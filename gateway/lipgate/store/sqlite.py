"""The store on SQLite. A write has reached the disk when its call returns."""

import sqlite3
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from .connection import Connection, lock_beside
from .migrations import check_version, migrate
from .rows import URGENT, Cursor, Reject, Row, StoreError

_JOURNAL = ", ".join(Row._fields)
_REJECT = ", ".join(Reject._fields)


def _prepare(database: sqlite3.Connection) -> None:
    version = check_version(database)
    database.execute("PRAGMA journal_mode = WAL")
    # In WAL mode, anything less can lose the last commits when the power fails.
    database.execute("PRAGMA synchronous = FULL")
    migrate(database, version)


class Store:
    def __init__(self, writer: Connection, reader: Connection) -> None:
        self._writer = writer
        self._reader = reader

    @classmethod
    @asynccontextmanager
    async def open(cls, path: Path) -> AsyncIterator["Store"]:
        async with AsyncExitStack() as stack:
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                stack.callback(lock_beside(path).close)
                writer = Connection(path)
                stack.push_async_callback(writer.close)
                await writer.run(_prepare)
                reader = Connection(path)
                stack.push_async_callback(reader.close)
            except (OSError, sqlite3.Error, StoreError) as error:
                raise StoreError(f"cannot open the database {path}: {error}") from None
            yield cls(writer, reader)

    async def append(self, rows: Sequence[Row], radios: Sequence[tuple[str, bytes]]) -> None:
        """Journal entries and the states that follow from them, all or nothing."""

        def write(database: sqlite3.Connection) -> None:
            marks = ", ".join("?" * len(Row._fields))
            database.executemany(f"INSERT INTO journal ({_JOURNAL}) VALUES ({marks})", rows)
            database.executemany("INSERT OR REPLACE INTO radios VALUES (?, ?)", radios)

        await self._writer.run(write)

    async def last_seq(self) -> int:
        found = await self._reader.query("SELECT seq FROM sqlite_sequence WHERE name = 'journal'")
        return int(found[0][0]) if found else 0

    async def last_urgent_seq(self) -> int:
        found = await self._reader.query(f"SELECT max(seq) FROM journal WHERE flags & {URGENT}")
        return int(found[0][0] or 0)

    async def read(self, after: int, until: int, limit: int, *, urgent: bool = False) -> list[Row]:
        only = f"AND flags & {URGENT}" if urgent else ""
        sql = f"SELECT {_JOURNAL} FROM journal WHERE seq > ? AND seq <= ? {only} ORDER BY seq"
        return list(map(Row._make, await self._reader.query(f"{sql} LIMIT ?", after, until, limit)))

    async def radios(self) -> list[tuple[str, bytes]]:
        return await self._reader.query("SELECT radio, state FROM radios")

    async def cursor(self, name: str) -> Cursor | None:
        found = await self._reader.query("SELECT seq, urgent_seq FROM cursors WHERE name = ?", name)
        return Cursor(*found[0]) if found else None

    async def save_cursor(self, name: str, cursor: Cursor) -> None:
        await self._writer.query("INSERT OR REPLACE INTO cursors VALUES (?, ?, ?)", name, *cursor)

    async def add_rejects(self, rejects: Sequence[Reject], keep: int) -> None:
        def write(database: sqlite3.Connection) -> None:
            database.executemany(f"INSERT INTO rejects ({_REJECT}) VALUES (?,?,?,?,?,?)", rejects)
            database.execute(
                "DELETE FROM rejects WHERE id <= (SELECT max(id) FROM rejects) - ?", (keep,)
            )

        await self._writer.run(write)

    async def rejects(self, limit: int) -> list[Reject]:
        """The newest first."""
        sql = f"SELECT {_REJECT} FROM rejects ORDER BY id DESC LIMIT ?"
        return list(map(Reject._make, await self._reader.query(sql, limit)))
