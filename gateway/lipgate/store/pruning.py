"""Deleting from the store. Each call is short, since commits may wait behind it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from .sql import LAST, Sql


class Pruning(ABC):
    def __init__(self, writer: Sql, reader: Sql) -> None:
        self._writer = writer
        self._reader = reader

    @abstractmethod
    async def used_bytes(self) -> int:
        """The size of the data, which falls as entries are deleted."""

    async def oldest(
        self, after: int, until: int, limit: int, *, spare_urgent_after: int = LAST
    ) -> list[tuple[int, int]]:
        """The `seq` and the time of reception of the oldest entries in a range."""
        sql = (
            "SELECT seq, received_ms FROM journal WHERE seq > ? AND seq <= ? "
            f"AND NOT ({self._reader.is_urgent} AND seq > ?) ORDER BY seq LIMIT ?"
        )
        return await self._reader.query(sql, after, until, spare_urgent_after, limit)

    async def of_radio(self, radio: str, seqs: range, limit: int) -> list[int]:
        sql = "SELECT seq FROM journal WHERE seq >= ? AND seq < ? AND radio = ? ORDER BY seq"
        found = await self._reader.query(f"{sql} LIMIT ?", seqs.start, seqs.stop, radio, limit)
        return [seq for (seq,) in found]

    @abstractmethod
    async def delete(self, seqs: Sequence[int]) -> int:
        """Return how many of these entries were still there."""

    async def delete_rejects(self, cause_start: str) -> None:
        sql = "DELETE FROM rejects WHERE substr(cause, 1, ?) = ?"
        await self._writer.query(sql, len(cause_start), cause_start)

    @abstractmethod
    async def delete_records(self, kind: str, *holding: bytes) -> None:
        """Delete the records whose value contains every one of `holding`."""

    async def shrink(self) -> bool:
        """Gives some free space back to the file system. False if there was none to give."""
        return False

    @abstractmethod
    async def truncate_wal(self) -> None:
        """Remove old copies of deleted rows from the write-ahead log, where that is possible."""
