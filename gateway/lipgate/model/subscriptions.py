"""What a subscriber asks for, and what a radio must do for it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import (
    Discriminator,
    Field,
    SecretStr,
    SerializationInfo,
    Tag,
    field_serializer,
    model_validator,
)

from lipgate import lip

from .areas import Area
from .events import EventType
from .requests import Moment, OneOf, Request, Selector, Word16
from .triggers import LEAST_DISTANCE_M, LEAST_INTERVAL_S, PLAIN, as_sent, key_of
from .zones import ZoneId

_POWER = "power"
_CROSSINGS = frozenset({EventType.ENTER.value, EventType.LEAVE.value})
OF_AREA = _CROSSINGS | {EventType.INSIDE.value, EventType.OUTSIDE.value}
_OF_SPEED = frozenset({"speeding", "slowed", "above_limit", "below_limit"})
_COMING_BACK = ("power_on", "enter_service")
_MOST_SAMPLE_M = 24_000

_EVENTS = (event.value for event in EventType if not event.private)
Occasion = Annotated[str, OneOf({_POWER, *PLAIN, *_EVENTS})]
DesiredTriggers = dict[lip.TriggerKey, lip.Trigger]

WITH_SECRETS = {"with_secrets": True}
"""The context in which a request is written for the store, and for nothing else."""


class Webhook(Request):
    url: str = Field(max_length=2000)
    """Where messages are posted. It must lie under the client's `push_to`."""
    secret: SecretStr = Field(min_length=1, max_length=256)
    """The key with which each request is signed. It is never shown again."""

    @field_serializer("secret")
    def _masked(self, secret: SecretStr, info: SerializationInfo) -> str:
        return secret.get_secret_value() if info.context == WITH_SECRETS else str(secret)


# With a tag, a mistake is explained for the form that was meant, and not for both.
DeliveryMethod = Annotated[
    Annotated[Literal["mqtt", "stream"], Tag("name")] | Annotated[Webhook, Tag("webhook")],
    Discriminator(lambda value: "webhook" if isinstance(value, dict | Webhook) else "name"),
]


class Subscribe(Request):
    radios: list[Selector] = Field(min_length=1, max_length=10_000)
    """Ids, ranges (1001-1099), directory groups (group:NAME), or * for all."""
    every_s: float | None = Field(None, ge=1, le=31 * 86_400)
    """A position this often. Under 30 s, the radio is polled."""
    every_m: float | None = Field(None, ge=LEAST_DISTANCE_M, le=1_000_000)
    """A position each time the radio has moved this far."""
    on: list[Occasion] = Field(default_factory=list, max_length=50)
    """Events, and reasons for which a radio reports."""
    statuses: list[Word16] = Field(default_factory=list, max_length=16)
    """Only these statuses, each with a position from the radio."""
    area: Area | None = None
    """A GeoJSON polygon or a circle, for `enter` and `leave`."""
    zone: ZoneId | None = None
    """A stored zone, in place of `area`."""
    speed_limit_kmh: float | None = Field(None, gt=0)
    """For `speeding`."""
    slowed_percent: float = Field(90, gt=0, le=100)
    """The share of that limit at which a radio has `slowed`."""
    sample_s: float = Field(60, ge=LEAST_INTERVAL_S, le=86_400)
    """How often the radio reports for an area or a speed limit, or is polled for `every_m`."""
    start: Moment | None = None
    stop: Moment | None = None
    count: int | None = Field(None, ge=1)
    """How many messages each radio gives before it is done."""
    min_gap_s: float = Field(0, ge=0)
    """The least time between a radio's messages. It does not hold back emergencies."""
    skip_first: bool = False
    """Whether `every_m` counts from the first position without sending it."""
    with_no_fix: bool = False
    """Whether a report without a fix also serves `every_s`."""
    deliver: DeliveryMethod = "mqtt"
    """`stream` or a webhook keeps it off MQTT. The stream has it either way."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.start and self.stop and self.stop <= self.start:
            raise ValueError("stop must be after start")
        if self.area and self.zone:
            raise ValueError("give an area or a zone, not both")
        if not (self.area or self.zone) and OF_AREA.intersection(self.on):
            raise ValueError("enter, leave, inside and outside need an area or a zone")
        if self.speed_limit_kmh is None and _OF_SPEED.intersection(self.on):
            raise ValueError("events of speed need speed_limit_kmh")
        return self

    def named(self) -> list[str]:
        return self.radios

    @property
    def occasions(self) -> frozenset[str]:
        found = expand_occasions(self.on, self.statuses)
        if (self.area or self.zone) and not found & OF_AREA:
            found |= _CROSSINGS
        if self.speed_limit_kmh and not found & _OF_SPEED:
            found |= {EventType.SPEEDING.value}
        return found

    @property
    def takes_everything(self) -> bool:
        """A subscription that names no interval, distance or event gets every position."""
        return not (self.every_s or self.every_m or self.occasions)


class SubscriptionRequest(Request):
    subscription: str = Field(max_length=64)


class ListSubscriptions(Request):
    pass


def expand_occasions(on: Iterable[str], statuses: list[int]) -> frozenset[str]:
    found = set(on)
    if _POWER in found:
        found = found - {_POWER} | {EventType.POWER_ON.value, EventType.POWER_OFF.value}
    return frozenset(found | {EventType.STATUS.value} if statuses else found)


@dataclass(frozen=True)
class Demand:
    """What a subscription needs of a radio. `poll_s` is an interval too short for a trigger."""

    triggers: DesiredTriggers
    poll_s: float | None = None
    interval_s: float | None = None
    """How often it needs a position, by whatever means."""
    sample_s: float | None = None
    """How often it needs one instead, from a radio that cannot report by distance."""


def triggers_for(
    every_s: float | None, every_m: float | None, on: Iterable[str], statuses: list[int]
) -> DesiredTriggers:
    kinds = lip.TriggerType
    names = expand_occasions(on, statuses)
    names = names.union(_COMING_BACK) if EventType.AVAILABLE in names else names
    triggers = [lip.Trigger(type=PLAIN[name]) for name in names if name in PLAIN]
    triggers += [lip.Trigger(type=kinds.STATUS, status=status) for status in statuses]
    if every_s:
        triggers.append(as_sent(lip.Trigger(type=kinds.MAX_INTERVAL, interval_s=every_s)))
    if every_m:
        triggers.append(as_sent(lip.Trigger(type=kinds.MAX_DISTANCE, distance_m=every_m)))
    return {key_of(each): each for each in sorted(triggers, key=lambda each: each.type)}


def demand_of(request: Subscribe, zone_area: Area | None = None) -> Demand:
    area = request.area or zone_area
    intervals = [request.every_s] if request.every_s else []
    distances = [request.every_m] if request.every_m else []
    if area or request.speed_limit_kmh:
        intervals.append(request.sample_s)
    # By time alone, a radio could cross a small area between two reports.
    if area and area.half_width_m < _MOST_SAMPLE_M:
        distances.append(max(area.half_width_m, LEAST_DISTANCE_M))
    every_s, every_m = min(intervals, default=None), min(distances, default=None)
    poll_s = every_s if every_s and every_s < LEAST_INTERVAL_S else None
    triggers = triggers_for(None if poll_s else every_s, every_m, request.on, request.statuses)
    return Demand(triggers, poll_s, every_s, request.sample_s if every_m else None)
