"""Deleting from the store. Each write is short, since commits may wait behind it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import accumulate

from .sql import GROUP, LAST, Sql

# An audit record can name a whole fleet, so a step is limited by its size too.
_STEP_BYTES = 1_000_000


class Pruning(ABC):
    def __init__(self, writer: Sql, searcher: Sql) -> None:
        self._writer = writer
        self._searcher = searcher

    @abstractmethod
    async def used_bytes(self) -> int:
        """The size of the data, which falls as entries are deleted."""

    async def oldest(
        self, after: int, until: int, limit: int, *, spare_urgent_after: int = LAST
    ) -> list[tuple[int, int]]:
        """The `seq` and the time of reception of the oldest entries in a range."""
        sql = (
            "SELECT seq, received_ms FROM journal WHERE seq > ? AND seq <= ? "
            f"AND NOT ({self._searcher.is_urgent} AND seq > ?) ORDER BY seq LIMIT ?"
        )
        return await self._searcher.query(sql, after, until, spare_urgent_after, limit)

    async def last_received_ms(self, until: int) -> int | None:
        sql = "SELECT received_ms FROM journal WHERE seq <= ? ORDER BY seq DESC LIMIT 1"
        found = await self._searcher.query(sql, until)
        return int(found[0][0]) if found else None

    async def of_radio(self, radio: str, seqs: range, limit: int) -> list[int]:
        sql = "SELECT seq FROM journal WHERE seq >= ? AND seq < ? AND radio = ? ORDER BY seq"
        found = await self._searcher.query(f"{sql} LIMIT ?", seqs.start, seqs.stop, radio, limit)
        return [seq for (seq,) in found]

    @abstractmethod
    async def delete(self, seqs: Sequence[int]) -> int:
        """Return how many of these entries were still there."""

    async def delete_rejects(self, cause_start: str, cause_part: str, peer: str) -> None:
        """Delete those whose cause has this start or this part, and those of this peer."""
        condition = "(substr(cause, 1, ?) = ? OR replace(cause, ?, '') <> cause OR peer = ?)"
        values = (len(cause_start), cause_start, cause_part, peer)
        await self._delete_where("rejects", "data", condition, *values)

    async def expire(self, now_ms: int, audit_before_ms: int) -> None:
        await self._delete_where("records", "value", "expires_ms <= ?", now_ms)
        await self._delete_where("audit", "radios", "time_ms < ?", audit_before_ms)

    async def _delete_where(
        self, table: str, largest: str, condition: str, *values: object
    ) -> None:
        """Search without the writer, and delete in steps. `largest` names the largest column."""
        row_id = self._writer.row_id
        find = f"SELECT {row_id}, length({largest}) FROM {table} WHERE {condition} LIMIT {GROUP}"
        while found := await self._searcher.query(find, *values):
            totals = accumulate(size for _, size in found)
            count = max(sum(total <= _STEP_BYTES for total in totals), 1)
            # The condition is tested again, since a row may have been replaced meanwhile.
            sql = f"DELETE FROM {table} WHERE {row_id} IN ({','.join('?' * count)}) AND {condition}"
            await self._writer.query(sql, *(key for key, _ in found[:count]), *values)

    @abstractmethod
    async def delete_records(self, kind: str, *holding: bytes) -> None:
        """Delete the records whose value contains every one of `holding`."""

    async def shrink(self) -> bool:
        """Gives some free space back to the file system. False if there was none to give."""
        return False

    @abstractmethod
    async def truncate_wal(self) -> None:
        """Remove old copies of deleted rows from the write-ahead log, where that is possible."""
