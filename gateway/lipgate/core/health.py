"""How each part of the gateway is doing."""

from collections.abc import Iterable
from typing import NotRequired

from typing_extensions import TypedDict

from .parts import Parts
from .uplink.delivery import Delivery


class PartHealth(TypedDict):
    up: bool
    error: str | None


class StoreHealth(PartHealth):
    pending: int


class LinkHealth(PartHealth):
    last_error: str | None
    received: int
    duplicates: int
    other_protocols: dict[str, int]
    rejected: dict[str, int]
    sent: int
    queued: int


class OutputHealth(PartHealth):
    backlog: int
    refused: NotRequired[int]


class PushHealth(TypedDict):
    receivers: int
    failing: int
    refused: int


class Readiness(TypedDict):
    """An output that is down leaves the gateway ready: its backlog is safe in the journal."""

    ready: bool
    store: NotRequired[StoreHealth]
    directory: NotRequired[PartHealth]
    links: NotRequired[dict[str, LinkHealth]]
    outputs: NotRequired[dict[str, OutputHealth]]
    pushes: NotRequired[PushHealth]


def _output_health(delivery: Delivery) -> OutputHealth:
    health = delivery.health
    document: OutputHealth = {"up": health.up, "error": health.error, "backlog": delivery.backlog}
    if delivery.refused:
        document["refused"] = delivery.refused
    return document


def readiness(running: bool, parts: Parts, deliveries: Iterable[Delivery]) -> Readiness:
    ingest = parts.ingest
    links: dict[str, LinkHealth] = {
        channel.name: {
            "up": channel.health.up,
            "error": channel.health.error,
            "last_error": channel.last_error,
            "received": channel.received,
            "duplicates": parts.reception.copies[channel.name],
            "other_protocols": dict(parts.reception.other_protocols[channel.name]),
            "rejected": dict(parts.rejects.counts[channel.name]),
            "sent": channel.sent,
            "queued": len(channel.queue),
        }
        for channel in parts.downlink.channels.values()
    }
    return {
        "ready": running and ingest.error is None and all(link["up"] for link in links.values()),
        "store": {"up": ingest.error is None, "error": ingest.error, "pending": ingest.backlog},
        "directory": {"up": parts.directory.error is None, "error": parts.directory.error},
        "links": links,
        "outputs": {each.name: _output_health(each) for each in deliveries},
        "pushes": {
            "receivers": len(parts.receivers.deliveries),
            "failing": sum(not each.health.up for each in parts.receivers.deliveries),
            "refused": parts.sender.refused,
        },
    }
