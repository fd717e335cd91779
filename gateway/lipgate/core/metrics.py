"""Prometheus metrics, read from the parts' own counters at each scrape.

A label's values come from the configuration or from a fixed set, never from traffic.
"""

import asyncio
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from prometheus_client import Metric

from lipgate import __version__
from lipgate.model import Presence
from lipgate.plugin.pacing import paced
from lipgate.store import StoreError

from .air.airtime import Priority
from .clock import now_ms
from .gateway import Gateway
from .health import Readiness
from .parts import Parts
from .tracking.subscriptions import Phase
from .uplink.delivery import Delivery
from .uplink.fleet import Fleet

# A series that is born at 1 shows no increase, so those that alerts watch start at 0.
_LOSSES = {"overload": 0, "too_many_radios": 0}
_UNSENT = {"expired": 0, "queue_full": 0, "send_failed": 0}
# A scrape matters most when the disk hangs.
_STORE_WAIT_S = 1

Values = Mapping[Any, float]
"""By the value of one label, or by a tuple of several."""


def _family(name: str, meaning: str, values: Values | float, *labels: str) -> Metric:
    """A name that ends in `_total` is a counter's."""
    name, kind = f"lipgate_{name}", "counter" if name.endswith("_total") else "gauge"
    family = Metric(name.removesuffix("_total"), meaning, kind)
    for key, value in values.items() if isinstance(values, Mapping) else [((), values)]:
        texts = (key,) if isinstance(key, str) else key
        family.add_sample(name, dict(zip(labels, texts, strict=True)), value)
    return family


@dataclass(frozen=True)
class WebUse:
    streams: int
    connections: int
    refused_connections: int


@dataclass(eq=False)
class Scrape:
    """A collector for one scrape: `collect` cannot wait for the store, so `take` does that."""

    _parts: Parts
    _health: Readiness
    _backlog_ages: Mapping[str, float]
    _web: WebUse
    _census: tuple[Counter[Presence], int]

    @classmethod
    async def take(cls, gateway: Gateway, web: WebUse) -> "Scrape":
        parts = gateway.parts
        census = await _take_census(parts.fleet)
        health = gateway.readiness()
        ages = await _ages(parts, [feed.delivery for feed in gateway.outputs.feeds])
        return cls(parts, health, ages, web, census)

    def collect(self) -> Iterable[Metric]:
        yield _family("build_info", "The version that runs.", {__version__: 1}, "version")
        yield _family("ready", "Whether /readyz answers 200.", self._health["ready"])
        yield _family(
            "directory_up", "Whether the directory could be read.", self._health["directory"]["up"]
        )
        yield _family(
            "nodes", "Nodes that this one sees, with itself.", len(self._parts.members.others) + 1
        )
        yield _family("leader", "Whether this node leads.", self._parts.lead.is_here())
        yield from self._links()
        yield from self._store()
        yield from self._retention()
        yield from self._fleet()
        yield from self._outputs()
        yield from self._pushes()
        yield from self._airtime()
        yield from self._limits()
        yield _family(
            "requests_total",
            "Requests that have ended.",
            self._parts.gate.outcomes.counts,
            *("via", "verb", "outcome"),
        )

    def _links(self) -> Iterator[Metric]:
        links = self._health["links"].items()
        for name, meaning, values in (
            ("link_up", "Whether the link is up.", {n: each["up"] for n, each in links}),
            (
                "received_total",
                "Messages that the link handed over.",
                {n: each["received"] for n, each in links},
            ),
            (
                "duplicates_total",
                "Messages that another link had brought already.",
                {n: each["duplicates"] for n, each in links},
            ),
            (
                "other_protocol_total",
                "Messages that were not LIP.",
                {n: sum(each["other_protocols"].values()) for n, each in links},
            ),
            (
                "kernel_drops_total",
                "Datagrams that the kernel dropped before the link could read them.",
                self._kernel_drops(),
            ),
        ):
            yield _family(name, meaning, values, "link")
        rejected = {
            (name, cause): count
            for name, link in links
            for cause, count in (_LOSSES | link["rejected"]).items()
        }
        yield _family("rejected_total", "Input that was rejected.", rejected, "link", "cause")

    def _kernel_drops(self) -> dict[str, float]:
        drops: dict[str, float] = {}
        for name, channel in self._parts.downlink.channels.items():
            # One plugin's fault must not blind the operator to everything else.
            with suppress(Exception):
                if (count := channel.link.kernel_drops()) is not None:
                    drops[name] = float(count)
        return drops

    def _store(self) -> Iterator[Metric]:
        store = self._health["store"]
        yield _family("store_up", "Whether the last commit succeeded.", store["up"])
        yield _family("ingest_backlog", "Messages that wait for the disk.", store["pending"])
        yield _family("journal_seq", "The last committed entry.", self._parts.journal.last_seq)

    def _retention(self) -> Iterator[Metric]:
        retention, settings = self._parts.retention, self._parts.config.retention
        yield _family("database_bytes", "What the database holds.", retention.database_bytes)
        limits = {"soft": settings.max_bytes, "hard": settings.hard_max_bytes}
        yield _family("database_limit_bytes", "The sizes of [retention].", limits, "cap")
        yield _family("retention_up", "Whether its last step succeeded.", retention.error is None)
        deleted = {"age": retention.deleted_by_age, "size": retention.deleted_by_size}
        yield _family("retention_deleted_total", "Delivered entries deleted.", deleted, "cause")
        dropped = retention.dropped_undelivered
        yield _family("retention_dropped_total", "Undelivered entries deleted.", dropped)

    def _fleet(self) -> Iterator[Metric]:
        counts, raised = self._census
        by_presence = {each.value: counts[each] for each in Presence}
        yield _family("radios", "Radios in the fleet.", by_presence, "presence")
        yield _family("emergencies", "Radios whose emergency is raised.", raised)

    def _outputs(self) -> Iterator[Metric]:
        outputs = self._health["outputs"].items()
        for name, meaning, values in (
            ("output_up", "Whether the output is up.", {n: each["up"] for n, each in outputs}),
            (
                "output_backlog",
                "Entries that the output has yet to pass.",
                {n: each["backlog"] for n, each in outputs},
            ),
            (
                "output_backlog_age_seconds",
                "How long ago the oldest of them was received.",
                self._backlog_ages,
            ),
            (
                "output_refused_total",
                "Entries that the receiver refused, and that were set aside.",
                {n: each.get("refused", 0) for n, each in outputs},
            ),
        ):
            yield _family(name, meaning, values, "output")

    def _pushes(self) -> Iterator[Metric]:
        """Summed, since clients choose the receivers."""
        pushes = self._health["pushes"]
        backlog = max((each.backlog for each in self._parts.receivers.deliveries), default=0)
        yield _family("push_receivers", "Receivers of pushes.", pushes["receivers"])
        yield _family("push_receivers_failing", "Those that are failing.", pushes["failing"])
        yield _family("push_backlog", "Entries that the slowest has yet to pass.", backlog)
        yield _family("push_refused_total", "Pushes that were refused.", pushes["refused"])

    def _airtime(self) -> Iterator[Metric]:
        channels = self._parts.downlink.channels.items()
        for name, meaning, values in (
            ("airtime_sent_total", "Messages sent to radios.", {n: c.sent for n, c in channels}),
            (
                "airtime_budget",
                "Messages that the link may send each second.",
                {n: c.link.settings.requests_per_second for n, c in channels},
            ),
            (
                "airtime_queue_limit",
                "Messages of each priority that may wait.",
                {n: c.link.settings.max_queued for n, c in channels},
            ),
        ):
            yield _family(name, meaning, values, "link")
        queued = {
            (name, priority.name.lower()): channel.queue.waiting(priority)
            for name, channel in channels
            for priority in Priority
        }
        yield _family("airtime_queued", "Messages that wait to go.", queued, "link", "priority")
        unsent = {
            (name, cause): count
            for name, channel in channels
            for cause, count in (_UNSENT | channel.unsent).items()
        }
        yield _family("airtime_unsent_total", "Messages given up.", unsent, "link", "cause")

    def _limits(self) -> Iterator[Metric]:
        parts, now = self._parts, now_ms()
        owners = Counter(
            each.owner.id for each in parts.tracker.subscriptions if each.phase(now) != Phase.ENDED
        )
        used = {
            "radios": len(parts.fleet),
            "pending_messages": self._health["store"]["pending"],
            "streams": self._web.streams,
            "connections": self._web.connections,
            "subscriptions": max(owners.values(), default=0),
        }
        limits = {name: getattr(parts.config.limits, name) for name in used}
        yield _family("limit", "A setting of [limits].", limits, "limit")
        yield _family("limit_used", "How much of it is taken.", used, "limit")
        refused = self._web.refused_connections
        yield _family("connections_refused_total", "Those beyond limits.connections.", refused)


async def _take_census(fleet: Fleet) -> tuple[Counter[Presence], int]:
    """The radios by presence, and how many have an emergency raised."""
    counts, raised = Counter[Presence](), 0
    async for radio in paced(fleet.ids()):
        state = fleet.known(radio)
        counts[state.presence] += 1
        raised += state.emergency
    return counts, raised


async def _ages(parts: Parts, deliveries: Collection[Delivery]) -> dict[str, float]:
    """An age that the store cannot tell is left out."""
    ages = {each.name: 0.0 for each in deliveries if not each.backlog}
    behind = {each.name: each.cursor.seq for each in deliveries if each.backlog}
    with suppress(StoreError, TimeoutError):
        async with asyncio.timeout(_STORE_WAIT_S):
            for name, seq in behind.items():
                for row in await parts.store.read(seq, parts.journal.last_seq, 1):
                    ages[name] = max(now_ms() - row.received_ms, 0) / 1000
    return ages
