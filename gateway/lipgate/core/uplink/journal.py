"""Reading the journal: recent entries from memory, older ones from the store."""

import asyncio
from collections.abc import Sequence

from lipgate.core.directory import Directory
from lipgate.model import Update
from lipgate.store import Row, Store

from .updates import read_update

_RECENT = 5000


class Journal:
    def __init__(
        self, store: Store, directory: Directory, last_seq: int, last_urgent_seq: int
    ) -> None:
        self._store = store
        self._directory = directory
        self.last_seq = last_seq
        self.last_urgent_seq = last_urgent_seq
        self._recent: list[Update] = []
        self._grown = asyncio.Event()

    @classmethod
    async def open(cls, store: Store, directory: Directory) -> "Journal":
        return cls(store, directory, await store.last_seq(), await store.last_urgent_seq())

    def announce(self, updates: Sequence[Update]) -> None:
        """These are committed, and follow `last_seq` without a gap."""
        for update in updates:
            self.last_seq = update.seq
            if update.events and any(event.type.urgent for event in update.events):
                self.last_urgent_seq = update.seq
        self._recent += updates
        if len(self._recent) > 2 * _RECENT:
            del self._recent[:-_RECENT]
        self._grown.set()
        self._grown.clear()

    async def wait_beyond(self, seq: int) -> None:
        while self.last_seq <= seq:
            await self._grown.wait()

    async def wait_for_urgent_beyond(self, seq: int) -> None:
        while self.last_urgent_seq <= seq:
            await self._grown.wait()

    async def read(self, after: int, limit: int) -> list[Update]:
        start = len(self._recent) - (self.last_seq - after)
        if start >= 0:
            return self._recent[start : start + limit]
        # The store can be a commit ahead of the fleet, and readers must not be.
        return self._updates(await self._store.read(after, self.last_seq, limit))

    async def read_urgent(self, after: int, limit: int) -> list[Update]:
        return self._updates(await self._store.read(after, self.last_seq, limit, urgent=True))

    def _updates(self, rows: list[Row]) -> list[Update]:
        return [read_update(row, self._directory) for row in rows]
