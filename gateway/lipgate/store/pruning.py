"""Deleting from the store. Each call is short, since commits wait behind it."""

import json
import sqlite3
from collections.abc import Sequence

from .connection import Connection
from .rows import URGENT

# Free pages that are left for new rows, and the most that one call gives back.
_PAGES = 256


class Pruning:
    def __init__(self, writer: Connection, reader: Connection) -> None:
        self._writer = writer
        self._reader = reader

    async def used_bytes(self) -> int:
        sql = (
            "SELECT (page_count - freelist_count) * page_size "
            "FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
        )
        return int((await self._reader.query(sql))[0][0])

    async def oldest(
        self, after: int, until: int, limit: int, *, spare_urgent_after: int | None = None
    ) -> list[tuple[int, int]]:
        """The `seq` of each, and when it was received."""
        sql = (
            "SELECT seq, received_ms FROM journal WHERE seq > ? AND seq <= ? "
            f"AND NOT (flags & {URGENT} AND seq > coalesce(?, seq)) ORDER BY seq LIMIT ?"
        )
        return await self._reader.query(sql, after, until, spare_urgent_after, limit)

    async def of_radio(self, radio: str, seqs: range, limit: int) -> list[int]:
        sql = "SELECT seq FROM journal WHERE seq >= ? AND seq < ? AND +radio = ? ORDER BY seq"
        found = await self._reader.query(f"{sql} LIMIT ?", seqs.start, seqs.stop, radio, limit)
        return [seq for (seq,) in found]

    async def delete(self, seqs: Sequence[int]) -> int:
        sql = "DELETE FROM journal WHERE seq IN (SELECT value FROM json_each(?))"
        return await self._writer.run(lambda db: db.execute(sql, (json.dumps(seqs),)).rowcount)

    async def delete_rejects(self, cause_start: str) -> None:
        await self._writer.query("DELETE FROM rejects WHERE instr(cause, ?) = 1", cause_start)

    async def delete_records(self, kind: str, *holding: bytes) -> None:
        """Those whose value has all of these in it."""
        sql = "DELETE FROM records WHERE kind = ?" + " AND instr(value, ?)" * len(holding)
        await self._writer.query(sql, kind, *holding)

    async def shrink(self) -> bool:
        """Gives some free pages back to the file system. False if there were none to give."""
        sql = "SELECT freelist_count, auto_vacuum FROM pragma_freelist_count, pragma_auto_vacuum"
        ((free, can_shrink),) = await self._reader.query(sql)
        if not can_shrink or free < 2 * _PAGES:
            return False
        # Only a script runs this pragma to its end.
        script = f"PRAGMA incremental_vacuum({_PAGES})"
        await self._writer.run(lambda database: database.executescript(script).close())
        return True

    async def empty_log(self) -> None:
        """The write-ahead log has old versions of pages. A long reader keeps it as it is."""

        def truncate(database: sqlite3.Connection) -> None:
            (usual_ms,) = database.execute("PRAGMA busy_timeout").fetchone()
            database.execute("PRAGMA busy_timeout = 50")
            try:
                database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
            finally:
                database.execute(f"PRAGMA busy_timeout = {usual_ms}")

        await self._writer.run(truncate)
