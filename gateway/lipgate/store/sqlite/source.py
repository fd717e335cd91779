"""A stopped gateway's database, to be read whole. Nothing is written to it."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from lipgate.store.rows import StoreError

from .connection import lock_beside
from .damage import check_intact, read_only
from .migrations import check_version

_BATCH = 2000


class Source:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    @classmethod
    @contextmanager
    def open(cls, path: Path) -> Iterator["Source"]:
        """Lock the database, so that no gateway can start on it."""
        if not path.is_file():
            raise StoreError("there is no such database")
        with closing(lock_beside(path)):
            check_intact(path)
            with closing(read_only(path)) as database:
                database.execute("BEGIN")
                # Every version has the same tables. `Decoder.upgrade` does what a migration would.
                if not check_version(database):
                    raise StoreError("no gateway has used it yet")
                yield cls(database)

    def columns(self, table: str) -> str:
        found = self._database.execute("SELECT name FROM pragma_table_info(?)", (table,))
        return ", ".join(name for (name,) in found)

    def batches(self, table: str, columns: str) -> Iterator[list[Any]]:
        cursor = self._database.execute(f"SELECT {columns} FROM {table}")
        while batch := cursor.fetchmany(_BATCH):
            yield batch

    def count(self, table: str) -> int:
        return self._number(f"SELECT count(*) FROM {table}")

    def last_number(self, table: str) -> int:
        """The highest id that the table gave out, though its row may be gone."""
        return max(
            self._number(f"SELECT max(rowid) FROM {table}"),
            self._number(f"SELECT max(seq) FROM sqlite_sequence WHERE name = '{table}'"),
        )

    def reserve(self) -> range:
        """The numbers after the last `seq` that may have been published; see `numbering`."""
        start = self.last_number("journal") + 1
        return range(start, start + self._number("SELECT size FROM reserve"))

    def _number(self, sql: str) -> int:
        return int(self._database.execute(sql).fetchone()[0] or 0)
