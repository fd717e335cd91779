"""Walks through the fleet that commit an entry for each radio whose state is out of date."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta

from lipgate.core import clock
from lipgate.core.fleet.commands import refreshed, stale_entry
from lipgate.core.fleet.filters import RadioFilter
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.fleet.radio import Radio
from lipgate.core.journal.entries import Entry, Kind
from lipgate.model import Presence, RequestError

from .ingest import Ingest

# The entries are committed in small batches, because reports queue behind them.
_AT_ONCE = 40
_RETRY_S = _MOST_WAIT_S = 2


async def _walk(fleet: Fleet, ingest: Ingest, entry_for: Callable[[Radio], Entry | None]) -> None:
    entries = []
    async for state in RadioFilter(fleet).states():
        if entry := entry_for(state):
            entries.append(entry)
        if len(entries) == _AT_ONCE:
            await ingest.commit(*entries)
            entries.clear()
    await ingest.commit(*entries)


async def mark_stale(fleet: Fleet, ingest: Ingest, after_s: float) -> None:
    cutoff = clock.now() - timedelta(seconds=after_s)

    def entry_for(state: Radio) -> Entry | None:
        is_silent = state.presence is Presence.ONLINE and state.last_heard < cutoff
        return stale_entry(state, clock.now_ms()) if is_silent else None

    with suppress(RequestError):
        await _walk(fleet, ingest, entry_for)


class Refresher:
    """Gives silent radios today's groups, status names and zones. It runs on the leader."""

    def __init__(self, fleet: Fleet, ingest: Ingest) -> None:
        self._fleet, self._ingest = fleet, ingest
        self._is_wanted, self._is_done = asyncio.Event(), asyncio.Event()

    def request(self) -> None:
        self._is_done.clear()
        self._is_wanted.set()

    async def wait(self) -> None:
        """Wait for the walk, unless the fleet is so large that it takes long."""
        with suppress(TimeoutError):
            async with asyncio.timeout(_MOST_WAIT_S):
                await self._is_done.wait()

    async def run(self) -> None:
        self.request()
        while True:
            await self._is_wanted.wait()
            self._is_wanted.clear()
            try:
                await _walk(self._fleet, self._ingest, self._entry_for)
            except RequestError:
                await asyncio.sleep(_RETRY_S)
                self.request()
            if not self._is_wanted.is_set():
                self._is_done.set()

    def _entry_for(self, state: Radio) -> Entry | None:
        is_outdated = refreshed(state, self._fleet.directory, self._fleet.zones)
        return Entry(Kind.REFRESH, state.radio, clock.now_ms()) if is_outdated else None
