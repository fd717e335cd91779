"""The store on PostgreSQL.

The write lock is the lock on the one row of `head`. A node gives out `seq`s only while it holds it.
So a reader that has seen a `seq` has seen all before it.
"""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing, suppress

import psycopg

from lipgate.store.cluster import SharedStore
from lipgate.store.rows import AuditRecord, ChangeSet, Commit, Head, Row, States, StoreError
from lipgate.store.sql import AUDIT, CHECKPOINT, JOURNAL, Statement
from lipgate.store.urls import PostgresUrl

from .appending import appending, saving_states
from .cluster import RUNNING_NODES, PostgresCluster
from .connecting import Database, connect
from .connection import Connection, execute, failure
from .migrations import check_version, migrate
from .privileges import check_writable
from .pruning import PostgresPruning
from .session import COMMITS
from .views import create_views

_HEAD = "SELECT seq, revision FROM head"
_ROWS = f"SELECT {JOURNAL} FROM journal WHERE seq > ? ORDER BY seq LIMIT ?"
_SKIPS = "SELECT start, stop FROM skips"
_STATES = "SELECT radio, state FROM radios WHERE "


def prepare(url: PostgresUrl) -> str:
    """Migrate the schema, and return the cluster's id."""
    with closing(connect(url)) as database:
        migrate(database)
        create_views(database)
        return str(execute(database, [("SELECT cluster FROM head", ())])[0][0][0])


def _roll_back(database: Database) -> None:
    if database.info.transaction_status != psycopg.pq.TransactionStatus.IDLE:
        database.execute("ROLLBACK")


def _read_changes(database: Database, after: int, limit: int) -> ChangeSet:
    # The head comes first, so that the rows up to it are all there, and the states no older.
    (head,), found, radios = execute(
        database,
        [
            (_HEAD, ()),
            (_ROWS, (after, limit)),
            (f"{_STATES} radio = ANY(ARRAY(SELECT radio FROM ({_ROWS}) AS rows))", (after, limit)),
        ],
    )
    rows = [row for row in map(Row._make, found) if row.seq <= head[0]]
    end = rows[-1].seq if len(rows) == limit else head[0]
    skips = []
    if end - after > len(rows) or not {row.radio for row in rows} <= dict(radios).keys():
        # Entries were deleted unread, so only a search can tell which radios they changed.
        radios, skips = execute(database, [(f"{_STATES} changed_seq > ?", [after]), (_SKIPS, ())])
    return ChangeSet(rows, radios, end, Head(*head), [range(*each) for each in skips])


class PostgresStore(SharedStore):
    _reader: Connection
    cluster: PostgresCluster

    def __init__(self, cluster: PostgresCluster, connections: Sequence[Connection]) -> None:
        self._appender, writer, reader, searcher = connections
        super().__init__(writer, reader, searcher, PostgresPruning(writer, searcher))
        self.cluster = cluster
        self._is_committed = False

    @classmethod
    @asynccontextmanager
    async def open(cls, url: PostgresUrl) -> AsyncIterator["PostgresStore"]:
        async with AsyncExitStack() as stack:
            try:
                cluster = PostgresCluster(url, await asyncio.to_thread(prepare, url))
                connections = [cluster.new_connection() for _ in range(4)]
                for each in connections:
                    stack.push_async_callback(each.close)
                await stack.enter_async_context(cluster.joined())
            except (psycopg.Error, StoreError) as error:
                raise StoreError(f"cannot open the database {url}: {failure(error)}") from None
            yield cls(cluster, connections)

    @staticmethod
    def inspect(url: PostgresUrl) -> str:
        try:
            with closing(connect(url)) as database:
                if version := check_version(database):
                    check_writable(database, version)
                    return f"{url}, schema version {version}"
                with database.transaction(force_rollback=True):
                    migrate(database)
                return f"{url}, whose tables will be created"
        except (psycopg.Error, StoreError) as error:
            raise StoreError(f"cannot open {url}: {failure(error)}") from None

    @staticmethod
    def node_states(url: PostgresUrl) -> list[bytes]:
        try:
            with closing(connect(url)) as database:
                found = database.execute(RUNNING_NODES) if check_version(database) else ()
                return [state for (state,) in found]
        except (psycopg.Error, StoreError) as error:
            raise StoreError(f"cannot open {url}: {failure(error)}") from None

    @asynccontextmanager
    async def write_lock(self) -> AsyncIterator[Head]:
        self.cluster.check_connected()
        self._is_committed = False
        try:
            ((seq, revision),) = await self._appender.query(f"BEGIN; {_HEAD} FOR UPDATE")
            yield Head(seq, revision)
        finally:
            if not self._is_committed:
                with suppress(StoreError):
                    await self._appender.run(_roll_back)

    async def append(self, commit: Commit) -> None:
        statements = [*appending(commit), self._notifying(), ("COMMIT", ())]

        def write(database: Database) -> None:
            # A connection that was made anew has no lock.
            if database.info.transaction_status != psycopg.pq.TransactionStatus.INTRANS:
                raise StoreError("the connection was lost")
            execute(database, statements)

        await self._appender.run(write)
        self._is_committed = True

    def _saving_states(self, states: States) -> Sequence[Statement]:
        return [saving_states(states, 0)]

    def _notifying(self) -> Statement:
        return f"NOTIFY {COMMITS}, ?", [str(self.cluster.address)]

    def _revising(self) -> Sequence[Statement]:
        return [("UPDATE head SET revision = revision + 1", ()), self._notifying()]

    async def changes(self, after: int, limit: int) -> ChangeSet:
        # A node must not read past lost commits before it has joined, and written back its states.
        self.cluster.check_connected()
        # Not on the reader, where a backlog could hold up a node that has the write lock.
        return await self._appender.run(lambda database: _read_changes(database, after, limit))

    async def checkpoint(self, link: str) -> str | None:
        # Ingest asks while it has the write lock, so it must not wait behind the reader's backlog.
        sql = "SELECT value FROM records WHERE kind = ? AND key = ?"
        found = await self._appender.query(sql, CHECKPOINT, link)
        return found[0][0].decode() if found else None

    async def head(self) -> Head:
        return Head(*(await self._reader.query(_HEAD))[0])

    async def reserve_seqs(self) -> tuple[int, list[range]]:
        """Reserve none: another node may use any `seq`."""
        return 0, [range(*each) for each in await self._reader.query(_SKIPS)]

    async def release_seqs(self) -> None:
        """None were reserved."""

    def _fix_condition(self, radios: Sequence[str] | None) -> Statement:
        only = "" if radios is None else "AND radio = ANY(?::text[])"
        return f"fix_ms BETWEEN ? AND ? {only}", [] if radios is None else [list(radios)]

    async def add_audit(self, record: AuditRecord) -> int:
        sql = f"INSERT INTO audit ({AUDIT}) VALUES (?, ?, ?, ?, ?, ?, ?) RETURNING id"
        return int((await self._writer.query(sql, *record))[0][0])
