"""A location report, in units that are independent of LIP."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Literal

from typing_extensions import TypedDict

from lipgate.lip import Reason, ResultCode

# LIP bounds a fix's age by the least of 5 s, 5 min and 30 min that fits, so each implies a minimum.
_LEAST_AGE_S = {300.0: 5.0, 1800.0: 300.0}
_USUAL_AGE_S = 5.0


class Ellipse(TypedDict):
    semi_major_m: float | None
    semi_minor_m: float | None
    angle_deg: float | None


class Arc(TypedDict):
    """Around the position, clockwise from the start bearing to the stop bearing."""

    inner_radius_m: float | None
    outer_radius_m: float | None
    start_angle_deg: float | None
    stop_angle_deg: float | None


class Detail(TypedDict, total=False):
    """Whatever else the report carried, and what the gateway made of it."""

    ellipse: Ellipse
    arc: Arc
    confidence_percent: float
    accuracy_above_m: float
    altitude_reference: Literal["user_defined"]
    altitude_uncertainty_m: float
    speed_above_kmh: float
    speed_uncertainty_kmh: float
    vertical_speed_kmh: float
    vertical_speed_beyond_kmh: float
    vertical_speed_uncertainty_kmh: float
    heading_uncertainty_deg: float
    time_of_position: dict[str, int]
    user_data: int
    message_reference: int
    terminal: dict[str, Any]
    elements: list[dict[str, Any]]
    fault: str
    clock_offset_s: int
    supersedes: bool


@dataclass(slots=True, kw_only=True)
class Position:
    """One report, with or without a fix. It is shared between outputs: do not change it."""

    radio: str
    name: str | None = None
    seq: int | None = None
    time: datetime
    time_source: Literal["radio", "received"] = "received"
    max_age_s: float | None = None
    received_at: datetime
    longitude: float | None = None
    latitude: float | None = None
    accuracy_m: float | None = None
    altitude_m: float | None = None
    speed_kmh: float | None = None
    heading_deg: float | None = None
    reason: Reason | None = None
    emergency: bool = False
    status: int | None = None
    result: ResultCode | None = None
    link: str | None = None
    last_known: bool = False
    """Whether the report says, or shows, that this is not a current fix."""
    detail: Detail = field(default_factory=lambda: Detail())

    @property
    def has_fix(self) -> bool:
        return self.longitude is not None

    def is_at(self, other: "Position") -> bool:
        """Whether the two have exactly the same coordinates."""
        return self.longitude == other.longitude and self.latitude == other.latitude

    def age_s(self, now: datetime) -> float | None:
        """The greatest possible age of the fix at `now`, or `None` if it is unknown."""
        at_reception = 0.0 if self.time_source == "radio" else self.max_age_s
        return None if at_reception is None else at_reception + (now - self.time).total_seconds()

    @property
    def latest_time(self) -> datetime:
        """The latest time at which the fix can have been taken.

        A format that has no place for `max_age_s` dates the fix by this, and never by `time`.
        """
        return latest_time(self.time, self.max_age_s)

    def supersedes(self, known: "Position | None") -> bool:
        """Of two fixes, the one that arrived later counts, unless it is provably older."""
        if known and "supersedes" in self.detail:  # the gateway knew more than the times show
            return self.detail["supersedes"]
        if known is None or self.received_at < known.received_at:  # the clock was set back
            return True
        if self.time >= known.time and self.max_age_s not in _LEAST_AGE_S:
            return True
        most_s = 0 if known.time_source == "radio" else known.max_age_s or _USUAL_AGE_S
        return (known.time - self.latest_time).total_seconds() <= most_s


def latest_time(time: datetime, max_age_s: float | None) -> datetime:
    return time - timedelta(seconds=_LEAST_AGE_S.get(max_age_s or 0, 0))
