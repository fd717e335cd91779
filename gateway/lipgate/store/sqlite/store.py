"""The store on SQLite."""

import json
import os
import sqlite3
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing
from itertools import chain
from pathlib import Path

from lipgate.store.base import Store
from lipgate.store.rows import AuditRecord, Commit, Head, States, StoreError
from lipgate.store.sql import AUDIT, JOURNAL, Statement, in_groups, saving_checkpoints

from . import numbering
from .connection import Connection, create_private, lock_beside
from .damage import check_intact, read_only
from .library import check_library
from .migrations import check_version, migrate
from .pruning import SqlitePruning

_RESERVE = 100_000
_ROWS_AT_ONCE = 256
_OR_UPDATE = "ON CONFLICT (radio) DO UPDATE SET state = excluded.state"
# The check at start has a time limit, so that a large database starts quickly.
_CHECK_AT_START_S = 1.0


def _prepare(database: sqlite3.Connection) -> None:
    version = check_version(database)
    if not version:
        database.execute("PRAGMA auto_vacuum = INCREMENTAL")
    database.execute("PRAGMA journal_mode = WAL")
    # The log grows while a backup reads, and would otherwise stay that large.
    database.execute("PRAGMA journal_size_limit = 16777216")
    # Each radio has its own page of the index, and the default cache holds only 500 pages.
    database.execute("PRAGMA cache_size = -16000")
    # An erased fix must not live on in a free page.
    database.execute("PRAGMA secure_delete = ON")
    # In WAL mode, anything less can lose the last commits when the power fails.
    database.execute("PRAGMA synchronous = FULL")
    # On macOS, a plain fsync leaves the commit in the drive's cache. Other systems ignore this.
    database.execute("PRAGMA fullfsync = ON")
    migrate(database, version)


def _check_writable(path: Path) -> None:
    """It goes by permissions, since a trial write would hold up a running gateway."""
    nearest = next(each for each in path.parents if each.exists())
    if not os.access(nearest, os.W_OK) or not nearest.is_dir():
        raise StoreError(f"{nearest} is not a folder that can be written")
    for file in (Path(f"{path}{ending}") for ending in ("", "-wal", "-shm", ".lock")):
        if not os.access(file, os.W_OK) and file.exists():
            raise StoreError(f"{file} is read-only for this user; check its owner and mode")


def _insert(
    database: sqlite3.Connection, into: str, rows: Sequence[tuple[object, ...]], then: str = ""
) -> None:
    """`executemany` gives up the GIL for each row, and must then wait for the event loop."""
    start, most_variables = 0, database.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER)
    while left := len(rows) - start:
        fitting = min(left, _ROWS_AT_ONCE, most_variables // len(rows[0]))
        # Powers of two need few statements, which stay prepared.
        count = 1 << fitting.bit_length() - 1
        marks = ",".join([f"({','.join('?' * len(rows[0]))})"] * count)
        database.execute(f"{into} VALUES {marks} {then}", list(chain(*rows[start : start + count])))
        start += count


class SqliteStore(Store):
    _writer: Connection

    @classmethod
    @asynccontextmanager
    async def open(cls, path: Path) -> AsyncIterator["SqliteStore"]:
        async with AsyncExitStack() as stack:
            try:
                check_library()
                path.parent.mkdir(parents=True, exist_ok=True)
                stack.callback(lock_beside(path).close)
                check_intact(path, _CHECK_AT_START_S)
                create_private(path)
                writer = Connection(path)
                stack.push_async_callback(writer.close)
                await writer.run(_prepare)
                reader = Connection(path)
                stack.push_async_callback(reader.close)
                searcher = Connection(path)
                stack.push_async_callback(searcher.close)
            except (OSError, sqlite3.Error, StoreError) as error:
                raise StoreError(f"cannot open the database {path}: {error}") from None
            yield cls(writer, reader, searcher, SqlitePruning(writer, searcher))

    @staticmethod
    def inspect(path: Path) -> str:
        try:
            check_library()
            _check_writable(path.resolve())
            check_intact(path)
            if not path.exists():
                return f"{path} will be created"
            with closing(read_only(path)) as db:
                return f"{path}, schema version {check_version(db)}"
        except (OSError, sqlite3.Error, StoreError) as error:
            raise StoreError(f"cannot open {path}: {error}") from None

    async def append(self, commit: Commit) -> None:
        radios = [(state.radio, packed) for state, packed in commit.radios]

        def write(database: sqlite3.Connection) -> None:
            _insert(database, f"INSERT INTO journal ({JOURNAL})", commit.rows)
            _insert(database, "INSERT INTO radios", radios, _OR_UPDATE)
            for statement in saving_checkpoints(commit.checkpoints):
                database.execute(*statement)

        await self._writer.run(write)

    def _saving_states(self, states: States) -> Sequence[Statement]:
        rows = [(state.radio, packed) for state, packed in states]
        return list(in_groups(f"INSERT INTO radios VALUES {{}} {_OR_UPDATE}", rows))

    async def head(self) -> Head:
        found = await self._reader.query("SELECT seq FROM sqlite_sequence WHERE name = 'journal'")
        return Head(int(found[0][0]) if found else 0, 0)

    async def reserve_seqs(self) -> tuple[int, list[range]]:
        skips = await self._writer.run(lambda database: numbering.begin(database, _RESERVE))
        return _RESERVE, skips

    async def release_seqs(self) -> None:
        await self._writer.run(lambda database: numbering.set_reserve(database, 0))

    def _fix_condition(self, radios: Sequence[str] | None) -> Statement:
        # The + keeps the planner off the index by radio, which would make it sort every page.
        only = "" if radios is None else "AND +radio IN (SELECT value FROM json_each(?))"
        return f"+fix_ms BETWEEN ? AND ? {only}", [] if radios is None else [json.dumps(radios)]

    async def add_audit(self, record: AuditRecord) -> int:
        sql = f"INSERT INTO audit ({AUDIT}) VALUES (?, ?, ?, ?, ?, ?, ?)"
        return await self._writer.run(lambda database: database.execute(sql, record).lastrowid or 0)
