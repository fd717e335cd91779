"""What the gateway knows of a radio, and what it tells outputs."""

from collections.abc import Container
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from .position import Position
from .selectors import EVERYTHING


class Presence(StrEnum):
    ONLINE = "online"
    STALE = "stale"
    OFF = "off"


class EventType(StrEnum):
    """Later releases may add types."""

    EMERGENCY = "emergency"
    EMERGENCY_CLEARED = "emergency_cleared"
    NO_FIX = "no_fix"
    STATUS = "status"
    POWER_ON = "power_on"
    POWER_OFF = "power_off"
    LOW_BATTERY = "low_battery"
    STALE = "stale"
    EMERGENCY_ACKNOWLEDGED = "emergency_acknowledged"
    RETIRED = "retired"
    TEXT = "text"
    SDS = "sds"
    MESSAGE = "message"
    # These are about a zone, or about a subscription's own area.
    ENTER = "enter"
    LEAVE = "leave"
    # These happen only to a subscription.
    AVAILABLE = "available"
    INSIDE = "inside"
    OUTSIDE = "outside"
    SPEEDING = "speeding"
    SLOWED = "slowed"
    ABOVE_LIMIT = "above_limit"
    BELOW_LIMIT = "below_limit"

    @property
    def urgent(self) -> bool:
        """Clearing is urgent too, or a delayed one could cancel a newer emergency."""
        return self in (EventType.EMERGENCY, EventType.EMERGENCY_CLEARED)

    @property
    def private(self) -> bool:
        """Whether it can hold a message's content, and so goes only to those who ask by name."""
        return self in (EventType.TEXT, EventType.SDS, EventType.MESSAGE)


# The types that the journal records for everybody. Their order is stored, so new ones go last.
FLEET_EVENTS = (
    EventType.EMERGENCY,
    EventType.EMERGENCY_CLEARED,
    EventType.NO_FIX,
    EventType.STATUS,
    EventType.POWER_ON,
    EventType.POWER_OFF,
    EventType.LOW_BATTERY,
    EventType.STALE,
    EventType.EMERGENCY_ACKNOWLEDGED,
    EventType.ENTER,
    EventType.LEAVE,
    EventType.RETIRED,
    EventType.TEXT,
    EventType.SDS,
    EventType.MESSAGE,
)
PRIVATE_EVENTS = frozenset(each.value for each in EventType if each.private)


def is_passed(kind: str, named: Container[str]) -> bool:
    """Whether a list of types lets this one through. `*` stands for all that are not private."""
    return kind in named or (EVERYTHING in named and kind not in PRIVATE_EVENTS)


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    type: EventType
    radio: str
    name: str | None = None
    seq: int
    time: datetime
    status: int | None = None
    status_name: str | None = None
    emergency_since: datetime | None = None
    report: Position | None = None
    last_position: Position | None = None
    zone: str | None = None
    by: str | None = None
    """The client that acknowledged or cleared an emergency, or sent a message."""
    note: str | None = None
    text: str | None = field(default=None, repr=False)
    data: str | None = field(default=None, repr=False)
    """An SDS in hex, with its protocol id."""
    to: str | None = None
    """The group to which a text or an SDS was sent, unless it was sent to the gateway."""
    incomplete: bool | None = None
    """Whether some parts of a text never came."""
    message: int | None = None
    """The id of a message that the gateway sends."""
    outcome: str | None = None
    result: str | None = None
    """Why that message failed."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Notice:
    """Something that a subscription asked for. `deliver` is its delivery method."""

    subscription: str
    client: str
    deliver: str
    cause: str
    subject: Position | Event

    @property
    def urgent(self) -> bool:
        return isinstance(self.subject, Event) and self.subject.type.urgent


@dataclass(slots=True, kw_only=True)
class Update:
    """One entry of the journal. `position` is its report, if that has a fix."""

    seq: int
    radio: str
    position: Position | None = None
    events: tuple[Event, ...] = ()
    notices: tuple[Notice, ...] = ()
    state_changed: bool = False
    position_removed: bool = False
    """The radio was retired or its history erased, so a receiver should forget where it is."""


@dataclass(slots=True, kw_only=True)
class RadioState:
    """`seq` is the entry at which anything in its state document last changed, but its name."""

    radio: str
    name: str | None = None
    seq: int
    presence: Presence
    emergency_since: datetime | None = None
    last_heard: datetime
    link: str | None = None
    position: Position | None = None
    wrong_protocol: str | None = None
    missed_reports: int = 0
    clock_offset_s: int | None = None
    """How far the radio's clock is ahead of ours, once that is known."""
    groups: frozenset[str] = frozenset()
    unit_status: int | None = None
    unit_status_name: str | None = None
    unit_status_time: datetime | None = None
    no_fix_since: datetime | None = None
    emergency_acknowledged_by: str | None = None
    emergency_acknowledged_at: datetime | None = None
    zones: tuple[str, ...] = ()
    """The ids of the zones that it is in, sorted."""

    @property
    def emergency(self) -> bool:
        return self.emergency_since is not None
