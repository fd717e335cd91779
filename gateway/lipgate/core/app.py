"""Builds and connects every part of the core, and starts and stops them in order."""

import asyncio
import logging
from collections.abc import AsyncIterator, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from functools import partial
from typing import Any

from lipgate import lip
from lipgate.model import RequestError
from lipgate.store import Cursor, Lease, SharedStore, Store, StoreError, damaged, open_store

from . import clock
from .access import Access
from .api import Api
from .cluster.ingest import ClusterIngest
from .cluster.leases import Leases
from .cluster.links import ClusterLinks
from .cluster.members import Member, Members, settings_digests
from .cluster.node import ClusterNode
from .cluster.replicator import Replicator
from .cluster.rpc import Rpc
from .cluster.transport import SEND, ClusterTransport, send_for_peer
from .control.disabled_triggers import DisabledTriggers
from .control.emergencies import EmergencyService
from .control.events import EventService
from .control.gate import Gate
from .control.idempotency import IdempotencyCache
from .control.logs import LogService
from .control.messages import MessageService
from .control.mlp.call import MlpBackend
from .control.mlp.service import MLP_CALL, MlpService
from .control.mlp.triggered import cancel_disallowed
from .control.operations import handlers_of
from .control.outside import OutsideService
from .control.procedures import ProcedureService
from .control.radio_clients import RadioClients
from .control.radio_triggers import RadioTriggers
from .control.radios import RadioService
from .control.reloading import RELOAD_CALL, Changes, ReloadService
from .control.resending import ResendService
from .control.searches import Searches
from .control.service import OPERATION_CALL, Control
from .control.streams import Streams
from .control.subscriptions import SubscriptionService
from .control.zones import ZoneService
from .delivery.loop import Delivery
from .delivery.outbox import Outbox
from .delivery.outputs import Outputs
from .delivery.pushes import Pushes
from .delivery.saving import save_cursors
from .delivery.sender import PushSender
from .directory import CHECK_EVERY_S, Directory
from .downlink.acknowledgements import acknowledge, send_receipt
from .downlink.exchanges import Exchanges
from .downlink.link_queue import LinkTransport
from .downlink.locator import Locator
from .downlink.router import Downlink
from .errors import store_failing
from .fleet.fleet import Fleet
from .fleet.home import adopt_home
from .ingest.decoders import REQUEST_VERBS
from .ingest.ingest import EVERY_ENTRY, WITH_NOTICES, Ingest
from .ingest.local import LocalIngest
from .ingest.reception import Reception
from .ingest.rejects import Rejects
from .ingest.walks import Refresher, mark_stale
from .journal.entries import Kind
from .journal.erasure import Erasure
from .journal.history import History
from .journal.journal import Journal
from .journal.retention import Retention
from .links import Links
from .monitoring.groups import EmptyGroups
from .monitoring.health import Monitor
from .node import Node
from .reloader import ReadConfig, Reloader
from .settings import Config
from .subscriptions.registry import Subscriptions
from .tasks import Supervisor, every
from .triggers.tracker import Tracker
from .zones.catalogue import ZoneCatalogue
from .zones.zone_set import ZoneSet

log = logging.getLogger(__name__)

_TICK_S, _OUTAGE_CHECK_S, _SWEEP_S = 0.5, 5, 30


class App:
    """A running gateway. Outputs start before links and stop after them, so no report is missed."""

    @classmethod
    @asynccontextmanager
    async def running(
        cls, config: Config, read_config: ReadConfig | None = None
    ) -> AsyncIterator["App"]:
        async with open_store(config.gateway.database) as store, AsyncExitStack() as stack:
            directory = Directory.of(config)
            try:
                await adopt_home(store, config.gateway, directory)
                head = await store.head()
                fleet = Fleet(await store.radios(), directory)
            except (ValueError, KeyError, TypeError) as error:
                cause = damaged(f"a radio's state is unreadable: {error}")
                where = config.gateway.database
                raise StoreError(f"cannot open the database {where}: {cause}") from None
            journal = await Journal.open(store, directory, head.seq)
            app = cls(config, store, journal, fleet, read_config)
            await app._start(stack)
            yield app

    def __init__(
        self,
        config: Config,
        store: Store,
        journal: Journal,
        fleet: Fleet,
        read_config: ReadConfig | None,
    ) -> None:
        self.config, self.store, self.journal, self.fleet = config, store, journal, fleet
        self.tasks = tasks = Supervisor()
        self._rejects = rejects = Rejects(store, config.limits.kept_rejects)
        access, home = Access(config, fleet.directory), config.gateway.home
        registry = Subscriptions(store, access, fleet)
        self._zones = ZoneCatalogue(store, self._zones_changed)

        # This is the one place that asks whether the gateway is alone.
        self._node, self._ingest, self._links = node, ingest, links = (
            self._build_cluster_node(store, registry)
            if isinstance(store, SharedStore)
            else self._build_single_node(registry)
        )

        downlink = links.downlink
        locator = Locator(fleet, downlink, ingest)
        exchanges = Exchanges(downlink, ingest, config.air.list_gap_s)
        tracker = Tracker(
            config, store, fleet, registry, downlink, exchanges, lambda: ingest.is_behind
        )
        pushes = Pushes(store, journal, fleet, access, registry, PushSender(access))
        outbox = Outbox(store, access, pushes.sender)
        history = History(store, fleet.directory)
        self.tracker, self.pushes, self.outbox = tracker, pushes, outbox
        self.retention = Retention(config.retention, store, journal)

        subscribing = SubscriptionService(tracker, pushes, fleet, access)
        self._refresher = refresher = Refresher(fleet, ingest)
        events = EventService(store, access, fleet)
        self._resending = ResendService(store, self._deliveries)
        handlers = handlers_of(
            RadioService(fleet, ingest, locator, Erasure(store, journal, rejects.flush)),
            ProcedureService(exchanges, tracker),
            subscribing,
            OutsideService(ingest, fleet.directory, exchanges),
            LogService(store, rejects),
            self._resending,
            EmergencyService(fleet, ingest),
            events,
            MessageService(config, fleet, ingest, downlink),
            ZoneService(home, self._zones, fleet.directory, registry, refresher),
            ReloadService(node, self.reload),
        )
        gate = Gate(store, access, fleet, subscribing.implied_radios)
        self._idempotency = idempotency = IdempotencyCache(store)
        control = Control(home, access, gate, idempotency, node, handlers)
        mlp = MlpBackend(
            config, access, gate, fleet, history, downlink, locator, tracker, pushes, outbox
        )
        disabled = DisabledTriggers(store, config.limits.subscriptions)
        triggers, perform = RadioTriggers(gate, tracker, disabled), control.perform_message
        self._radio_clients = RadioClients(
            config.gateway, access, gate, fleet, downlink, locator, registry, triggers
        )
        self._outputs = outputs = Outputs(
            config, store, journal, fleet, rejects, tasks, node, access, downlink, perform
        )
        streams = Streams(config, access, journal, fleet, subscribing)
        empty_groups = EmptyGroups(config, access, fleet, registry)
        self._reloader = Reloader(
            config,
            read_config,
            node,
            access,
            fleet,
            tracker,
            refresher,
            streams,
            outputs,
            pushes,
            outbox,
            empty_groups,
        )
        self._links_started, self._links_stopping = asyncio.Event(), asyncio.Event()
        self.api = Api(
            config,
            access,
            control,
            MlpService(mlp, node, idempotency),
            Searches(home, access, journal, fleet, history),
            events,
            streams,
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
                self.retention,
                registry,
                empty_groups,
                gate.outcomes,
            ),
            idempotency.stop,
            lambda: self._reloader.config.shown_statuses(),
        )

    def _build_single_node(self, registry: Subscriptions) -> tuple[Node, Ingest, Links]:
        config, fleet, node = self.config, self.fleet, Node()
        if not config.links:
            log.warning("There are no [[links]], so no radio can be heard")
        ingest = LocalIngest(config, self.journal, fleet, registry.match, self.store)
        reception = Reception(config, fleet, ingest, self._rejects)
        downlink = Downlink(config.gateway.ssi, fleet, LinkTransport(), self._rejects.unreadable)
        links = Links(config, node, self.tasks, reception, downlink, self._link_changed)
        return node, ingest, links

    def _build_cluster_node(
        self, store: SharedStore, registry: Subscriptions
    ) -> tuple[Node, Ingest, Links]:
        config, fleet, tasks, cluster = self.config, self.fleet, self.tasks, store.cluster

        async def reload_records() -> None:
            # The leader has made each change itself, and may be ahead of the store.
            if node.leadership is None:
                await self._zones.load(if_revised=True)
                await registry.load()

        def membership_changed() -> None:
            members.refresh()
            rpc.fail_calls_to_absent()

        members = Members(cluster, Member(config.gateway.node, settings_digests(config)))
        rpc = Rpc(cluster, members)
        replicator = Replicator(store, self.journal, fleet, reload_records)
        ingest = ClusterIngest(config, self.journal, fleet, registry.match, store, replicator)
        reception = Reception(config, fleet, ingest, self._rejects)
        transport = ClusterTransport(cluster, members, rpc, fleet)
        downlink = Downlink(config.gateway.ssi, fleet, transport, self._rejects.unreadable)
        leases = Leases(cluster, members, tasks, ingest.catch_up)
        node = ClusterNode(store, tasks, ingest, members, rpc, leases, cluster.id)
        links = ClusterLinks(config, node, tasks, reception, downlink, self._link_changed, members)
        rpc.handlers[SEND] = partial(send_for_peer, downlink)
        cluster.on_commit, cluster.on_message = ingest.request_catch_up, rpc.receive
        cluster.on_membership = membership_changed
        cluster.last_seq = lambda: self.journal.last_seq
        cluster.on_lost_commits = replicator.recover
        members.refresh()
        members.publish()
        return node, ingest, links

    def _link_changed(self, is_up: bool) -> None:
        self._outputs.links_changed()
        if is_up:
            self.tracker.link_is_up()

    def _zones_changed(self, zones: ZoneSet) -> None:
        self.fleet.zones = zones
        self.tracker.refresh_subscriptions()
        self._refresher.request()

    async def reload(self) -> Changes:
        """Read the configuration file again, on this node. Raises `RequestError`."""
        return await self._reloader.reload()

    async def _start(self, stack: AsyncExitStack) -> None:
        """The stack stops everything in the reverse order."""

        async def run(work: Coroutine[Any, Any, None]) -> None:
            await stack.enter_async_context(self.tasks.running(work))

        api, node, ingest, links = self.api, self._node, self._ingest, self._links
        await self._zones.load()
        await self.tracker.subscriptions.load()
        api.monitor.empty_groups.log_changes()
        stack.push_async_callback(self.journal.close)
        for kind, settings in self.config.links:
            links.add(kind, settings)
        stack.push_async_callback(self._rejects.flush)
        await stack.enter_async_context(node.running())
        node.serve_as_leader(OPERATION_CALL, api.control.perform_forwarded)
        stack.enter_context(ingest.listening(partial(acknowledge, links.downlink), lip.LongReport))
        receipts = partial(send_receipt, links.downlink)
        stack.enter_context(ingest.listening(receipts, Kind.TEXT, Kind.RECEIPT))
        await run(ingest.run())
        await run(every(_TICK_S, self._save))
        stack.push_async_callback(self.pushes.sender.close)
        await stack.enter_async_context(node.leading(self._leading))
        await stack.enter_async_context(self._outputs.running())
        stack.push_async_callback(self._drain)
        await stack.enter_async_context(links.running())
        node.serve_as_leader(MLP_CALL, api.mlp.answer_forwarded)
        node.serve(RELOAD_CALL, lambda _: self.reload())
        await run(self.fleet.unpack_rest())
        if self.config.directory.file:
            await run(every(CHECK_EVERY_S, self._reloader.check_directory))
        stack.callback(self._links_stopping.set)
        stack.callback(node.step_down)
        self._links_started.set()
        await run(every(_OUTAGE_CHECK_S, api.monitor.note_outages))
        api.monitor.is_running = True

    @asynccontextmanager
    async def _leading(self, lease: Lease) -> AsyncIterator[None]:
        """What only the leader runs. It is entered each time that this node gets the lead."""
        tracker, radios, listening = self.tracker, self._radio_clients, self._ingest.listening

        async def last_tick() -> None:
            if lease.is_valid():
                await tracker.tick()

        async with AsyncExitStack() as stack:
            for stop in (radios.stop, self.pushes.stop, self.outbox.stop):
                stack.push_async_callback(stop)
            await self._zones.take_over()
            await tracker.load()
            await self.outbox.load()
            await cancel_disallowed(tracker, self.outbox)
            await self.pushes.start(lease.is_valid)
            stack.push_async_callback(last_tick)
            await stack.enter_async_context(self.tasks.running(self._run_leader_tasks()))
            stack.push_async_callback(self._idempotency.cancel_running)
            stack.enter_context(listening(tracker.hear, EVERY_ENTRY))
            stack.enter_context(listening(radios.hear_request, *REQUEST_VERBS))
            stack.enter_context(listening(radios.send_notices, WITH_NOTICES))
            yield

    async def _run_leader_tasks(self) -> None:
        """These run only while the links do. Pushes start earlier, and stop later."""
        await self._links_started.wait()
        tracker, stale_s = self.tracker, self.config.gateway.stale_after_s
        tasks = [*tracker.tasks(), self._refresher.run(), every(_TICK_S, tracker.tick)]
        tasks += [every(_SWEEP_S, self._sweep), self.retention.run(self._retained_cursors)]
        if stale_s:
            work = partial(mark_stale, self.fleet, self._ingest, stale_s)
            tasks.append(every(min(stale_s / 4, 10), work))
        async with AsyncExitStack() as stack:
            for task in tasks:
                await stack.enter_async_context(self.tasks.running(task))
            await self._links_stopping.wait()

    async def _retained_cursors(self) -> dict[str, Cursor]:
        """An output that no node has configured is left out, so that it holds nothing back."""
        own = [*(shard.delivery for shard in self._outputs.shards), *self.pushes.deliveries]
        return await self._node.output_cursors() | {each.name: each.cursor for each in own}

    async def _sweep(self) -> None:
        await self.tracker.reconciler.sweep()
        await self._reloader.finish_clients()
        now_ms, kept_ms = clock.now_ms(), round(self.config.gateway.audit_days * 86_400_000)
        try:
            await self.store.expire(now_ms, now_ms - kept_ms)
            await self.pushes.remove_unused()
        except StoreError as error:
            log.warning("Expired records cannot be removed, which is tried again: %s", error)

    def _deliveries(self) -> list[Delivery]:
        return [*self._outputs.deliveries, *self.pushes.deliveries]

    async def _save(self) -> None:
        await self._rejects.flush()
        await self._resending.take_orders()
        await save_cursors(self.store, self._deliveries())
        await self._outputs.refresh_standby_cursors()

    async def _drain(self) -> None:
        self.api.monitor.is_running = False
        await self.api.stop_requests()
        ingest, queue = self._ingest, self._ingest.queue
        with suppress(RequestError):
            await ingest.flush()
        with suppress(TimeoutError):
            async with asyncio.timeout(self.config.gateway.drain_s):
                # A failing store may be back in time. Polling is good enough while stopping.
                while queue.backlog and not self.tasks.crashed.done():  # noqa: ASYNC110
                    await asyncio.sleep(0.02)
                await asyncio.gather(*(delivery.drain() for delivery in self._deliveries()))
        if lost := queue.backlog - queue.paged:
            raise StoreError(f"{lost} messages are lost. {store_failing(ingest.error)}")
