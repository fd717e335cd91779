"""Marking the radios that have fallen silent."""

from contextlib import suppress
from datetime import timedelta

from lipgate.core import clock
from lipgate.core.fleet.filters import RadioFilter
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.fleet.rules import stale_entry
from lipgate.model import Presence, RequestError

from .ingest import Ingest

# Stale entries are committed in small batches, because reports queue behind them.
_AT_ONCE = 40


async def mark_stale(fleet: Fleet, ingest: Ingest, after_s: float) -> None:
    cutoff, silent = clock.now() - timedelta(seconds=after_s), []
    with suppress(RequestError):
        async for state in RadioFilter(fleet).states():
            if state.presence is Presence.ONLINE and state.last_heard < cutoff:
                silent.append(stale_entry(state, clock.now_ms()))
            if len(silent) == _AT_ONCE:
                await ingest.commit(*silent)
                silent.clear()
        await ingest.commit(*silent)
