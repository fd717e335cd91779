"""Starting and stopping. Outputs start before links, and stop after them."""

import asyncio
import logging
from collections.abc import AsyncIterator, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from datetime import timedelta
from functools import partial
from typing import Any

from lipgate.model import Presence, RequestError
from lipgate.plugin import Link, Output, OutputSettings, PluginError
from lipgate.store import Store, StoreError

from . import clock, directory
from .contexts import LinkPort, OutputPort
from .health import Readiness, readiness
from .pacing import paced
from .parts import Parts
from .push.cancellations import cancel_disallowed
from .settings import Config
from .tasks import Tasks, every
from .uplink.delivery import Delivery, Target, save_cursors
from .uplink.rules import stale_entry
from .uplink.sieve import Sieve

log = logging.getLogger(__name__)

_TICK_S, _SWEEP_S = 0.5, 30
# Reports queue behind these.
_STALE_AT_ONCE = 40


class Gateway:
    def __init__(self, parts: Parts) -> None:
        self.parts = parts
        self.config = parts.config
        self.tasks = Tasks()
        self.outputs: dict[Delivery, Output] = {}
        self._stack = AsyncExitStack()
        self._running = False

    @classmethod
    @asynccontextmanager
    async def running(cls, config: Config) -> AsyncIterator["Gateway"]:
        async with Store.open(config.gateway.database) as store:
            gateway = cls(await Parts.load(config, store))
            async with gateway._stack:
                await gateway._start()
                yield gateway

    def readiness(self) -> Readiness:
        return readiness(self._running, self.parts, self.outputs)

    async def _start(self) -> None:
        parts, stack = self.parts, self._stack
        stack.push_async_callback(self._close_journal)
        for link_type, settings in self.config.links:
            port = LinkPort(settings, parts, self._links_changed)
            parts.downlink.add(link_type(settings, port))
        stack.push_async_callback(self._save)
        await self._run(parts.ingest.run())
        await self._run(every(_TICK_S, self._save))
        stack.push_async_callback(parts.air_clients.stop)
        for stop in (parts.sender.close, parts.receivers.stop, parts.outbox.stop):
            stack.push_async_callback(stop)
        await parts.outbox.load()
        await cancel_disallowed(parts.tracker.subscriptions, parts.access, parts.outbox)
        await parts.receivers.load(self.config)
        for output_type, output_settings in self.config.outputs:
            await self._start_output(output_type, output_settings)
        stack.push_async_callback(self._drain)
        for channel in parts.downlink.channels.values():
            await self._start_plugin("link", channel.link)
            await self._run(channel.run())
        await self._run(parts.fleet.unpack_rest())
        await self._run(parts.tracker.reconciler.run())
        await self._run(parts.tracker.poller.run())
        await self._run(every(_SWEEP_S, self._sweep))
        await self._run(parts.retention.run(self._deliveries))
        if self.config.directory.file:
            await self._run(every(directory.CHECK_EVERY_S, parts.directory.reload_if_changed))
        if stale_after_s := self.config.gateway.stale_after_s:
            await self._run(every(min(stale_after_s / 4, 10), self._mark_stale))
        if not self.config.links:
            log.warning("There are no [[links]], so no radio can be heard")
        self._running = True

    async def _run(self, work: Coroutine[Any, Any, None]) -> None:
        await self._stack.enter_async_context(self.tasks.running(work))

    async def _start_output(self, output_type: type[Output], settings: OutputSettings) -> None:
        parts = self.parts
        delivery = await Delivery.open(settings.name, parts.store, parts.journal)
        sieve = Sieve(settings, parts.fleet, parts.directory)
        for group in sieve.unknown_groups:
            log.warning("Output %s names the group %r, which has no radios", settings.name, group)
        output = self.outputs[delivery] = output_type(settings, OutputPort(delivery, sieve, parts))
        await self._start_plugin("output", output)
        set_aside = partial(parts.rejects.set_aside, settings.name)
        target = Target(output.deliver, set_aside, sieve.sift, output.batch_size)
        await self._run(delivery.run(target))

    async def _start_plugin(self, role: str, plugin: Link | Output) -> None:
        self._stack.push_async_callback(plugin.stop)
        try:
            await plugin.start()
        except PluginError as error:
            raise PluginError(f"{role} {plugin.settings.name}: {error}") from None

    def _links_changed(self) -> None:
        for output in self.outputs.values():
            output.links_changed()

    async def _mark_stale(self) -> None:
        cutoff = clock.now() - timedelta(seconds=self.config.gateway.stale_after_s)
        fleet, ingest = self.parts.fleet, self.parts.ingest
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

    async def _close_journal(self) -> None:
        # If it fails, the next start skips some numbers, as after a crash.
        with suppress(StoreError):
            await self.parts.journal.close()

    async def _save(self) -> None:
        await self.parts.rejects.flush()
        await self.parts.tracker.tick()
        await save_cursors(self.parts.store, self._deliveries())

    def _deliveries(self) -> list[Delivery]:
        return [*self.outputs, *self.parts.receivers.deliveries]

    async def _sweep(self) -> None:
        self.parts.tracker.reconciler.sweep()
        now_ms = clock.now_ms()
        with suppress(StoreError):
            kept_ms = round(self.config.gateway.audit_days * 86_400_000)
            await self.parts.store.expire(now_ms, now_ms - kept_ms)
            await self.parts.receivers.sweep()

    async def _drain(self) -> None:
        self._running = False
        await self.parts.repeats.stop()
        try:
            await self.parts.ingest.commit()
        except RequestError as error:
            raise StoreError(f"{self.parts.ingest.backlog} messages are lost. {error}") from None
        finally:
            with suppress(TimeoutError):
                async with asyncio.timeout(self.config.gateway.drain_s):
                    await asyncio.gather(*(delivery.drain() for delivery in self._deliveries()))
