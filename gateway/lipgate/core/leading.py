"""What only the leading node does: triggers, polling, pushes, staleness and retention."""

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from datetime import timedelta
from functools import partial
from typing import Any

from lipgate.model import Presence, RequestError
from lipgate.plugin.pacing import paced
from lipgate.store import Cursor, Lease, StoreError

from . import clock
from .outputs import Outputs
from .parts import Parts
from .push.cancellations import cancel_disallowed
from .tasks import every
from .uplink.rules import stale_entry

TICK_S, SWEEP_S = 0.5, 30
# Reports queue behind these.
_STALE_AT_ONCE = 40

_Chore = Callable[[], Coroutine[Any, Any, None]]


class Leading:
    def __init__(self, parts: Parts, outputs: Outputs) -> None:
        self._parts = parts
        self._outputs = outputs
        self._is_begun, self._is_over = asyncio.Event(), asyncio.Event()

    def begin(self) -> None:
        """Links and outputs are there."""
        self._is_begun.set()

    def wind_down(self) -> None:
        """Links are about to stop. Only pushes go on."""
        self._parts.lead.is_leaving = True
        self._is_over.set()

    @asynccontextmanager
    async def term(self, lease: Lease) -> AsyncIterator[None]:
        parts = self._parts
        listeners = [
            parts.locator.hear,
            parts.exchanges.hear,
            parts.tracker.hear,
            parts.air_clients.hear,
        ]
        async with AsyncExitStack() as stack:
            for stop in (parts.air_clients.stop, parts.receivers.stop, parts.outbox.stop):
                stack.push_async_callback(stop)
            await parts.tracker.load()
            await parts.outbox.load()
            await cancel_disallowed(parts.tracker.subscriptions, parts.access, parts.outbox)
            await parts.receivers.load(parts.config, lease.is_valid)
            stack.push_async_callback(self._last_tick, lease)
            await stack.enter_async_context(parts.tasks.running(self._do_chores()))
            parts.lead.lease = lease
            parts.ingest.listeners += listeners
            try:
                yield
            finally:
                parts.lead.lease = None
                for listener in listeners:
                    parts.ingest.listeners.remove(listener)
                await parts.repeats.abandon()

    def _chores(self) -> list[_Chore]:
        parts = self._parts
        chores: list[_Chore] = [
            parts.tracker.reconciler.run,
            parts.tracker.poller.run,
            partial(every, TICK_S, parts.tracker.tick),
            partial(every, SWEEP_S, self._sweep),
            partial(parts.retention.run, self._cursors),
        ]
        if stale_after_s := parts.config.gateway.stale_after_s:
            chores.append(partial(every, min(stale_after_s / 4, 10), self._mark_stale))
        return chores

    async def _do_chores(self) -> None:
        await self._is_begun.wait()
        async with AsyncExitStack() as stack:
            for work in self._chores():
                await stack.enter_async_context(self._parts.tasks.running(work()))
            await self._is_over.wait()

    async def _last_tick(self, lease: Lease) -> None:
        if lease.is_valid():
            await self._parts.tracker.tick()

    async def _cursors(self) -> dict[str, Cursor]:
        pushes = {each.name: each.cursor for each in self._parts.receivers.deliveries}
        return await self._outputs.cursors() | pushes

    async def _sweep(self) -> None:
        parts, now_ms = self._parts, clock.now_ms()
        parts.tracker.reconciler.sweep()
        with suppress(StoreError):
            kept_ms = round(parts.config.gateway.audit_days * 86_400_000)
            await parts.store.expire(now_ms, now_ms - kept_ms)
            await parts.receivers.sweep()

    async def _mark_stale(self) -> None:
        cutoff = clock.now() - timedelta(seconds=self._parts.config.gateway.stale_after_s)
        fleet, ingest = self._parts.fleet, self._parts.ingest
        silent = []
        with suppress(RequestError):
            async for radio in paced(fleet.ids()):
                state = fleet.known(radio)
                if state.presence is Presence.ONLINE and state.last_heard < cutoff:
                    silent.append(stale_entry(state, clock.now_ms()))
                if len(silent) == _STALE_AT_ONCE:
                    await ingest.commit(*silent)
                    silent.clear()
            await ingest.commit(*silent)
