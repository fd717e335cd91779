"""Reading the journal: recent entries from memory, older ones from the store.

`seq` rises, but has gaps: any entry may be deleted, and a crash skips numbers.
"""

import asyncio
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

from lipgate.core.directory import Directory
from lipgate.model import Update
from lipgate.store import Row, Store, StoreError

from .entries import read_row, update_of

_RECENT = 5000
_SEQ = attrgetter("seq")


class Page(NamedTuple):
    """A run of updates, which may be empty. The next page is read after `end`."""

    updates: list[Update]
    end: int


def _page(updates: list[Update], limit: int, until: int) -> Page:
    return Page(updates, updates[-1].seq if len(updates) == limit else until)


@dataclass
class Journal:
    """Gives readers the committed entries in the order of `seq`, and wakes them for new ones."""

    _store: Store
    _directory: Directory
    last_seq: int
    last_urgent_seq: int
    reserve: int
    """How far beyond the last commit a `seq` may be published."""
    _skips: Sequence[range]
    _recent_after: int
    """The cache `_recent` holds every entry beyond this `seq`."""
    _recent: list[Update] = field(default_factory=list)
    _unwritten: list[Update] = field(default_factory=list)
    _grown: asyncio.Event = field(default_factory=asyncio.Event)

    @classmethod
    async def open(cls, store: Store, directory: Directory, last_seq: int) -> "Journal":
        """Read `last_seq` before the fleet, so that a commit between the two is not missed."""
        try:
            reserve, skips = await store.reserve_seqs()
        except StoreError as error:
            raise StoreError(f"cannot write to the database: {error}") from None
        last_seq = max([last_seq, *(each.stop - 1 for each in skips)])
        urgent_seq = await store.last_urgent_seq(last_seq)
        return cls(store, directory, last_seq, urgent_seq, reserve, skips, _recent_after=last_seq)

    async def close(self) -> None:
        if not self._unwritten:
            # If this fails, the next start skips some numbers, as it does after a crash.
            with suppress(StoreError):
                await self._store.release_seqs()

    @property
    def last_unwritten_seq(self) -> int:
        return self._unwritten[-1].seq if self._unwritten else 0

    def count_beyond(self, seq: int) -> int:
        """The number of entries after `seq`, including any that were deleted."""
        skipped = sum(len(range(max(each.start, seq + 1), each.stop)) for each in self._skips)
        return max(self.last_seq - seq - skipped, 0)

    def announce(self, updates: Sequence[Update], end: int) -> None:
        """Publish a commit that ends at `end`. It includes all that was announced as unwritten."""
        self.last_seq = end
        for update in updates:
            if update.events and any(event.type.urgent for event in update.events):
                self.last_urgent_seq = update.seq
        self._unwritten.clear()
        self._recent += updates
        if len(self._recent) > 2 * _RECENT:
            self._recent_after = self._recent[-_RECENT - 1].seq
            del self._recent[:-_RECENT]
        self._wake()

    def forget_recent(self) -> None:
        """Empty the cache, because another node may have erased some of its entries."""
        self._recent, self._recent_after = [], self.last_seq

    def announce_unwritten(self, updates: Sequence[Update]) -> None:
        """Publish emergencies that the disk has not taken. Each `seq` must be within `reserve`."""
        self._unwritten += updates
        self._wake()

    def _wake(self) -> None:
        self._grown.set()
        self._grown.clear()

    async def wait_beyond(self, seq: int, unwritten_seq: float = float("inf")) -> None:
        while self.last_seq <= seq and self.last_unwritten_seq <= unwritten_seq:
            await self._grown.wait()

    async def wait_for_urgent_beyond(self, seq: int) -> None:
        while max(self.last_urgent_seq, self.last_unwritten_seq) <= seq:
            await self._grown.wait()

    async def read(self, after: int, limit: int) -> Page:
        # The store can be a commit ahead of the fleet, and readers must not be.
        until = self.last_seq
        if after >= self._recent_after:
            start = bisect_right(self._recent, after, key=_SEQ)
            return _page(self._recent[start : start + limit], limit, until)
        return _page(self._updates(await self._store.read(after, until, limit)), limit, until)

    async def read_urgent(self, after: int, limit: int) -> Page:
        until = self.last_urgent_seq
        rows = await self._store.read(after, until, limit, urgent=True)
        return _page(self._updates(rows), limit, until)

    def read_unwritten(self, after: int, limit: int) -> list[Update]:
        start = bisect_right(self._unwritten, after, key=_SEQ)
        return self._unwritten[start : start + limit]

    async def delete(self, seqs: Sequence[int]) -> int:
        """Delete entries, given in order. Returns how many of them were still there."""
        if not seqs:
            return 0
        count = await self._store.pruning.delete(seqs)
        if seqs[-1] > self._recent_after:
            gone = set(seqs)
            self._recent = [update for update in self._recent if update.seq not in gone]
        return count

    def _updates(self, rows: list[Row]) -> list[Update]:
        directory = self._directory
        return [
            update_of(row, *read_row(row, directory.name(row.radio)), directory) for row in rows
        ]
