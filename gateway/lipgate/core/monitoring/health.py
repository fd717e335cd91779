"""How each part of the gateway is doing."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NotRequired

from typing_extensions import TypedDict

from lipgate.core.access import Client
from lipgate.core.clock import now
from lipgate.core.delivery.outputs import Outputs
from lipgate.core.delivery.pushes import Pushes
from lipgate.core.downlink.link_queue import LinkQueue
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.ingest.ingest import Ingest
from lipgate.core.journal.journal import Journal
from lipgate.core.journal.retention import Retention
from lipgate.core.links import Links
from lipgate.core.node import Node, NodeHealth
from lipgate.core.settings import Config
from lipgate.core.subscriptions.registry import Subscriptions
from lipgate.formats.geojson import Timestamp, timestamp
from lipgate.store import Store

from .deliveries import OutputHealth, PushHealth, abandoned_backlogs, outputs_health, push_health
from .groups import EmptyGroups
from .outages import Outages
from .waiting import WaitingEmergency, waiting_emergencies


class PartHealth(TypedDict):
    up: bool
    error: str | None
    down_since: NotRequired[Timestamp]


class StoreHealth(PartHealth):
    """`emergencies` lists those of `waiting_emergencies` that the client may read."""

    pending: int
    waiting_emergencies: NotRequired[int]
    emergencies: NotRequired[list[WaitingEmergency]]


class IngestHealth(PartHealth):
    """It is down while the gateway is behind, or while matching fails for a subscription."""

    delay_s: float
    behind_since: NotRequired[Timestamp]


class DirectoryHealth(PartHealth):
    empty_groups: NotRequired[list[str]]


class LinkHealth(PartHealth):
    """An `error` while the link is up is a warning. The link chooses its own `details`."""

    last_error: str | None
    received: int
    duplicates: int
    salvaged: int
    other_protocols: dict[str, int]
    rejected: dict[str, int]
    sent: int
    queued: int
    standby: NotRequired[bool]
    details: NotRequired[dict[str, str | float]]


class Readiness(TypedDict):
    """An output that is down leaves the gateway ready: its backlog is safe in the journal.

    `links_elsewhere` has the links that other nodes have up, or that only they have had.
    """

    ready: bool
    store: NotRequired[StoreHealth]
    ingest: NotRequired[IngestHealth]
    directory: NotRequired[DirectoryHealth]
    links: NotRequired[dict[str, LinkHealth]]
    links_elsewhere: NotRequired[dict[str, PartHealth]]
    zones_revision: NotRequired[str]
    outputs: NotRequired[dict[str, OutputHealth]]
    abandoned: NotRequired[dict[str, int]]
    pushes: NotRequired[PushHealth]
    nodes: NotRequired[list[NodeHealth]]


@dataclass
class Monitor:
    """Reads the health of the parts, for `/readyz` and the metrics. It does no I/O."""

    config: Config
    store: Store
    node: Node
    journal: Journal
    fleet: Fleet
    ingest: Ingest
    links: Links
    outputs: Outputs
    pushes: Pushes
    retention: Retention
    subscriptions: Subscriptions
    empty_groups: EmptyGroups
    outcomes: Counter[tuple[str, str, str]]
    is_running: bool = False
    _outages: Outages = field(default_factory=Outages)

    def readiness(self, client: Client | None = None) -> Readiness:
        """Radios are named only to a client that may read them."""
        parts = self._parts(client)
        links, error = parts["links"], parts["store"]["error"]
        # A link that another node holds does not make this node unready.
        are_links_up = all(link["up"] or "standby" in link for link in links.values())
        document: Readiness = {
            **parts,
            "ready": self.is_running and error is None and are_links_up,
            "directory": self._directory(),
            "zones_revision": self.fleet.zones.revision,
        }
        if abandoned := abandoned_backlogs(self.outputs):
            document["abandoned"] = abandoned
        if nodes := self.node.members():
            document["nodes"] = nodes
        return document

    async def note_outages(self) -> None:
        """Call this often, so that an outage has its true start even if nobody asks."""
        self._parts(None)

    def _parts(self, client: Client | None) -> Readiness:
        """The health of the store, ingest, links and outputs. A failing one has `down_since`."""
        downlink, pushes = self.links.downlink, push_health(self.pushes)
        store = self._store(self.node.connection_error() or self.ingest.error, client)
        ingest, outputs = self._ingest(), outputs_health(self.outputs, client)
        links = {name: self._link(queue) for name, queue in downlink.local.items()}
        elsewhere = {
            name: PartHealth(up=is_up, error=None if is_up else "no node has it up")
            for name, queue in downlink.queues.items()
            if (is_up := queue.is_up_elsewhere) or name not in links
        }
        self._outages.date(
            {
                "store": store,
                "pushes": pushes,
                **{f"link {name}": each for name, each in links.items()},
                **{f"other link {name}": each for name, each in elsewhere.items()},
                **{f"output {name}": each for name, each in outputs.items()},
            }
        )
        parts: Readiness = {
            "ready": False,
            "store": store,
            "ingest": ingest,
            "links": links,
            "outputs": outputs,
            "pushes": pushes,
        }
        if elsewhere:
            parts["links_elsewhere"] = elsewhere
        return parts

    def _store(self, error: str | None, client: Client | None) -> StoreHealth:
        queue = self.ingest.queue
        document: StoreHealth = {"up": error is None, "error": error, "pending": queue.backlog}
        if error and queue.emergencies:
            document["waiting_emergencies"] = len(queue.emergencies)
            document["emergencies"] = (
                waiting_emergencies(queue, self.fleet, client) if client else []
            )
        return document

    def _ingest(self) -> IngestHealth:
        delay_s, error = self.ingest.delay_s, None
        if self.ingest.is_behind:
            error = f"the gateway is behind: messages have waited for up to {delay_s:.0f} s"
        elif count := len(self.subscriptions.failing):
            error = f"matching fails for {count} subscriptions; the log has the cause"
        document: IngestHealth = {"up": error is None, "error": error, "delay_s": delay_s}
        if self.ingest.is_behind:
            document["behind_since"] = timestamp(self.ingest.behind_since or now())
        return document

    def _directory(self) -> DirectoryHealth:
        error, empty = self.fleet.directory.error, self.empty_groups.names()
        if not empty:
            return {"up": error is None, "error": error}
        error = error or f"these groups are in use and have no radios: {', '.join(empty)}"
        return {"up": False, "error": error, "empty_groups": empty}

    def _link(self, queue: LinkQueue) -> LinkHealth:
        name, reception = queue.name, self.links.reception
        document: LinkHealth = {
            "up": queue.health.up,
            "error": queue.health.error,
            "last_error": queue.last_error,
            "received": reception.received[name],
            "duplicates": self.ingest.duplicates[name],
            "salvaged": reception.decoders.salvaged[name],
            "other_protocols": dict(reception.decoders.other_protocols[name]),
            "rejected": dict(reception.rejects.counts[name]),
            "sent": queue.sent,
            "queued": len(queue.waiting),
        }
        if queue.is_standing_by:
            is_up = queue.is_up_elsewhere
            document["up"], document["error"] = is_up, None if is_up else "no node has it up"
            document["standby"] = True
        elif queue.health.details:
            document["details"] = dict(queue.health.details)
        return document
