"""Prometheus metrics, read from the parts' own counters at each scrape."""

import asyncio
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from operator import attrgetter, itemgetter

from prometheus_client import Metric

from lipgate import __version__
from lipgate.core.clock import now_ms
from lipgate.core.downlink.airtime import Priority
from lipgate.core.fleet.filters import RadioFilter
from lipgate.core.subscriptions.subscription import Phase
from lipgate.model import Presence
from lipgate.store import StoreError

from .deliveries import output_metrics, push_metrics
from .family import family, for_each
from .health import Monitor

# A series that first appears at 1 shows no increase, so those that alerts watch start at 0.
_LOSSES = {"overload": 0, "too_many_radios": 0}
_UNSENT = {"expired": 0, "queue_full": 0, "send_failed": 0}
# A scrape must answer even when the disk hangs.
_STORE_WAIT_S = 1


class Scrape:
    """A collector for one scrape. `collect` cannot wait, so call `prepare` first."""

    def __init__(self, monitor: Monitor, streams: int, connections: int, refused: int) -> None:
        self._monitor = monitor
        self._web_use = {"streams": streams, "connections": connections}
        self._refused_connections = refused
        self._presences: Counter[Presence] = Counter()
        self._emergencies = 0
        self._backlog_ages: dict[str, float] = {}

    async def prepare(self) -> None:
        """Count the fleet, and read each backlog's age. An age that takes too long is left out."""
        monitor = self._monitor
        async for state in RadioFilter(monitor.fleet).states():
            self._presences[state.presence] += 1
            self._emergencies += state.emergency
        self._health = monitor.readiness()
        deliveries = [shard.delivery for shard in monitor.outputs.shards]
        self._backlog_ages = {each.name: 0.0 for each in deliveries if not each.backlog}
        behind = {each.name: each.cursor.seq for each in deliveries if each.backlog}
        with suppress(StoreError, TimeoutError):
            async with asyncio.timeout(_STORE_WAIT_S):
                for name, seq in behind.items():
                    for row in await monitor.store.read(seq, monitor.journal.last_seq, 1):
                        self._backlog_ages[name] = max(now_ms() - row.received_ms, 0) / 1000

    def collect(self) -> Iterable[Metric]:
        node, is_directory_up = self._monitor.node, self._monitor.fleet.directory.error is None
        yield family("build_info", "The version that runs.", {__version__: 1}, "version")
        yield family("ready", "Whether /readyz answers 200.", self._health["ready"])
        yield family("directory_up", "Whether the directory could be read.", is_directory_up)
        empty = len(self._health["directory"].get("empty_groups", ()))
        yield family("directory_empty_groups", "Groups that are in use and have no radios.", empty)
        yield family("nodes", "Nodes that this one sees, with itself.", len(node.members()) or 1)
        yield family("leader", "Whether this node leads.", node.is_leader())
        yield from self._links()
        yield from self._store()
        yield from self._retention()
        yield from self._fleet()
        yield from output_metrics(self._health["outputs"], self._backlog_ages)
        yield from push_metrics(self._monitor.pushes)
        yield from self._airtime()
        yield from self._limits()
        labels = ("via", "verb", "outcome")
        yield family("requests_total", "Requests that have ended.", self._monitor.outcomes, *labels)

    def _links(self) -> Iterator[Metric]:
        links = self._health["links"]
        each = for_each("link", links)
        yield each("link_up", "Whether the link is up.", itemgetter("up"))
        meaning = "Whether the link is up, but warns that it may miss messages."
        yield each("link_warning", meaning, lambda link: link["up"] and bool(link["error"]))
        yield each("received_total", "Messages that the link handed over.", itemgetter("received"))
        meaning = "Messages that another link had brought already."
        yield each("duplicates_total", meaning, itemgetter("duplicates"))
        meaning = "Messages with a fault, whose readable part was used."
        yield each("salvaged_total", meaning, itemgetter("salvaged"))
        meaning = "Messages that were not LIP."
        yield each("other_protocol_total", meaning, lambda h: sum(h["other_protocols"].values()))
        meaning = "Datagrams that the kernel dropped before the link could read them."
        yield family("kernel_drops_total", meaning, self._kernel_drops(), "link")
        rejected = {
            (name, cause): count
            for name, link in links.items()
            for cause, count in (_LOSSES | link["rejected"]).items()
        }
        yield family("rejected_total", "Input that was rejected.", rejected, "link", "cause")

    def _kernel_drops(self) -> dict[str, float]:
        drops: dict[str, float] = {}
        for name, queue in self._monitor.links.downlink.local.items():
            # One plugin's fault must not blind the operator to everything else.
            with suppress(Exception):
                if (count := queue.link.kernel_drops()) is not None:
                    drops[name] = float(count)
        return drops

    def _store(self) -> Iterator[Metric]:
        store = self._health["store"]
        yield family("store_up", "Whether the last commit succeeded.", store["up"])
        yield family("ingest_backlog", "Messages that wait for the disk.", store["pending"])
        waiting = store.get("waiting_emergencies", 0)
        yield family("waiting_emergencies", "Emergencies that wait for a failing store.", waiting)
        delay_s = self._health["ingest"]["delay_s"]
        yield family("ingest_delay_seconds", "How long the oldest message has waited.", delay_s)
        failing = len(self._monitor.subscriptions.failing)
        yield family("subscriptions_failing", "Subscriptions whose matching fails.", failing)
        yield family("journal_seq", "The last committed entry.", self._monitor.journal.last_seq)

    def _retention(self) -> Iterator[Metric]:
        retention, settings = self._monitor.retention, self._monitor.config.retention
        yield family("database_bytes", "What the database holds.", retention.database_bytes)
        limits = {"soft": settings.max_bytes, "hard": settings.hard_max_bytes}
        yield family("database_limit_bytes", "The sizes of [retention].", limits, "cap")
        yield family("retention_up", "Whether its last step succeeded.", retention.error is None)
        deleted = {"age": retention.deleted_by_age, "size": retention.deleted_by_size}
        yield family("retention_deleted_total", "Delivered entries deleted.", deleted, "cause")
        dropped = retention.dropped_undelivered
        yield family("retention_dropped_total", "Undelivered entries deleted.", dropped)

    def _fleet(self) -> Iterator[Metric]:
        by_presence = {each.value: self._presences[each] for each in Presence}
        yield family("radios", "Radios in the fleet.", by_presence, "presence")
        yield family("emergencies", "Radios whose emergency is raised.", self._emergencies)

    def _airtime(self) -> Iterator[Metric]:
        queues = self._monitor.links.downlink.local
        each = for_each("link", queues)
        yield each("airtime_sent_total", "Messages sent to radios.", attrgetter("sent"))
        meaning = "Messages that the link may send each second."
        yield each("airtime_budget", meaning, attrgetter("link.settings.requests_per_second"))
        meaning = "Messages of each priority that may wait."
        yield each("airtime_queue_limit", meaning, attrgetter("link.settings.max_queued"))
        queued = {
            (name, priority.name.lower()): queue.waiting.count(priority)
            for name, queue in queues.items()
            for priority in Priority
        }
        yield family("airtime_queued", "Messages that wait to go.", queued, "link", "priority")
        unsent = {
            (name, cause): count
            for name, queue in queues.items()
            for cause, count in (_UNSENT | queue.unsent).items()
        }
        yield family("airtime_unsent_total", "Messages given up.", unsent, "link", "cause")

    def _limits(self) -> Iterator[Metric]:
        monitor, now = self._monitor, now_ms()
        owners = Counter(
            each.owner.id for each in monitor.subscriptions if each.phase(now) != Phase.ENDED
        )
        used = {
            "radios": len(monitor.fleet),
            "pending_messages": self._health["store"]["pending"],
            **self._web_use,
            "subscriptions": max(owners.values(), default=0),
        }
        limits = {name: getattr(monitor.config.limits, name) for name in used}
        yield family("limit", "A setting of [limits].", limits, "limit")
        yield family("limit_used", "How much of it is taken.", used, "limit")
        refused = self._refused_connections
        yield family("connections_refused_total", "Those beyond limits.connections.", refused)
