"""How each part of the gateway is doing."""

from collections.abc import Iterable
from typing import NotRequired

from typing_extensions import TypedDict

from .air.channel import Channel
from .cluster.members import Member
from .outputs import Feed
from .parts import Parts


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
    standby: NotRequired[bool]


class OutputHealth(PartHealth):
    backlog: int
    refused: NotRequired[int]
    standby: NotRequired[bool]


class PushHealth(TypedDict):
    receivers: int
    failing: int
    refused: int


class NodeHealth(TypedDict):
    name: str
    holds: list[str]
    links: list[str]


class Readiness(TypedDict):
    """An output that is down leaves the gateway ready: its backlog is safe in the journal."""

    ready: bool
    store: NotRequired[StoreHealth]
    directory: NotRequired[PartHealth]
    links: NotRequired[dict[str, LinkHealth]]
    outputs: NotRequired[dict[str, OutputHealth]]
    pushes: NotRequired[PushHealth]
    nodes: NotRequired[list[NodeHealth]]


def _output_health(parts: Parts, feed: Feed) -> OutputHealth:
    delivery, health = feed.delivery, feed.delivery.health
    document: OutputHealth = {"up": health.up, "error": health.error, "backlog": delivery.backlog}
    if delivery.refused:
        document["refused"] = delivery.refused
    if feed.output is None:
        is_held = parts.members.holder(feed.duty) is not None
        document["up"], document["error"] = is_held, None if is_held else "no node holds it"
        document["standby"] = True
    return document


def _link_health(parts: Parts, channel: Channel) -> LinkHealth:
    name = channel.name
    document: LinkHealth = {
        "up": channel.health.up,
        "error": channel.health.error,
        "last_error": channel.last_error,
        "received": channel.received,
        "duplicates": parts.reception.copies[name] + parts.others.copies[name],
        "other_protocols": dict(parts.reception.other_protocols[name]),
        "rejected": dict(parts.rejects.counts[name]),
        "sent": channel.sent,
        "queued": len(channel.queue),
    }
    if channel.is_standing_by:
        is_up = channel.is_up_elsewhere
        document["up"], document["error"] = is_up, None if is_up else "no node has it up"
        document["standby"] = True
    return document


def _node_health(member: Member) -> NodeHealth:
    return {"name": member.name, "holds": sorted(member.holds), "links": sorted(member.links)}


def readiness(running: bool, parts: Parts, feeds: Iterable[Feed]) -> Readiness:
    links = {name: _link_health(parts, each) for name, each in parts.downlink.channels.items()}
    error = parts.store.cluster.error or parts.ingest.error
    # A link that another node holds is no fault of this one.
    are_links_up = all(link["up"] or "standby" in link for link in links.values())
    document: Readiness = {
        "ready": running and error is None and are_links_up,
        "store": {"up": error is None, "error": error, "pending": parts.ingest.backlog},
        "directory": {"up": parts.directory.error is None, "error": parts.directory.error},
        "links": links,
        "outputs": {feed.delivery.name: _output_health(parts, feed) for feed in feeds},
        "pushes": {
            "receivers": len(parts.receivers.deliveries),
            "failing": sum(not each.health.up for each in parts.receivers.deliveries),
            "refused": parts.sender.refused,
        },
    }
    if parts.store.cluster.is_shared:
        members = parts.members
        document["nodes"] = list(map(_node_health, [members.own, *members.others.values()]))
    return document
