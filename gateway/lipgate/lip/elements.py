"""The optional (type 5) elements of table 6.88.

An accuracy element asks for its quantity to be reported. There, `None` leaves the accuracy to the
radio's basic parameters, and `math.inf` is "best effort".
"""

from dataclasses import dataclass

from .bits import Bits
from .names import (
    AltitudeReference,
    Factor,
    Lifetime,
    Priority,
    ResultCode,
    TemporaryReportType,
    TemporaryType,
    TriggerType,
)
from .values import Address, DayTime, TriggerKey


class Element:
    """The base of all type 5 elements."""

    __slots__ = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class PositionAccuracy(Element):
    with_uncertainty: bool = False
    any_shape: bool = False
    requested_m: float | None = None
    required_m: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class AltitudeAccuracy(Element):
    with_uncertainty: bool = False
    reference: AltitudeReference = AltitudeReference.WGS84
    requested_m: float | None = None
    required_m: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class SpeedAccuracy(Element):
    with_uncertainty: bool = False
    requested_kmh: float | None = None
    required_kmh: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class VerticalSpeedAccuracy(Element):
    with_uncertainty: bool = False
    requested_kmh: float | None = None
    required_kmh: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class HeadingAccuracy(Element):
    with_uncertainty: bool = False
    requested_deg: float | None = None
    required_deg: float | None = None


@dataclass(frozen=True, slots=True)
class ExtendedUserData(Element):
    data: Bits


@dataclass(frozen=True, slots=True)
class Destination(Element):
    """Where the radio is to send its reports."""

    address: Address


@dataclass(frozen=True, slots=True)
class Terminal(Element):
    """Whom the PDU is about."""

    address: Address


@dataclass(frozen=True, slots=True)
class MessageReference(Element):
    number: int


@dataclass(frozen=True, slots=True)
class MaxAge(Element):
    age_s: float


@dataclass(frozen=True, slots=True)
class MaxResponseTime(Element):
    time_s: float


@dataclass(frozen=True, slots=True)
class RequestPriority(Element):
    priority: Priority


@dataclass(frozen=True, slots=True)
class Result(Element):
    code: ResultCode


@dataclass(frozen=True, slots=True)
class SdsValue(Element):
    value: int


@dataclass(frozen=True, slots=True)
class StatusValue(Element):
    value: int


@dataclass(frozen=True, slots=True)
class StartTime(Element):
    time: DayTime


@dataclass(frozen=True, slots=True)
class StopTime(Element):
    time: DayTime


@dataclass(frozen=True, slots=True, kw_only=True)
class Trigger(Element):
    """A trigger definition, with the elements that follow it up to the next (table 6.8, note 2)."""

    type: TriggerType
    recurring: bool = True
    status: int | None = None
    longitude: float | None = None
    latitude: float | None = None
    radius_m: float | None = None
    sds_value: int | None = None
    interval_s: float | None = None
    distance_m: float | None = None
    detection_interval_s: float | None = None
    unparsed: Bits | None = None
    elements: tuple[Element, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class TriggerRemoval(Element):
    """Either `all_triggers`, or those that are listed."""

    all_triggers: bool = False
    triggers: tuple[TriggerKey, ...] | None = None


@dataclass(frozen=True, slots=True)
class EnableLifetime(Element):
    """From later editions."""

    lifetime: Lifetime


@dataclass(frozen=True, slots=True, kw_only=True)
class TemporaryParameter(Element):
    """From later editions."""

    type: TemporaryType
    distance_m: float | None = None
    interval_s: float | None = None
    factor: Factor | None = None
    report_type: TemporaryReportType | None = None
    unparsed: Bits | None = None


@dataclass(frozen=True, slots=True)
class BacklogAvailable(Element):
    """From later editions. 1023 stands for that many records or more."""

    records: int


@dataclass(frozen=True, slots=True)
class UnknownElement(Element):
    identifier: int
    data: Bits
