"""The PDUs of clause 6.2, as plain immutable values."""

from dataclasses import dataclass
from typing import TypeVar

from .elements import Element, Trigger
from .names import Reason, ReportType, ResultCode, Validity
from .values import DayTime, EnableFlags, Location, TimeElapsed, Velocity

E = TypeVar("E", bound=Element)


class Pdu:
    """The base of all PDUs."""

    __slots__ = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class ShortReport(Pdu):
    """Table 6.1. It carries either `reason` or `user_data`."""

    max_age_s: float | None = None
    longitude: float
    latitude: float
    position_error_m: float | None = None
    speed_kmh: float | None = None
    heading_deg: float | None = None
    reason: Reason | None = None
    user_data: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class LongPdu(Pdu):
    """The base of every PDU but the short report. Any element may come in any of them."""

    elements: tuple[Element, ...] = ()

    def find(self, kind: type[E]) -> E | None:
        """The first element of that class, not counting those that belong to a trigger."""
        return next((element for element in self.elements if isinstance(element, kind)), None)

    @property
    def triggers(self) -> tuple[Trigger, ...]:
        return tuple(element for element in self.elements if isinstance(element, Trigger))


@dataclass(frozen=True, slots=True, kw_only=True)
class LongReport(LongPdu):
    """Table 6.2. It carries at most one of the times, and either `reason` or `user_data`."""

    time_elapsed: TimeElapsed | None = None
    time_of_position: DayTime | None = None
    location: Location = Location()
    velocity: Velocity = Velocity()
    acknowledge: bool = False
    reason: Reason | None = None
    user_data: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ReportAcknowledgement(LongPdu):
    """Table 6.3."""

    reserved: int = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class BasicParametersRequest(LongPdu):
    """Table 6.4."""

    acknowledge: bool = False
    min_interval_s: float
    report_type: ReportType


@dataclass(frozen=True, slots=True, kw_only=True)
class BasicParametersResponse(LongPdu):
    """Table 6.5."""

    result: ResultCode
    enabled: EnableFlags
    min_interval_s: float
    report_type: ReportType


@dataclass(frozen=True, slots=True, kw_only=True)
class ReportParametersRequest(LongPdu):
    """Table 6.6."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ReportParametersResponse(LongPdu):
    """Table 6.7."""

    result: ResultCode
    enabled: EnableFlags
    min_interval_s: float
    report_type: ReportType


@dataclass(frozen=True, slots=True, kw_only=True)
class AddTriggerRequest(LongPdu):
    """Table 6.8: add or modify."""

    acknowledge: bool = False
    report_type: ReportType


@dataclass(frozen=True, slots=True, kw_only=True)
class AddTriggerResponse(LongPdu):
    """Table 6.9."""

    result: ResultCode
    report_type: ReportType


@dataclass(frozen=True, slots=True, kw_only=True)
class RemoveTriggerRequest(LongPdu):
    """Table 6.10."""

    acknowledge: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class RemoveTriggerResponse(LongPdu):
    """Table 6.11."""

    result: ResultCode


@dataclass(frozen=True, slots=True, kw_only=True)
class ReportTriggersRequest(LongPdu):
    """Table 6.12."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ReportTriggersResponse(LongPdu):
    """Table 6.13."""

    result: ResultCode
    enabled: EnableFlags
    report_type: ReportType


@dataclass(frozen=True, slots=True, kw_only=True)
class EnableReportingRequest(LongPdu):
    """Table 6.14: enable or disable."""

    acknowledge: bool = False
    enabled: EnableFlags


@dataclass(frozen=True, slots=True, kw_only=True)
class EnableReportingResponse(LongPdu):
    """Table 6.15."""

    enabled: EnableFlags


@dataclass(frozen=True, slots=True, kw_only=True)
class ImmediateRequest(LongPdu):
    """Table 6.16."""

    report_type: ReportType


@dataclass(frozen=True, slots=True, kw_only=True)
class TemporaryControlRequest(LongPdu):
    """From later editions."""

    acknowledge: bool = False
    validity: Validity


@dataclass(frozen=True, slots=True, kw_only=True)
class TemporaryControlResponse(LongPdu):
    """From later editions."""

    started: bool
