"""Running outputs: each shard of each is a duty, with a cursor of its own."""

import logging
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from functools import partial

import orjson

from lipgate.plugin import Output, OutputSettings
from lipgate.store import Cursor, Lease, StoreError

from . import clock
from .contexts import OutputPort, started
from .parts import Parts
from .uplink.delivery import Delivery, Target, save_cursors
from .uplink.sieve import Sieve

log = logging.getLogger(__name__)

# Each node records which outputs it has, so that their backlog is kept while it is away.
_KIND, _AWAY_FOR_MS = "outputs", 7 * 86_400_000


def _cursor_names(settings: OutputSettings) -> list[str]:
    count = settings.shards
    return (
        [f"{settings.name}#{n + 1}/{count}" for n in range(count)] if count > 1 else [settings.name]
    )


@dataclass
class Feed:
    """`output` is set while this node runs it."""

    kind: type[Output]
    settings: OutputSettings
    shard: int
    delivery: Delivery
    sieve: Sieve
    output: Output | None = None

    @property
    def duty(self) -> str:
        return f"output {self.delivery.name}"


class Outputs:
    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self.feeds: list[Feed] = []

    @property
    def deliveries(self) -> list[Delivery]:
        """Those that this node runs."""
        return [feed.delivery for feed in self.feeds if feed.output]

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        for kind, settings in self._parts.config.outputs:
            await self._add(kind, settings)
        await self.declare()
        async with AsyncExitStack() as stack:
            for feed in self.feeds:
                turn = feed.shard if feed.settings.shards > 1 else None
                offer = self._parts.duties.offering(feed.duty, partial(self._term, feed), turn)
                await stack.enter_async_context(offer)
            yield

    async def _add(self, kind: type[Output], settings: OutputSettings) -> None:
        """After a change of `shards`, the new ones start where the slowest of the old had come."""
        parts, names = self._parts, _cursor_names(settings)
        saved = await parts.store.cursors()
        former = {
            name: cursor
            for name, cursor in saved.items()
            if name not in names and name.partition("#")[0] == settings.name
        }
        start = Cursor(*map(min, zip(*former.values(), strict=True))) if former else None
        for shard, name in enumerate(names):
            delivery = await Delivery.open(name, parts.store, parts.journal, start)
            sieve = Sieve(settings, shard, parts.fleet, parts.directory)
            self.feeds.append(Feed(kind, settings, shard, delivery, sieve))
        for name in former:
            await parts.store.delete_cursor(name)
        for group in sieve.unknown_groups:
            log.warning("Output %s names the group %r, which has no radios", settings.name, group)

    @asynccontextmanager
    async def _term(self, feed: Feed, lease: Lease) -> AsyncIterator[None]:
        parts, delivery = self._parts, feed.delivery
        delivery.resume(await parts.store.open_cursor(delivery.name, delivery.cursor))
        port = OutputPort(feed.settings, feed.shard, delivery, feed.sieve, parts)
        output = feed.output = feed.kind(feed.settings, port)
        set_aside = partial(parts.rejects.set_aside, feed.settings.name)
        target = Target(
            output.deliver, set_aside, feed.sieve.sift, output.batch_size, lease.is_valid
        )
        try:
            async with started("output", output), parts.tasks.running(delivery.run(target)):
                yield
        finally:
            feed.output = None
            await save_cursors(parts.store, [delivery])

    def links_changed(self) -> None:
        for feed in self.feeds:
            if feed.output:
                feed.output.links_changed()

    async def follow_others(self) -> None:
        """So that this node can show the backlog of what another runs."""
        if not all(feed.output for feed in self.feeds):
            with suppress(StoreError):
                saved = await self._parts.store.cursors()
                for feed in self.feeds:
                    if feed.output is None and feed.delivery.name in saved:
                        feed.delivery.resume(saved[feed.delivery.name])

    async def declare(self) -> None:
        parts = self._parts
        if parts.store.cluster.is_shared:
            names = orjson.dumps([feed.delivery.name for feed in self.feeds])
            until_ms = clock.now_ms() + _AWAY_FOR_MS
            await parts.store.save_records(_KIND, {parts.config.gateway.node: names}, until_ms)

    async def cursors(self) -> dict[str, Cursor]:
        """Of every node's outputs. One that is no longer configured holds nothing back."""
        store = self._parts.store
        own = {feed.delivery.name: feed.delivery.cursor for feed in self.feeds}
        if not store.cluster.is_shared:
            return own
        declared = {n for _, names in await store.records(_KIND) for n in orjson.loads(names)}
        return {name: at for name, at in (await store.cursors()).items() if name in declared} | own
