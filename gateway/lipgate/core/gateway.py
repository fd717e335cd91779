"""The parts of the core, put together. Outputs start before links, and stop after them."""

import asyncio
import logging
from collections.abc import AsyncIterator, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from datetime import timedelta
from functools import partial
from typing import Any

from lipgate.model import Presence, RequestError
from lipgate.plugin import Link, LinkSettings, Output, OutputSettings, PluginError
from lipgate.store import Store

from . import clock
from .air.acknowledgements import acknowledge
from .air.downlink import Channel, Downlink
from .air.locator import Locator
from .contexts import LinkPort, OutputPort
from .control.radios import FleetService
from .control.service import Control
from .health import Readiness, readiness
from .settings import Config
from .tasks import Tasks, every
from .uplink.delivery import Delivery
from .uplink.fleet import Fleet
from .uplink.ingest import Ingest
from .uplink.journal import Journal
from .uplink.reception import Reception
from .uplink.rejects import Rejects
from .uplink.rules import stale_entry

log = logging.getLogger(__name__)

_SAVE_EVERY_S = 0.5


class Gateway:
    def __init__(self, config: Config, store: Store, journal: Journal, fleet: Fleet) -> None:
        self.config = config
        self.journal = journal
        self.tasks = Tasks()
        self._store = store
        self._fleet = fleet
        self._ingest = Ingest(store, journal, fleet)
        self._rejects = Rejects(store, config.limits.kept_rejects)
        self._reception = Reception(config, fleet, self._ingest, self._rejects)
        self._downlink = Downlink(fleet)
        locator = Locator(config.gateway.ssi, fleet, self._downlink)
        self._ingest.listeners += [partial(acknowledge, self._downlink), locator.hear]
        self.control = Control(
            config.gateway.home, FleetService(fleet, self._ingest, locator, self._rejects)
        )
        self._outputs: dict[Delivery, Output] = {}
        self._stack = AsyncExitStack()
        self._running = False

    @classmethod
    @asynccontextmanager
    async def running(cls, config: Config) -> AsyncIterator["Gateway"]:
        async with Store.open(config.gateway.database) as store:
            gateway = cls(config, store, await Journal.open(store), Fleet(await store.radios()))
            async with gateway._stack:
                await gateway._start()
                yield gateway

    def readiness(self) -> Readiness:
        channels = self._downlink.channels.values()
        return readiness(self._running, self._ingest, self._rejects, channels, self._outputs)

    async def _start(self) -> None:
        for link_type, link_settings in self.config.links:
            self._add_link(link_type, link_settings)
        self._stack.push_async_callback(self._save)
        await self._run(self._ingest.run())
        await self._run(every(_SAVE_EVERY_S, self._save))
        for output_type, output_settings in self.config.outputs:
            await self._start_output(output_type, output_settings)
        self._stack.push_async_callback(self._drain)
        for channel in self._downlink.channels.values():
            await self._start_plugin("link", channel.link)
            await self._run(channel.run())
        if stale_after_s := self.config.gateway.stale_after_s:
            await self._run(every(min(stale_after_s / 4, 10), self._mark_stale))
        self._running = True

    async def _run(self, work: Coroutine[Any, Any, None]) -> None:
        await self._stack.enter_async_context(self.tasks.running(work))

    def _add_link(self, link_type: type[Link], settings: LinkSettings) -> None:
        port = LinkPort(
            settings,
            self.config.gateway,
            self._reception,
            self._rejects,
            self._downlink,
            self._links_changed,
        )
        self._downlink.channels[settings.name] = Channel(link_type(settings, port))

    async def _start_output(self, output_type: type[Output], settings: OutputSettings) -> None:
        delivery = await Delivery.open(settings.name, self._store, self.journal)
        node = self.config.gateway.node
        port = OutputPort(node, delivery, self._fleet, self._downlink, self.control)
        output = self._outputs[delivery] = output_type(settings, port)
        await self._start_plugin("output", output)
        await self._run(delivery.run(output))

    async def _start_plugin(self, role: str, plugin: Link | Output) -> None:
        self._stack.push_async_callback(plugin.stop)
        try:
            await plugin.start()
        except PluginError as error:
            raise PluginError(f"{role} {plugin.settings.name}: {error}") from None

    def _links_changed(self) -> None:
        for output in self._outputs.values():
            output.links_changed()

    async def _mark_stale(self) -> None:
        if self._ingest.error:
            return
        cutoff = clock.now() - timedelta(seconds=self.config.gateway.stale_after_s)
        silent = [r for r in self._fleet if r.presence is Presence.ONLINE and r.last_heard < cutoff]
        with suppress(RequestError):
            await self._ingest.commit(*(stale_entry(radio, clock.now_ms()) for radio in silent))

    async def _save(self) -> None:
        await self._rejects.flush()
        for delivery in list(self._outputs):
            await delivery.save()

    async def _drain(self) -> None:
        self._running = False
        try:
            await self._ingest.commit()
        except RequestError as error:
            log.error("%d messages are lost. %s", self._ingest.backlog, error)
        with suppress(TimeoutError):
            async with asyncio.timeout(self.config.gateway.drain_s):
                await asyncio.gather(*(delivery.drain() for delivery in self._outputs))
