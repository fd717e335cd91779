"""What the gateway knows of a radio, and what it tells outputs."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from .position import Position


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
    # These happen only to a subscription.
    AVAILABLE = "available"
    ENTER = "enter"
    LEAVE = "leave"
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


@dataclass(slots=True, kw_only=True)
class RadioState:
    """`seq` is the entry at which presence, emergency or the clock's offset last changed."""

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

    @property
    def emergency(self) -> bool:
        return self.emergency_since is not None
