"""What only the leader does: triggers, polling, pushes, staleness and retention."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass, field
from datetime import timedelta

from lipgate.model import Presence, RequestError
from lipgate.store import Cursor, Lease, Store, StoreError

from . import clock
from .control.idempotency import IdempotencyCache
from .control.mlp.triggered import cancel_disallowed
from .control.radio_clients import REQUEST_VERBS, RadioClients
from .delivery.outbox import Outbox
from .delivery.outputs import Outputs
from .delivery.pushes import Pushes
from .fleet.filters import RadioFilter
from .fleet.fleet import Fleet
from .fleet.rules import stale_entry
from .ingest.ingest import EVERY_ENTRY, WITH_NOTICES, Ingest
from .journal.retention import Retention
from .settings import Config
from .tasks import Supervisor, every
from .triggers.tracker import Tracker

_TICK_S, _SWEEP_S = 0.5, 30
# Stale entries are committed in small batches, because reports queue behind them.
_STALE_AT_ONCE = 40


@dataclass
class Leader:
    """Starts the leader's work each time that this node gets the lead, and stops it all after.

    The periodic tasks run only between `links_started` and `links_stopping`. Pushes go on longer.
    """

    _config: Config
    _store: Store
    _tasks: Supervisor
    _fleet: Fleet
    _ingest: Ingest
    _retention: Retention
    _tracker: Tracker
    _outputs: Outputs
    _pushes: Pushes
    _outbox: Outbox
    _radio_clients: RadioClients
    _idempotency: IdempotencyCache
    links_started: asyncio.Event = field(default_factory=asyncio.Event)
    links_stopping: asyncio.Event = field(default_factory=asyncio.Event)

    @asynccontextmanager
    async def leading(self, lease: Lease) -> AsyncIterator[None]:
        tracker, radios, listening = self._tracker, self._radio_clients, self._ingest.listening
        async with AsyncExitStack() as stack:
            for stop in (radios.stop, self._pushes.stop, self._outbox.stop):
                stack.push_async_callback(stop)
            await tracker.load()
            await self._outbox.load()
            await cancel_disallowed(tracker, self._outbox)
            await self._pushes.start(self._config.clients, lease.is_valid)
            stack.push_async_callback(self._last_tick, lease)
            await stack.enter_async_context(self._tasks.running(self._run_periodic_tasks()))
            stack.push_async_callback(self._idempotency.cancel_running)
            stack.enter_context(listening(tracker.hear, EVERY_ENTRY))
            stack.enter_context(listening(radios.hear_request, *REQUEST_VERBS))
            stack.enter_context(listening(radios.send_notices, WITH_NOTICES))
            yield

    async def _run_periodic_tasks(self) -> None:
        await self.links_started.wait()
        tracker, stale_after_s = self._tracker, self._config.gateway.stale_after_s
        tasks = [
            tracker.reconciler.run(),
            tracker.poller.run(),
            every(_TICK_S, tracker.tick),
            every(_SWEEP_S, self._sweep),
            self._retention.run(self._cursors),
            *([every(min(stale_after_s / 4, 10), self._mark_stale)] if stale_after_s else ()),
        ]
        async with AsyncExitStack() as stack:
            for task in tasks:
                await stack.enter_async_context(self._tasks.running(task))
            await self.links_stopping.wait()

    async def _last_tick(self, lease: Lease) -> None:
        if lease.is_valid():
            await self._tracker.tick()

    async def _cursors(self) -> dict[str, Cursor]:
        """An output that no node has configured is left out, so it holds back no retention."""
        deliveries = [*(shard.delivery for shard in self._outputs.shards), *self._pushes.deliveries]
        own = {each.name: each.cursor for each in deliveries}
        return await self._outputs.node.output_cursors() | own

    async def _sweep(self) -> None:
        self._tracker.reconciler.sweep()
        now_ms, kept_ms = clock.now_ms(), round(self._config.gateway.audit_days * 86_400_000)
        with suppress(StoreError):
            await self._store.expire(now_ms, now_ms - kept_ms)
            await self._pushes.remove_unused()

    async def _mark_stale(self) -> None:
        cutoff, silent = clock.now() - timedelta(seconds=self._config.gateway.stale_after_s), []
        with suppress(RequestError):
            async for state in RadioFilter(self._fleet).states():
                if state.presence is Presence.ONLINE and state.last_heard < cutoff:
                    silent.append(stale_entry(state, clock.now_ms()))
                if len(silent) == _STALE_AT_ONCE:
                    await self._ingest.commit(*silent)
                    silent.clear()
            await self._ingest.commit(*silent)
