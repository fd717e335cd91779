"""Running the output plugins."""

import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from lipgate.core.access import Access, Client
from lipgate.core.clients import DISPATCHING, READING
from lipgate.core.downlink.router import Downlink
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.ingest.rejects import Rejects
from lipgate.core.journal.journal import Journal
from lipgate.core.node import Node
from lipgate.core.plugins import log_health_change, started
from lipgate.core.settings import Config
from lipgate.core.tasks import Supervisor
from lipgate.model import RequestError
from lipgate.plugin import Health, Output, OutputSettings
from lipgate.store import Cursor, Lease, Store, StoreError

from .abandoned import Abandoned, find_abandoned
from .filter import OutputFilter
from .loop import Delivery
from .saving import RECORDS, forget, load, open_delivery, refused_in, restore, save_cursors
from .target import Target, emergency_check, without_overtaken

log = logging.getLogger(__name__)


@dataclass
class Shard:
    """An output, or one shard of it. `plugin` is set while this node runs it."""

    kind: type[Output]
    settings: OutputSettings
    index: int
    delivery: Delivery
    filter: OutputFilter
    plugin: Output | None = None

    @property
    def lease_name(self) -> str:
        return f"output {self.delivery.name}"


@dataclass
class Outputs:
    """Runs each shard of each output under a lease, with a cursor of its own."""

    config: Config
    _store: Store
    _journal: Journal
    _fleet: Fleet
    _rejects: Rejects
    _tasks: Supervisor
    node: Node
    access: Access
    downlink: Downlink
    perform: Callable[[Client, str, Mapping[str, Any]], Awaitable[Any]]
    shards: list[Shard] = field(default_factory=list)
    abandoned: dict[str, Abandoned] = field(default_factory=dict)

    @property
    def deliveries(self) -> list[Delivery]:
        """The deliveries that this node runs."""
        return [shard.delivery for shard in self.shards if shard.plugin]

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        for kind, settings in self.config.outputs:
            await self._add(kind, settings)
        names = [shard.delivery.name for shard in self.shards]
        async with self.node.announcing_outputs(names), AsyncExitStack() as stack:
            in_use = {*names, *await self.node.output_cursors()}
            self.abandoned = await find_abandoned(self._store, self._journal, in_use)
            for shard in self.shards:
                index = shard.index if shard.settings.shards > 1 else None
                work = partial(self._run_under_lease, shard)
                await stack.enter_async_context(self.node.holding(shard.lease_name, work, index))
            yield

    async def _add(self, kind: type[Output], settings: OutputSettings) -> None:
        """After a change of `shards`, the new shards start at the slowest old cursor."""
        base, count = settings.name, settings.shards
        names = [f"{base}#{n + 1}/{count}" for n in range(count)] if count > 1 else [base]
        former = {
            name: cursor
            for name, cursor in (await self._store.cursors()).items()
            if name not in names and name.partition("#")[0] == base
        }
        start = Cursor(*map(min, zip(*former.values(), strict=True))) if former else None
        for index, name in enumerate(names):
            delivery = await open_delivery(name, self._store, self._journal, start)
            selection = OutputFilter(settings, index, self._fleet)
            self.shards.append(Shard(kind, settings, index, delivery, selection))
        for name in former:
            if (record := await self._store.record(RECORDS, name, 0)) and refused_in(record):
                log.warning("With other shards, output %s cannot resend what was refused", name)
            await forget(self._store, name)
        for group in selection.unknown_groups:
            log.warning("Output %s names the group %r, which has no radios", settings.name, group)

    @asynccontextmanager
    async def _run_under_lease(self, shard: Shard, lease: Lease) -> AsyncIterator[None]:
        delivery = shard.delivery
        await load(self._store, delivery)
        plugin = shard.plugin = shard.kind(shard.settings, _Context(self, shard))
        target = Target(
            plugin.deliver,
            partial(self._rejects.dead_letter, shard.settings.name),
            without_overtaken(self._fleet, shard.filter.select),
            emergency_check(self._fleet),
            lease.is_valid,
            plugin.batch_size,
            shard.filter.is_surely_sent,
        )
        try:
            async with started("output", plugin), self._tasks.running(delivery.run(target)):
                yield
        finally:
            shard.plugin = None
            await save_cursors(self._store, [delivery])

    def links_changed(self) -> None:
        for shard in self.shards:
            if shard.plugin:
                shard.plugin.links_changed()

    def clients_changed(self) -> None:
        for shard in self.shards:
            if shard.plugin:
                shard.plugin.clients_changed()

    async def refresh_standby_cursors(self) -> None:
        """Read the cursors of the shards that run elsewhere, so that their backlog can be shown."""
        if not all(shard.plugin for shard in self.shards):
            with suppress(StoreError):
                saved = await self._store.cursors()
                records = dict(await self._store.records(RECORDS))
                for shard in self.shards:
                    if shard.plugin is None and (name := shard.delivery.name) in saved:
                        restore(shard.delivery, saved[name], records.get(name, b""))


class _Context:
    """The `OutputContext` that the gateway gives one shard's plugin."""

    def __init__(self, outputs: Outputs, shard: Shard) -> None:
        self._outputs, self._access, self._delivery = outputs, outputs.access, shard.delivery
        self._name, self.shard = shard.settings.name, shard.index
        self.node, self.cluster = outputs.config.gateway.node, outputs.node.cluster_id
        self.radio, self.radios = shard.filter.state, shard.filter.radios

    @property
    def is_open(self) -> bool:
        return self._access.is_open

    @property
    def delivered_seq(self) -> int:
        return self._delivery.cursor.seq

    @property
    def passed_seq(self) -> int:
        return self._delivery.passed.seq

    def held(self) -> Mapping[str, int]:
        holds = self._delivery.retries.holds
        return {radio: hold.delivered_seq for radio, hold in holds.radios.items()}

    def links(self) -> Mapping[str, Health]:
        return {
            name: replace(
                Health(True) if each.is_standing_by and each.is_usable else each.health,
                last_error=each.last_error,
            )
            for name, each in self._outputs.downlink.local.items()
        }

    async def request(self, client: str, verb: str, fields: Mapping[str, Any]) -> Any:
        return await self._outputs.perform(self._access.by_id(client, self._name), verb, fields)

    def authenticate(self, client: str, token: str) -> bool:
        try:
            return self.is_open or self._access.by_token(token, "").id == client
        except RequestError:
            return False

    def may_read(self, client: str, radio: str) -> bool:
        caller = self._access.by_id(client, "")
        return caller.may(READING) and self._access.sees(caller, radio)

    def may_read_texts(self, client: str, radio: str) -> bool:
        return self.may_read(client, radio) and self._access.by_id(client, "").may(DISPATCHING)

    def set_health(self, up: bool, error: str | None = None) -> None:
        log_health_change(f"Output {self._delivery.name}", self._delivery.health, Health(up, error))
        self._delivery.set_health(Health(up, error))
