"""Deleting from the file, and shrinking it."""

import json
import sqlite3
from collections.abc import Sequence

from lipgate.store.pruning import Pruning

from .connection import Connection

# Free pages that are left for new rows, and the most that one call gives back.
_PAGES = 256


class SqlitePruning(Pruning):
    _writer: Connection

    async def used_bytes(self) -> int:
        sql = (
            "SELECT (page_count - freelist_count) * page_size "
            "FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
        )
        return int((await self._searcher.query(sql))[0][0])

    async def delete(self, seqs: Sequence[int]) -> int:
        sql = "DELETE FROM journal WHERE seq IN (SELECT value FROM json_each(?))"
        return await self._writer.run(lambda db: db.execute(sql, (json.dumps(seqs),)).rowcount)

    async def delete_records(self, kind: str, *holding: bytes) -> None:
        condition = "kind = ?" + " AND instr(value, ?)" * len(holding)
        await self._delete_where("records", "value", condition, kind, *holding)

    async def shrink(self) -> bool:
        sql = "SELECT freelist_count, auto_vacuum FROM pragma_freelist_count, pragma_auto_vacuum"
        ((free, can_shrink),) = await self._searcher.query(sql)
        if not can_shrink or free < 2 * _PAGES:
            return False
        # Only a script runs this pragma to its end.
        script = f"PRAGMA incremental_vacuum({_PAGES})"
        await self._writer.run(lambda database: database.executescript(script).close())
        return True

    async def truncate_wal(self) -> None:
        """The write-ahead log has old versions of pages. A long reader keeps it as it is."""

        def truncate(database: sqlite3.Connection) -> None:
            (usual_ms,) = database.execute("PRAGMA busy_timeout").fetchone()
            database.execute("PRAGMA busy_timeout = 50")
            try:
                database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
            finally:
                database.execute(f"PRAGMA busy_timeout = {usual_ms}")

        await self._writer.run(truncate)
