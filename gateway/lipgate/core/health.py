"""How each part of the gateway is doing."""

from collections.abc import Iterable

from typing_extensions import TypedDict

from .air.downlink import Channel
from .uplink.delivery import Delivery
from .uplink.ingest import Ingest
from .uplink.rejects import Rejects


class PartHealth(TypedDict):
    up: bool
    error: str | None


class StoreHealth(PartHealth):
    pending: int


class LinkHealth(PartHealth):
    received: int
    rejected: dict[str, int]
    sent: int
    queued: int


class OutputHealth(PartHealth):
    backlog: int


class Readiness(TypedDict):
    """An output that is down leaves the gateway ready: its backlog is safe in the journal."""

    ready: bool
    store: StoreHealth
    links: dict[str, LinkHealth]
    outputs: dict[str, OutputHealth]


def readiness(
    running: bool,
    ingest: Ingest,
    rejects: Rejects,
    channels: Iterable[Channel],
    deliveries: Iterable[Delivery],
) -> Readiness:
    links: dict[str, LinkHealth] = {
        channel.name: {
            "up": channel.health.up,
            "error": channel.health.error,
            "received": channel.received,
            "rejected": dict(rejects.counts[channel.name]),
            "sent": channel.sent,
            "queued": len(channel.queue),
        }
        for channel in channels
    }
    return {
        "ready": running and ingest.error is None and all(link["up"] for link in links.values()),
        "store": {"up": ingest.error is None, "error": ingest.error, "pending": ingest.backlog},
        "links": links,
        "outputs": {
            each.name: {"up": each.health.up, "error": each.health.error, "backlog": each.backlog}
            for each in deliveries
        },
    }
