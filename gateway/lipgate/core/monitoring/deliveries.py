"""The health and the metrics of outputs and pushes."""

from collections.abc import Iterator, Mapping
from operator import itemgetter
from typing import NotRequired

from prometheus_client import Metric
from typing_extensions import TypedDict

from lipgate.core.access import Client
from lipgate.core.delivery.outputs import Outputs, Shard
from lipgate.core.delivery.pushes import Pushes

from .family import family, for_each


class OutputHealth(TypedDict):
    up: bool
    error: str | None
    backlog: int
    refused: NotRequired[int]
    standby: NotRequired[bool]


class PushHealth(TypedDict):
    receivers: int
    failing: int
    refused: int


def outputs_health(outputs: Outputs, client: Client | None) -> dict[str, OutputHealth]:
    return {shard.delivery.name: _shard_health(outputs, shard) for shard in outputs.shards}


def _shard_health(outputs: Outputs, shard: Shard) -> OutputHealth:
    delivery, health = shard.delivery, shard.delivery.health
    document: OutputHealth = {"up": health.up, "error": health.error, "backlog": delivery.backlog}
    if delivery.refused:
        document["refused"] = delivery.refused
    if shard.plugin is None:
        is_held = outputs.node.is_held_elsewhere(shard.lease_name)
        document["up"], document["error"] = is_held, None if is_held else "no node holds it"
        document["standby"] = True
    return document


def push_health(pushes: Pushes) -> PushHealth:
    return {
        "receivers": len(pushes.deliveries),
        "failing": sum(not each.health.up for each in pushes.deliveries),
        "refused": pushes.sender.refused,
    }


def output_metrics(
    outputs: Mapping[str, OutputHealth], backlog_ages: Mapping[str, float]
) -> Iterator[Metric]:
    each = for_each("output", outputs)
    yield each("output_up", "Whether the output is up.", itemgetter("up"))
    yield each("output_backlog", "Entries that the output has yet to pass.", itemgetter("backlog"))
    meaning = "How long ago the oldest of them was received."
    yield family("output_backlog_age_seconds", meaning, backlog_ages, "output")
    meaning = "Entries that the receiver refused, and that were set aside."
    yield each("output_refused_total", meaning, lambda health: health.get("refused", 0))


def push_metrics(pushes: Pushes) -> Iterator[Metric]:
    """These have no label for the receiver, because clients can make any number of them."""
    health = push_health(pushes)
    backlog = max((each.backlog for each in pushes.deliveries), default=0)
    yield family("push_receivers", "Receivers of pushes.", health["receivers"])
    yield family("push_receivers_failing", "Those that are failing.", health["failing"])
    yield family("push_backlog", "Entries that the slowest has yet to pass.", backlog)
    yield family("push_refused_total", "Pushes that were refused.", health["refused"])
