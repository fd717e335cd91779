"""Builds and connects every part of the core, and starts and stops them in order."""

import asyncio
import logging
from collections.abc import AsyncIterator, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from functools import partial
from typing import Any

from lipgate import lip
from lipgate.model import RequestError
from lipgate.store import SharedStore, Store, StoreError, damaged, open_store

from .access import Access
from .api import Api
from .cluster.ingest import ClusterIngest
from .cluster.leases import Leases
from .cluster.links import ClusterLinks
from .cluster.members import Member, Members, settings_digests
from .cluster.node import ClusterNode
from .cluster.rpc import Rpc
from .cluster.transport import SEND, ClusterTransport, send_for_peer
from .control.gate import Gate
from .control.idempotency import IdempotencyCache
from .control.logs import LogService
from .control.mlp.call import MlpBackend
from .control.mlp.service import MLP_CALL, MlpService
from .control.outside import OutsideService
from .control.procedures import ProcedureService
from .control.radio_clients import RadioClients
from .control.radio_triggers import RadioTriggers
from .control.radios import RadioService
from .control.searches import Searches
from .control.service import OPERATION_CALL, Control
from .control.streams import Streams
from .control.subscriptions import SubscriptionService
from .delivery.loop import Delivery, save_cursors
from .delivery.outbox import Outbox
from .delivery.outputs import Outputs, cursor_names
from .delivery.pushes import Pushes
from .delivery.sender import PushSender
from .directory import CHECK_EVERY_S, Directory
from .downlink.acknowledgements import acknowledge
from .downlink.exchanges import Exchanges
from .downlink.link_queue import LinkTransport
from .downlink.locator import Locator
from .downlink.router import Downlink
from .errors import store_failing
from .fleet.fleet import Fleet
from .ingest.ingest import Ingest
from .ingest.local import LocalIngest
from .ingest.reception import Reception
from .ingest.rejects import Rejects
from .journal.erasure import Erasure
from .journal.history import History
from .journal.journal import Journal
from .journal.retention import Retention
from .leader import Leader
from .links import Links
from .monitoring.health import Monitor
from .node import Node
from .settings import Config
from .subscriptions.registry import Subscriptions
from .tasks import Supervisor, every
from .triggers.tracker import Tracker

log = logging.getLogger(__name__)

_SAVE_EVERY_S = 0.5


class App:
    """A running gateway. Outputs start before links and stop after them, so no report is missed."""

    @classmethod
    @asynccontextmanager
    async def running(cls, config: Config) -> AsyncIterator["App"]:
        async with open_store(config.gateway.database) as store, AsyncExitStack() as stack:
            directory, head = Directory.of(config), await store.head()
            try:
                fleet = Fleet(await store.radios(), directory)
            except (ValueError, KeyError, TypeError) as error:
                cause = damaged(f"a radio's state is unreadable: {error}")
                where = config.gateway.database
                raise StoreError(f"cannot open the database {where}: {cause}") from None
            app = cls(config, store, await Journal.open(store, directory, head.seq), fleet)
            await app._start(stack)
            yield app

    def __init__(self, config: Config, store: Store, journal: Journal, fleet: Fleet) -> None:
        self.config, self.store, self.journal, self.fleet = config, store, journal, fleet
        self.tasks = tasks = Supervisor()
        self._rejects = rejects = Rejects(store, config.limits.kept_rejects)
        access, home = Access(config, fleet.directory), config.gateway.home
        registry = Subscriptions(store, access, fleet)

        # This is the one place that asks whether the gateway is alone.
        self._node, self._ingest, self._links = node, ingest, links = (
            self._build_cluster_node(store, registry)
            if isinstance(store, SharedStore)
            else self._build_single_node(registry)
        )

        downlink = links.downlink
        locator = Locator(fleet, downlink, ingest)
        exchanges = Exchanges(downlink, ingest, config.air.list_gap_s)
        self.tracker = tracker = Tracker(
            config, store, fleet, registry, downlink, exchanges, locator
        )
        self.pushes = pushes = Pushes(store, journal, access, registry, PushSender(access))
        self.outbox = outbox = Outbox(store, access, pushes.sender)
        history, retention = (
            History(store, fleet.directory),
            Retention(config.retention, store, journal),
        )

        subscribing = SubscriptionService(tracker, pushes, fleet.directory, access)
        services = [
            RadioService(fleet, ingest, locator, rejects, Erasure(store, journal)),
            ProcedureService(exchanges, tracker),
            subscribing,
            OutsideService(ingest, fleet.directory, exchanges),
            LogService(store, rejects),
        ]
        gate = Gate(store, access, fleet, subscribing.implied_radios)
        idempotency = IdempotencyCache(store)
        control = Control(home, access, gate, idempotency, node, services)
        mlp = MlpBackend(
            config, access, gate, fleet, history, downlink, locator, tracker, pushes, outbox
        )
        radio_clients = RadioClients(
            config.gateway,
            access,
            gate,
            fleet,
            downlink,
            locator,
            registry,
            RadioTriggers(gate, tracker),
        )

        self._outputs = outputs = Outputs(
            config,
            store,
            journal,
            fleet,
            rejects,
            tasks,
            node,
            access,
            downlink,
            control.perform_message,
        )
        self._leader = Leader(
            config,
            store,
            tasks,
            fleet,
            ingest,
            retention,
            tracker,
            outputs,
            pushes,
            outbox,
            radio_clients,
            idempotency,
        )
        self.api = Api(
            config,
            access,
            control,
            MlpService(mlp, node, idempotency),
            Searches(home, access, journal, fleet, history),
            Streams(config, access, journal, fleet, subscribing),
            Monitor(
                config,
                store,
                node,
                journal,
                fleet,
                ingest,
                links,
                outputs,
                pushes,
                retention,
                registry,
                gate.outcomes,
            ),
            idempotency.stop,
        )

    def _build_single_node(self, registry: Subscriptions) -> tuple[Node, Ingest, Links]:
        config, fleet, node = self.config, self.fleet, Node()
        if not config.links:
            log.warning("There are no [[links]], so no radio can be heard")
        ingest = LocalIngest(config.limits, self.journal, fleet, registry.match, self.store)
        reception = Reception(config, fleet, ingest, self._rejects)
        downlink = Downlink(config.gateway.ssi, fleet, LinkTransport())
        links = Links(config.gateway, node, self.tasks, reception, downlink, self._link_changed)
        return node, ingest, links

    def _build_cluster_node(
        self, store: SharedStore, registry: Subscriptions
    ) -> tuple[Node, Ingest, Links]:
        config, fleet, tasks, cluster = self.config, self.fleet, self.tasks, store.cluster

        async def reload_subscriptions() -> None:
            # The leader has made each change itself, and may be ahead of the store.
            if node.leadership is None:
                await registry.load()

        def membership_changed() -> None:
            members.refresh()
            rpc.fail_calls_to_absent()

        members = Members(cluster, Member(config.gateway.node, settings_digests(config)))
        rpc = Rpc(cluster, members)
        ingest = ClusterIngest(
            config, self.journal, fleet, registry.match, store, reload_subscriptions
        )
        reception = Reception(config, fleet, ingest, self._rejects)
        downlink = Downlink(
            config.gateway.ssi, fleet, ClusterTransport(cluster, members, rpc, fleet)
        )
        leases = Leases(cluster, members, tasks, ingest.catch_up)
        calls = {SEND: partial(send_for_peer, downlink)}
        outputs = [name for _, settings in config.outputs for name in cursor_names(settings)]
        node = ClusterNode(store, tasks, ingest, members, rpc, leases, calls, outputs)
        links = ClusterLinks(
            config.gateway, node, tasks, reception, downlink, self._link_changed, members
        )
        cluster.on_commit, cluster.on_message = ingest.request_catch_up, rpc.receive
        cluster.on_membership = membership_changed
        members.refresh()
        members.publish()
        return node, ingest, links

    def _link_changed(self, is_up: bool) -> None:
        self._outputs.links_changed()
        if is_up:
            self.tracker.reconciler.link_is_up()

    async def _reload_directory(self) -> None:
        if await self.fleet.directory.reload_if_changed():
            self.fleet.directory_changed()
            self.tracker.subscriptions.directory_changed()
            self.tracker.review_all()
            for shard in self._outputs.shards:
                shard.filter.directory_changed()
            # Groups decide scopes, and a client that reconnects reads the fleet again.
            self.api.streams.close_all()

    async def _start(self, stack: AsyncExitStack) -> None:
        """The stack stops everything in the reverse order."""

        async def run(work: Coroutine[Any, Any, None]) -> None:
            await stack.enter_async_context(self.tasks.running(work))

        api, node, ingest, links = self.api, self._node, self._ingest, self._links
        await self.tracker.subscriptions.load()
        stack.push_async_callback(self.journal.close)
        for kind, settings in self.config.links:
            links.add(kind, settings)
        stack.push_async_callback(self._rejects.flush)
        calls = {OPERATION_CALL: api.control.perform_forwarded, MLP_CALL: api.mlp.answer_forwarded}
        await stack.enter_async_context(node.running(calls))
        stack.enter_context(ingest.listening(partial(acknowledge, links.downlink), lip.LongReport))
        await run(ingest.run())
        await run(every(_SAVE_EVERY_S, self._save))
        stack.push_async_callback(self.pushes.sender.close)
        await stack.enter_async_context(node.leading(self._leader.leading))
        await stack.enter_async_context(self._outputs.running())
        stack.push_async_callback(self._drain)
        await stack.enter_async_context(links.running())
        await run(self.fleet.unpack_rest())
        if self.config.directory.file:
            await run(every(CHECK_EVERY_S, self._reload_directory))
        stack.callback(self._leader.links_stopping.set)
        stack.callback(node.step_down)
        self._leader.links_started.set()
        api.monitor.is_running = True

    def _deliveries(self) -> list[Delivery]:
        return [*self._outputs.deliveries, *self.pushes.deliveries]

    async def _save(self) -> None:
        await self._rejects.flush()
        await save_cursors(self.store, self._deliveries())
        await self._outputs.refresh_standby_cursors()

    async def _drain(self) -> None:
        self.api.monitor.is_running = False
        await self.api.stop_requests()
        ingest, queue = self._ingest, self._ingest.queue
        with suppress(RequestError):
            await ingest.commit()
        with suppress(TimeoutError):
            async with asyncio.timeout(self.config.gateway.drain_s):
                # A failing store may be back in time. Polling is good enough while stopping.
                while queue.backlog and not self.tasks.crashed.done():  # noqa: ASYNC110
                    await asyncio.sleep(0.02)
                await asyncio.gather(*(delivery.drain() for delivery in self._deliveries()))
        if queue.backlog:
            raise StoreError(f"{queue.backlog} messages are lost. {store_failing(ingest.error)}")
