"""Starting and stopping. Outputs start before links, and stop after them."""

import asyncio
import logging
from collections.abc import AsyncIterator, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import Any

from lipgate.model import RequestError
from lipgate.store import StoreError, open_store

from . import directory
from .cluster.lead import LEAD
from .failures import store_failing
from .health import Readiness, readiness
from .leading import SWEEP_S, TICK_S, Leading
from .links import Links
from .outputs import Outputs
from .parts import Parts
from .settings import Config
from .tasks import every
from .uplink.delivery import Delivery, save_cursors

log = logging.getLogger(__name__)


class Gateway:
    def __init__(self, parts: Parts) -> None:
        self.parts = parts
        self.config = parts.config
        self.tasks = parts.tasks
        self.outputs = Outputs(parts)
        self._stack = AsyncExitStack()
        self._running = False

    @classmethod
    @asynccontextmanager
    async def running(cls, config: Config) -> AsyncIterator["Gateway"]:
        async with open_store(config.gateway.database) as store:
            gateway = cls(await Parts.load(config, store))
            async with gateway._stack:
                await gateway._start()
                yield gateway

    def readiness(self) -> Readiness:
        return readiness(self._running, self.parts, self.outputs.feeds)

    async def _start(self) -> None:
        parts, stack = self.parts, self._stack
        stack.push_async_callback(self._close_journal)
        links, leading = Links(parts, self.outputs.links_changed), Leading(parts, self.outputs)
        stack.push_async_callback(parts.rejects.flush)
        stack.push_async_callback(parts.calls.stop)
        await self._run(parts.ingest.run())
        if parts.thaw:
            await self._run(parts.thaw.run())
        await self._run(every(TICK_S, self._save))
        stack.push_async_callback(parts.sender.close)
        await stack.enter_async_context(parts.duties.offering(LEAD, leading.term))
        await stack.enter_async_context(self.outputs.running())
        stack.push_async_callback(self._drain)
        await stack.enter_async_context(links.running())
        await self._run(parts.fleet.unpack_rest())
        await self._run(every(SWEEP_S, self._declare))
        if self.config.directory.file:
            await self._run(every(directory.CHECK_EVERY_S, parts.directory.reload_if_changed))
        if not self.config.links and not parts.store.cluster.is_shared:
            log.warning("There are no [[links]], so no radio can be heard")
        stack.callback(leading.wind_down)
        leading.begin()
        self._running = True

    async def _run(self, work: Coroutine[Any, Any, None]) -> None:
        await self._stack.enter_async_context(self.tasks.running(work))

    async def _close_journal(self) -> None:
        # If it fails, the next start skips some numbers, as after a crash.
        with suppress(StoreError):
            await self.parts.journal.close()

    async def _save(self) -> None:
        await self.parts.rejects.flush()
        await save_cursors(self.parts.store, self._deliveries())
        await self.outputs.follow_others()

    async def _declare(self) -> None:
        with suppress(StoreError):
            await self.outputs.declare()

    def _deliveries(self) -> list[Delivery]:
        return [*self.outputs.deliveries, *self.parts.receivers.deliveries]

    async def _drain(self) -> None:
        self._running = False
        await self.parts.repeats.stop()
        ingest = self.parts.ingest
        with suppress(RequestError):
            await ingest.commit()
        with suppress(TimeoutError):
            async with asyncio.timeout(self.config.gateway.drain_s):
                # A failing store may be back in time. Polling will do, as it is only now.
                while ingest.backlog and not self.tasks.crashed.done():  # noqa: ASYNC110
                    await asyncio.sleep(0.02)
                await asyncio.gather(*(delivery.drain() for delivery in self._deliveries()))
        if ingest.backlog:
            raise StoreError(f"{ingest.backlog} messages are lost. {store_failing(ingest.error)}")
