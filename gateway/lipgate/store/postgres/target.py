"""An unused database, to be filled in one transaction."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import chain

import psycopg

from lipgate.store.rows import Commit, StoreError
from lipgate.store.urls import PostgresUrl

from .appending import appending
from .connecting import Database, connect
from .connection import execute, failure, storable
from .migrations import migrate
from .views import create_views

# Reading a large source has long pauses, and no running node is held up by them.
_SETTINGS = """
    SET LOCAL idle_in_transaction_session_timeout = 0;
    SET LOCAL statement_timeout = 0;
    SET LOCAL lock_timeout = '5s'
"""
# A node holds a lock on its address, and lists that in `nodes` a moment later.
_NODES = """
    SELECT FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND granted AND pid <> pg_backend_pid()
    AND datname = current_database() AND (
        usename = session_user
        OR classid::bigint << 32 | objid::bigint IN (SELECT address FROM nodes)
    )
"""
# A node that heard nothing leaves only cursors, its home network, and records that expire.
_DATA = (
    *("head WHERE seq > 0", "radios", "rejects", "audit"),
    "records WHERE expires_ms IS NULL AND kind <> 'home'",
)


def _claim(database: Database) -> None:
    # The lock that this takes keeps new nodes waiting until the transaction ends.
    migrate(database)
    _check_unused(database)
    # A node that has migrated already is either listed by now, or blocks before its first read.
    database.execute("LOCK head; SELECT pg_stat_clear_snapshot()")
    _check_unused(database)
    database.execute("DELETE FROM cursors; DELETE FROM records")


def _check_unused(database: Database) -> None:
    if database.execute(_NODES).rowcount:
        raise StoreError("a gateway is using the target; stop every node first")
    if any(database.execute(f"SELECT FROM {rows} LIMIT 1").rowcount for rows in _DATA):
        raise StoreError("the target has data already; name an empty database")


class Target:
    def __init__(self, database: Database) -> None:
        self._database = database

    @classmethod
    @contextmanager
    def open(cls, url: PostgresUrl) -> Iterator["Target"]:
        """It commits at the end, unless there is an exception."""
        try:
            with closing(connect(url)) as database:
                with database.transaction():
                    database.execute(_SETTINGS)
                    _claim(database)
                    yield cls(database)
                    database.execute("ANALYZE journal, radios")
                create_views(database)
        except psycopg.errors.LockNotAvailable:
            raise StoreError("another program holds a lock on the target") from None
        except psycopg.Error as error:
            raise failure(error) from None

    def append(self, commit: Commit) -> None:
        execute(self._database, appending(commit))

    def copy(self, table: str, columns: str, batches: Iterable[Sequence[Sequence[object]]]) -> None:
        with self._database.cursor().copy(f"COPY {table} ({columns}) FROM STDIN") as copy:
            for row in chain.from_iterable(batches):
                copy.write_row([storable(value) for value in row])

    def number_from(self, table: str, first_id: int) -> None:
        """Unlike `setval`, this is undone if the transaction fails."""
        self._database.execute(f"ALTER TABLE {table} ALTER id RESTART WITH {first_id}")

    def skip(self, seqs: range) -> None:
        """Move the head past these numbers, so that no entry gets one of them."""
        if seqs:
            self._database.execute("INSERT INTO skips VALUES (%s, %s)", [seqs.start, seqs.stop])
        self._database.execute("UPDATE head SET seq = %s", [seqs.stop - 1])

    def count(self, table: str) -> int:
        ((count,),) = self._database.execute(f"SELECT count(*) FROM {table}")
        return int(count)
