"""The health and the metrics of outputs and pushes."""

from collections.abc import Iterator, Mapping
from operator import itemgetter
from typing import Literal, NotRequired

from prometheus_client import Metric
from typing_extensions import TypedDict

from lipgate.core.access import Client
from lipgate.core.clients import READING
from lipgate.core.delivery.loop import Delivery
from lipgate.core.delivery.outputs import Outputs, Shard
from lipgate.core.delivery.pushes import Pushes
from lipgate.formats.geojson import Timestamp
from lipgate.model import EventType

from .family import family, for_each

_MOST_NAMED = 100


class HeldRadio(TypedDict):
    """`emergency` is true if an emergency or its clearing waits."""

    radio: str
    error: str
    emergency: bool


class OutputHealth(TypedDict):
    """`held` and `emergencies` count radios. `radios` names those that the client may read."""

    up: bool
    error: str | None
    backlog: int
    refused: NotRequired[int]
    held: NotRequired[int]
    emergencies: NotRequired[int]
    radios: NotRequired[list[HeldRadio]]
    standby: NotRequired[bool]
    takes_emergencies: NotRequired[Literal[False]]
    down_since: NotRequired[Timestamp]


class PushHealth(TypedDict):
    receivers: int
    failing: int
    refused: int
    held: NotRequired[int]
    emergencies: NotRequired[int]
    not_allowed: NotRequired[int]
    down_since: NotRequired[Timestamp]


def outputs_health(outputs: Outputs, client: Client | None) -> dict[str, OutputHealth]:
    return {each.delivery.name: _shard_health(outputs, each, client) for each in outputs.shards}


def abandoned_backlogs(outputs: Outputs) -> dict[str, int]:
    return {name: each.backlog for name, each in outputs.abandoned.items() if each.is_shown}


def _waiting(delivery: Delivery) -> list[HeldRadio]:
    """The radios that are held back or whose emergency is refused, emergencies first."""
    holds, refused = delivery.retries.holds.radios, delivery.retries.refusals.emergencies
    causes = {radio: (hold.error, hold.is_urgent) for radio, hold in holds.items()}
    causes |= {radio: (each.error, True) for radio, each in refused.items()}
    radios = [HeldRadio(radio=radio, error=e, emergency=u) for radio, (e, u) in causes.items()]
    return sorted(radios, key=itemgetter("emergency"), reverse=True)


def _shard_health(outputs: Outputs, shard: Shard, client: Client | None) -> OutputHealth:
    delivery, health, waiting = shard.delivery, shard.delivery.health, _waiting(shard.delivery)
    document: OutputHealth = {"up": health.up, "error": health.error, "backlog": delivery.backlog}
    if delivery.refused:
        document["refused"] = delivery.refused
    if held := len(delivery.retries.holds.radios):
        document["held"] = held
    if emergencies := sum(each["emergency"] for each in waiting):
        document["emergencies"] = emergencies
    if waiting and client and client.may(READING):
        seen = [each for each in waiting if outputs.access.sees(client, each["radio"])]
        document["radios"] = seen[:_MOST_NAMED]
    if not (health.up or shard.settings.passes(EventType.EMERGENCY)):
        document["takes_emergencies"] = False
    if shard.plugin is None:
        is_held = outputs.node.is_held_elsewhere(shard.lease_name)
        document["up"], document["error"] = is_held, None if is_held else "no node holds it"
        document["standby"] = True
    return document


def push_health(pushes: Pushes) -> PushHealth:
    """A receiver counts as failing while anything waits for it after a failure."""
    deliveries = {each: _waiting(each) for each in pushes.deliveries}
    document: PushHealth = {
        "receivers": len(deliveries),
        "failing": sum(bool(waiting) or not each.health.up for each, waiting in deliveries.items()),
        "refused": pushes.sender.refused,
    }
    if held := sum(len(each.retries.holds.radios) for each in deliveries):
        document["held"] = held
    if emergencies := sum(each["emergency"] for waiting in deliveries.values() for each in waiting):
        document["emergencies"] = emergencies
    if pushes.not_allowed:
        document["not_allowed"] = pushes.not_allowed
    return document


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
    meaning = "Radios that are held back, because their entries fail."
    yield each("output_held_radios", meaning, lambda health: health.get("held", 0))
    meaning = "Radios whose emergency or its clearing is held back or refused."
    yield each("output_emergencies_failing", meaning, lambda health: health.get("emergencies", 0))


def push_metrics(pushes: Pushes) -> Iterator[Metric]:
    """These have no label for the receiver, because clients can make any number of them."""
    health = push_health(pushes)
    backlog = max((each.backlog for each in pushes.deliveries), default=0)
    yield family("push_receivers", "Receivers of pushes.", health["receivers"])
    yield family("push_receivers_failing", "Those that are failing.", health["failing"])
    yield family("push_backlog", "Entries that the slowest has yet to pass.", backlog)
    yield family("push_refused_total", "Pushes that were refused.", health["refused"])
    meaning = "Emergencies and clearings that receivers of pushes fail for or refuse."
    yield family("push_emergencies_failing", meaning, health.get("emergencies", 0))
    meaning = "Receivers whose URL is outside their client's push_to."
    yield family("push_receivers_not_allowed", meaning, health.get("not_allowed", 0))
