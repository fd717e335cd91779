"""The compound values of clause 6.3.

A field is `None` when its value is not known, or when this type of value does not carry it.
"""

from dataclasses import dataclass

from .bits import Bits
from .names import AddressType, AltitudeReference, Shape, TextCoding, TriggerType, VelocityType


@dataclass(frozen=True, slots=True, kw_only=True)
class Location:
    """Table 6.45. An arc runs clockwise from its start to its stop, and both are bearings."""

    shape: Shape = Shape.NONE
    longitude: float | None = None
    latitude: float | None = None
    position_error_m: float | None = None
    uncertainty_m: float | None = None
    semi_major_m: float | None = None
    semi_minor_m: float | None = None
    angle_deg: float | None = None
    inner_radius_m: float | None = None
    outer_radius_m: float | None = None
    start_angle_deg: float | None = None
    stop_angle_deg: float | None = None
    altitude_reference: AltitudeReference | None = None
    altitude_m: float | None = None
    altitude_uncertainty_m: float | None = None
    confidence_percent: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Velocity:
    """Table 6.91. The vertical speed is never negative; `descending` gives its direction."""

    type: VelocityType = VelocityType.NONE
    speed_kmh: float | None = None
    speed_uncertainty_kmh: float | None = None
    descending: bool | None = None
    vertical_speed_kmh: float | None = None
    vertical_speed_uncertainty_kmh: float | None = None
    heading_deg: float | None = None
    heading_uncertainty_deg: float | None = None


@dataclass(frozen=True, slots=True)
class TimeElapsed:
    """Table 6.80: a bound on the age of a fix."""

    max_age_s: float | None = None


@dataclass(frozen=True, slots=True)
class DayTime:
    """Tables 6.77 and 6.81: a day of the month and a time, as sent, reserved values included."""

    day: int
    hour: int
    minute: int
    second: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Address:
    """Tables 6.49 and 6.79. `unparsed` holds a reserved type's data, or an unreadable name."""

    type: AddressType
    ssi: int | None = None
    mcc: int | None = None
    mnc: int | None = None
    ip: str | None = None
    number: str | None = None
    text_coding: TextCoding | None = None
    name: str | None = None
    unparsed: Bits | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class EnableFlags:
    """Table 6.54."""

    reporting: bool = True
    backlog: bool = False
    reserved: int = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class TriggerKey:
    """Table 6.85: what tells a trigger from the others of its radio.

    After a reserved type the rest of the list cannot be read, and stays in `unparsed`.
    """

    type: TriggerType
    status: int | None = None
    longitude: float | None = None
    latitude: float | None = None
    sds_value: int | None = None
    unparsed: Bits | None = None
