"""The store on SQLite. A write has reached the disk when its call returns."""

import json
import os
import sqlite3
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing
from itertools import chain
from pathlib import Path

from . import numbering
from .connection import Connection, lock_beside
from .damage import check_intact, read_only
from .migrations import check_version, migrate
from .pruning import Pruning
from .rows import URGENT, AuditRecord, Cursor, Reject, Row, StoreError

_JOURNAL = ", ".join(Row._fields)
_AUDIT = ", ".join(AuditRecord._fields)
_REJECT = ", ".join(Reject._fields)
_ROWS_AT_ONCE = 256
# A large database must not keep a control room waiting.
_CHECK_AT_START_S = 1.5


def _prepare(database: sqlite3.Connection) -> None:
    version = check_version(database)
    if not version:
        database.execute("PRAGMA auto_vacuum = INCREMENTAL")
    database.execute("PRAGMA journal_mode = WAL")
    # The log grows while a backup reads, and would otherwise stay that large.
    database.execute("PRAGMA journal_size_limit = 16777216")
    # An erased fix must not live on in a free page.
    database.execute("PRAGMA secure_delete = ON")
    # In WAL mode, anything less can lose the last commits when the power fails.
    database.execute("PRAGMA synchronous = FULL")
    migrate(database, version)


def _insert(database: sqlite3.Connection, into: str, rows: Sequence[tuple[object, ...]]) -> None:
    """`executemany` gives up the GIL for each row, and must then wait for the event loop."""
    start = 0
    while left := len(rows) - start:
        # Powers of two need few statements, which stay prepared.
        count = min(1 << left.bit_length() - 1, _ROWS_AT_ONCE)
        marks = ",".join([f"({','.join('?' * len(rows[0]))})"] * count)
        database.execute(f"{into} VALUES {marks}", list(chain(*rows[start : start + count])))
        start += count


class Store:
    def __init__(self, writer: Connection, reader: Connection) -> None:
        self._writer = writer
        self._reader = reader
        self.pruning = Pruning(writer, reader)

    @classmethod
    @asynccontextmanager
    async def open(cls, path: Path) -> AsyncIterator["Store"]:
        async with AsyncExitStack() as stack:
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                stack.callback(lock_beside(path).close)
                check_intact(path, _CHECK_AT_START_S)
                writer = Connection(path)
                stack.push_async_callback(writer.close)
                await writer.run(_prepare)
                reader = Connection(path)
                stack.push_async_callback(reader.close)
            except (OSError, sqlite3.Error, StoreError) as error:
                raise StoreError(f"cannot open the database {path}: {error}") from None
            yield cls(writer, reader)

    @staticmethod
    def inspect(path: Path) -> str:
        """What opening it would find. It changes nothing."""
        try:
            nearest = next(each for each in path.absolute().parents if each.exists())
            if not os.access(nearest, os.W_OK) or not nearest.is_dir():
                raise StoreError(f"{nearest} is not a folder that can be written")
            check_intact(path)
            if not path.exists():
                return f"{path} will be created"
            with closing(read_only(path)) as db:
                return f"{path}, schema version {check_version(db)}"
        except (OSError, sqlite3.Error, StoreError) as error:
            raise StoreError(f"cannot open {path}: {error}") from None

    async def append(self, rows: Sequence[Row], radios: Sequence[tuple[str, bytes]]) -> None:
        """Journal entries and the states that follow from them, all or nothing."""

        def write(database: sqlite3.Connection) -> None:
            _insert(database, f"INSERT INTO journal ({_JOURNAL})", rows)
            _insert(database, "INSERT OR REPLACE INTO radios", radios)

        await self._writer.run(write)

    async def last_seq(self) -> int:
        found = await self._reader.query("SELECT seq FROM sqlite_sequence WHERE name = 'journal'")
        return int(found[0][0]) if found else 0

    async def reserve_seqs(self, count: int) -> list[range]:
        """Unless they are released, the next start skips them. It answers with earlier skips."""
        return await self._writer.run(lambda database: numbering.begin(database, count))

    async def release_seqs(self) -> None:
        await self._writer.run(lambda database: numbering.set_reserve(database, 0))

    async def next_seq(self, after: int) -> int | None:
        found = await self._reader.query("SELECT min(seq) FROM journal WHERE seq > ?", after)
        return int(found[0][0]) if found[0][0] else None

    async def last_urgent_seq(self) -> int:
        found = await self._reader.query(f"SELECT max(seq) FROM journal WHERE flags & {URGENT}")
        return int(found[0][0] or 0)

    async def read(self, after: int, until: int, limit: int, *, urgent: bool = False) -> list[Row]:
        only = f"AND flags & {URGENT}" if urgent else ""
        sql = f"SELECT {_JOURNAL} FROM journal WHERE seq > ? AND seq <= ? {only} ORDER BY seq"
        return list(map(Row._make, await self._reader.query(f"{sql} LIMIT ?", after, until, limit)))

    async def track(
        self, radio: str, beyond: tuple[int, int], end_ms: int, limit: int, *, backwards: bool
    ) -> list[Row]:
        """A radio's fixes by time and `seq`, from beyond such a pair up to `end_ms`."""
        onward, within, order = ("<", ">=", "DESC") if backwards else (">", "<=", "")
        sql = (
            f"SELECT {_JOURNAL} FROM journal WHERE radio = ? AND fix_ms {onward}= ? "
            f"AND (fix_ms, seq) {onward} (?, ?) AND fix_ms {within} ? "
            f"ORDER BY fix_ms {order}, seq {order} LIMIT ?"
        )
        found = await self._reader.query(sql, radio, beyond[0], *beyond, end_ms, limit)
        return list(map(Row._make, found))

    async def fixes(
        self, radios: Sequence[str] | None, times_ms: tuple[int, int], seqs: range, limit: int
    ) -> list[Row]:
        """In the order of `seq`, which is the one that later entries cannot disturb."""
        # The + keeps the planner off the index by radio, which would make it sort every page.
        only = "" if radios is None else "AND +radio IN (SELECT value FROM json_each(?))"
        sql = (
            f"SELECT {_JOURNAL} FROM journal WHERE seq >= ? AND seq < ? "
            f"AND +fix_ms BETWEEN ? AND ? {only} ORDER BY seq LIMIT ?"
        )
        listed = [] if radios is None else [json.dumps(radios)]
        found = await self._reader.query(sql, seqs.start, seqs.stop, *times_ms, *listed, limit)
        return list(map(Row._make, found))

    async def radios(self) -> list[tuple[str, bytes]]:
        return await self._reader.query("SELECT radio, state FROM radios")

    async def cursor(self, name: str) -> Cursor | None:
        found = await self._reader.query("SELECT seq, urgent_seq FROM cursors WHERE name = ?", name)
        return Cursor(*found[0]) if found else None

    async def save_cursors(self, cursors: Mapping[str, Cursor]) -> None:
        sql, rows = "INSERT OR REPLACE INTO cursors VALUES (?, ?, ?)", list(cursors.items())
        await self._writer.run(
            lambda db: db.executemany(sql, [(n, *each) for n, each in rows]).close()
        )

    async def cursor_names(self) -> list[str]:
        return [name for (name,) in await self._reader.query("SELECT name FROM cursors")]

    async def delete_cursor(self, name: str) -> None:
        await self._writer.query("DELETE FROM cursors WHERE name = ?", name)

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

    async def records(self, kind: str) -> list[tuple[str, bytes]]:
        return await self._reader.query("SELECT key, value FROM records WHERE kind = ?", kind)

    async def record(self, kind: str, key: str, now_ms: int) -> bytes | None:
        sql = "SELECT value FROM records WHERE kind = ? AND key = ? AND coalesce(expires_ms > ?, 1)"
        found = await self._reader.query(sql, kind, key, now_ms)
        return found[0][0] if found else None

    async def save_records(
        self, kind: str, values: Mapping[str, bytes | None], expires_ms: int | None = None
    ) -> None:
        """`None` deletes a record."""

        def write(database: sqlite3.Connection) -> None:
            database.executemany(
                "INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?)",
                [(kind, key, value, expires_ms) for key, value in values.items() if value],
            )
            database.executemany(
                "DELETE FROM records WHERE kind = ? AND key = ?",
                [(kind, key) for key, value in values.items() if not value],
            )

        await self._writer.run(write)

    async def add_audit(self, record: AuditRecord) -> int:
        sql = f"INSERT INTO audit ({_AUDIT}) VALUES (?,?,?,?,?,?,?)"
        return await self._writer.run(lambda database: database.execute(sql, record).lastrowid or 0)

    async def finish_audit(self, number: int, outcome: str) -> None:
        await self._writer.query("UPDATE audit SET outcome = ? WHERE id = ?", outcome, number)

    async def audit(
        self, limit: int, before: int | None, radio: str | None, client: str | None
    ) -> list[tuple[int, AuditRecord]]:
        """The newest first."""
        sql = (
            f"SELECT id, {_AUDIT} FROM audit WHERE id < coalesce(?, 9e18) "
            "AND instr(' ' || radios || ' ', coalesce(' ' || ? || ' ', ' ')) "
            "AND client = coalesce(?, client) ORDER BY id DESC LIMIT ?"
        )
        found = await self._reader.query(sql, before, radio, client, limit)
        return [(number, AuditRecord(*rest)) for number, *rest in found]

    async def expire(self, now_ms: int, audit_before_ms: int) -> None:
        await self._writer.query("DELETE FROM records WHERE expires_ms <= ?", now_ms)
        await self._writer.query("DELETE FROM audit WHERE time_ms < ?", audit_before_ms)
