"""The requests that stand one to one for LIP's other procedures (clause 5.3)."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from lipgate import lip

from .requests import Moment, OneOf, RadioId, RadioRequest, Request, Word16


def _labels(kind: type[lip.Code]) -> OneOf:
    return OneOf(code.label for code in kind)


Limit = Annotated[float, Field(gt=0)] | Literal["unbounded"]
ReportType = Annotated[str, _labels(lip.ReportType)]
TriggerType = Annotated[str, _labels(lip.TriggerType)]
Destination = RadioId | dict[str, Any]


class PositionWish(Request):
    with_uncertainty: bool = False
    any_shape: bool = False
    requested_m: Limit | None = None
    required_m: Limit | None = None


class AltitudeWish(Request):
    with_uncertainty: bool = False
    reference: Annotated[str, _labels(lip.AltitudeReference)] = "wgs84"
    requested_m: Limit | None = None
    required_m: Limit | None = None


class SpeedWish(Request):
    with_uncertainty: bool = False
    requested_kmh: Limit | None = None
    required_kmh: Limit | None = None


class HeadingWish(Request):
    with_uncertainty: bool = False
    requested_deg: Limit | None = None
    required_deg: Limit | None = None


class Contents(Request):
    """What a report is to hold. Naming a quantity asks for it."""

    position: PositionWish | None = None
    altitude: AltitudeWish | None = None
    speed: SpeedWish | None = None
    vertical_speed: SpeedWish | None = None
    heading: HeadingWish | None = None
    max_age_s: Limit | None = None
    response_time_s: float | None = Field(None, ge=0)
    message_reference: int | None = Field(None, ge=0, le=255)


class Timed(Request):
    start: Moment | None = None
    stop: Moment | None = None


class TriggerIdentity(Request):
    status: Word16 | None = None
    longitude: float | None = None
    latitude: float | None = None
    sds_value: Word16 | None = None


class TriggerDefinition(Contents, Timed, TriggerIdentity):
    type: TriggerType
    recurring: bool = True
    interval_s: float | None = None
    distance_m: float | None = None
    radius_m: float | None = None
    detection_interval_s: float | None = None
    priority: Annotated[str, _labels(lip.Priority)] | None = None


class Query(RadioRequest):
    timeout_s: float = Field(10, gt=0, le=300)
    """How long to wait for the answer."""


class Command(Query):
    group: bool = False
    """Whether the address is a TETRA group. Its radios are then asked not to answer."""


class RequestReport(Contents, Command):
    report_type: ReportType = "short"
    destination: Destination | None = None
    """Where the report is to go: a radio id, or an address in the codec's JSON."""

    def named(self) -> list[str]:
        """A destination that is not a radio id needs a client whose scope is all radios."""
        if isinstance(self.destination, dict):
            return [self.radio, "ext-destination"]
        return [self.radio, *filter(None, [self.destination])]


class SetParameters(Timed, RequestReport):
    min_interval_s: float = Field(10, ge=10)


class AddTriggers(Command):
    triggers: list[TriggerDefinition] = Field(min_length=1, max_length=32)
    report_type: ReportType = "short"


class RemoveTrigger(TriggerIdentity, Command):
    type: TriggerType | None = None
    all: bool = False
    """Every trigger, also those that the radio was programmed with."""

    @model_validator(mode="after")
    def _names_triggers(self) -> Self:
        if self.all == (self.type is not None):
            raise ValueError("give either the type of a trigger, or all=true")
        return self


class SetReporting(Command):
    enabled: bool
    backlog: bool = False
    lifetime: Annotated[str, _labels(lip.Lifetime)] | None = None


class TemporaryChange(Request):
    type: Annotated[str, _labels(lip.TemporaryType)]
    distance_m: float | None = None
    interval_s: float | None = None
    factor: Annotated[str, _labels(lip.Factor)] | None = None
    report_type: Annotated[str, _labels(lip.TemporaryReportType)] | None = None


class ControlTemporarily(Command):
    validity: Annotated[str, _labels(lip.Validity)]
    changes: list[TemporaryChange] = Field(default_factory=list, max_length=5)
