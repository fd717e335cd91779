"""Reading the journal: recent entries from memory, older ones from the store.

`seq` rises, but has gaps: any entry may be deleted, and a crash skips numbers.
"""

import asyncio
from bisect import bisect_right
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

from lipgate.core.directory import Directory
from lipgate.model import Update
from lipgate.store import Row, Store, StoreError

from .context import read_update

_RECENT = 5000
# Emergencies share the store's reader, so no query may look through more entries than this.
_WINDOW = 20_000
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
    _urgent_after: int
    """The cache `_urgent` holds every urgent entry beyond this `seq`."""
    followers: set[Callable[[Sequence[Update]], None]] = field(default_factory=set)
    """Each is called with the updates of every commit, and with none for unwritten ones."""
    _recent: list[Update] = field(default_factory=list)
    _urgent: list[Update] = field(default_factory=list)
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
        return cls(store, directory, last_seq, urgent_seq, reserve, skips, last_seq, urgent_seq)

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
                self._urgent.append(update)
        self._unwritten.clear()
        self._recent += updates
        if len(self._recent) > 2 * _RECENT:
            self._recent_after = self._recent[-_RECENT - 1].seq
            del self._recent[:-_RECENT]
        if len(self._urgent) > 2 * _RECENT:
            self._urgent_after = self._urgent[-_RECENT - 1].seq
            del self._urgent[:-_RECENT]
        self._wake(updates)

    def note_skips(self, skips: Sequence[range]) -> None:
        self._skips = skips

    def forget_recent(self) -> None:
        """Empty the caches, because another node may have erased some of their entries."""
        self._recent, self._recent_after = [], self.last_seq
        self._urgent, self._urgent_after = [], self.last_urgent_seq

    def announce_unwritten(self, updates: Sequence[Update]) -> None:
        """Publish emergencies that the disk has not taken. Each `seq` must be within `reserve`."""
        self._unwritten += updates
        self._wake(())

    def _wake(self, updates: Sequence[Update]) -> None:
        for follower in self.followers:
            follower(updates)
        self._grown.set()
        self._grown.clear()

    async def wait_beyond(self, seq: int) -> None:
        while self.last_seq <= seq:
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
        """Recent ones come from memory, so that an emergency never waits for a busy store."""
        until = self.last_urgent_seq
        if after >= self._urgent_after:
            start = bisect_right(self._urgent, after, key=_SEQ)
            return _page(self._urgent[start : start + limit], limit, until)
        rows = await self._store.read(after, until, limit, urgent=True)
        return _page(self._updates(rows), limit, until)

    async def read_radio(self, radio: str, after: int, until: int, limit: int) -> Page:
        """One radio's entries. The page can end before `until` even if it is not full."""
        if after >= self._recent_after:
            recent = self._recent[bisect_right(self._recent, after, key=_SEQ) :]
            found = [each for each in recent if each.radio == radio and each.seq <= until]
            return _page(found[:limit], limit, until)
        until = min(until, after + _WINDOW)
        seqs = await self._store.pruning.of_radio(radio, range(after + 1, until + 1), limit)
        rows = [row for seq in seqs for row in await self._store.read(seq - 1, seq, 1)]
        return Page(self._updates(rows), seqs[-1] if len(seqs) == limit else until)

    def read_unwritten(self, after: int) -> list[Update]:
        return self._unwritten[bisect_right(self._unwritten, after, key=_SEQ) :]

    async def delete(self, seqs: Sequence[int]) -> int:
        """Delete entries, given in order. Returns how many of them were still there."""
        if not seqs:
            return 0
        count = await self._store.pruning.delete(seqs)
        gone = set(seqs)
        if seqs[-1] > self._urgent_after:
            self._urgent = [update for update in self._urgent if update.seq not in gone]
        if seqs[-1] > self._recent_after:
            self._recent = [update for update in self._recent if update.seq not in gone]
        return count

    def _updates(self, rows: list[Row]) -> list[Update]:
        return [read_update(row, self._directory) for row in rows]
