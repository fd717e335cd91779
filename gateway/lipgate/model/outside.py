"""Positions from sources outside TETRA, as GeoJSON."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal, Self, cast

from pydantic import (
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    TypeAdapter,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema

from lipgate.lip import Reason

from .crs import check_crs
from .ids import OUTSIDE, identity, radio_id
from .position import Detail, Position
from .requests import Coordinates, Moment, RadioId, Request
from .salvage import DROPPED, Dropped, holds_urgent, salvage

MAX_FEATURES = 1000
# The largest offset of a local time from UTC, with some clock skew.
_MOST_AHEAD = timedelta(hours=14, minutes=5)
_MEASURES = ("accuracy_m", "altitude_m", "speed_kmh", "heading_deg")
_MOMENT: TypeAdapter[datetime] = TypeAdapter(Moment)

Size = Annotated[float, Field(ge=0, le=1e8)]
Bearing = Annotated[float, Field(ge=0, le=360)]


class GeoJson(Request):
    """GeoJSON allows members of anybody's invention."""

    model_config = ConfigDict(extra="ignore")


class OutsidePoint(GeoJson):
    type: Literal["Point"]
    coordinates: Coordinates


class OutsideEllipse(Request):
    semi_major_m: Size | None
    semi_minor_m: Size | None
    angle_deg: Bearing


class OutsideArc(Request):
    inner_radius_m: Size
    outer_radius_m: Size
    start_angle_deg: Bearing
    stop_angle_deg: Bearing


class OutsideDetail(GeoJson):
    ellipse: OutsideEllipse | None = None
    arc: OutsideArc | None = None
    confidence_percent: float | None = Field(None, ge=0, le=100)
    altitude_reference: Literal["user_defined"] | None = None
    altitude_uncertainty_m: Size | None = None
    speed_uncertainty_kmh: Size | None = None
    vertical_speed_kmh: float | None = None
    vertical_speed_uncertainty_kmh: Size | None = None
    heading_uncertainty_deg: Size | None = None


class OutsideProperties(GeoJson):
    radio: str | int | None = None
    name: str | None = Field(None, max_length=200)
    time: Moment | None = None
    accuracy_m: Size | None = None
    altitude_m: float | None = None
    speed_kmh: Size | None = None
    heading_deg: Bearing | None = None
    emergency: bool = False
    emergency_cleared: bool = False
    """Ends the source's emergency."""
    last_known: bool = False
    """The source has no current fix, and this is its last one."""
    detail: OutsideDetail = OutsideDetail()

    @field_validator("time", mode="before")
    @classmethod
    def _from_text(cls, value: object) -> object:
        """Inside the validator that wraps a request, strict pydantic takes no text for a time."""
        return _MOMENT.validate_strings(value) if isinstance(value, str) else value

    def position(self, radio: str, point: OutsidePoint | None, now: datetime) -> Position:
        # Ignore a time in the future, since later fixes would look older and be discarded.
        time = self.time.astimezone(UTC) if self.time and self.time <= now else None
        detail = {k: v for k, v in self.detail.model_dump().items() if v is not None}
        position = Position(
            radio=radio,
            name=self.name,
            time=time or now,
            time_source="radio" if time else "received",
            received_at=now,
            accuracy_m=self.accuracy_m,
            altitude_m=self.altitude_m,
            speed_kmh=self.speed_kmh,
            heading_deg=self.heading_deg,
            reason=Reason.EMERGENCY if self.emergency else None,
            detail=cast(Detail, detail),
        )
        if point is None:
            return position
        longitude, latitude, *height = point.coordinates
        longitude, latitude = round(longitude, 7), round(latitude, 7)
        if not (longitude or latitude):
            # As from a radio, 0°, 0° stands for no fix, and the measures beside it mean nothing.
            measures: dict[str, Any] = dict.fromkeys(_MEASURES)
            return replace(position, detail=Detail(), **measures)
        position.longitude, position.latitude = longitude, latitude
        position.last_known = self.last_known
        if height and self.altitude_m is None:
            position.altitude_m = height[0]
        return position


def source_id(spelling: object) -> str:
    """The id of an outside source. Raises `ValueError`, also for the id of a TETRA radio."""
    if spelling is None:
        raise ValueError('name the source in "id" or in properties.radio, as ext-NAME')
    text = str(spelling)
    if identity(text):
        raise ValueError(f"{text} is a TETRA radio, which reports for itself; write ext-{text}")
    return radio_id(text if text.startswith(OUTSIDE) else OUTSIDE + text)


class OutsideFeature(GeoJson):
    type: Literal["Feature"]
    id: str | int | None = None
    geometry: OutsidePoint | None
    properties: OutsideProperties | None = None

    @model_validator(mode="after")
    def _tells_something(self) -> Self:
        given = self.properties or OutsideProperties()
        if not (self.geometry or given.emergency or given.emergency_cleared):
            raise ValueError("geometry: a Point is required, except with an emergency")
        return self

    @property
    def source(self) -> str:
        named = self.properties.radio if self.properties else None
        return source_id(self.id if named is None else named)

    @property
    def is_urgent(self) -> bool:
        given = self.properties
        return given is not None and (given.emergency or given.emergency_cleared)

    def time_fault(self, now: datetime) -> str | None:
        time = self.properties.time if self.properties else None
        is_ahead = time and time - now > _MOST_AHEAD
        return f"time: that of {self.source} is more than 14 hours ahead" if is_ahead else None

    def position(self, now: datetime) -> Position:
        return (self.properties or OutsideProperties()).position(self.source, self.geometry, now)


class PostPositions(GeoJson):
    """A Feature, or a FeatureCollection."""

    type: Literal["Feature", "FeatureCollection"]
    id: str | int | None = None
    geometry: OutsidePoint | None = None
    properties: OutsideProperties | None = None
    features: list[OutsideFeature] = Field(default_factory=list, max_length=MAX_FEATURES)
    crs: dict[str, Any] | None = None
    forward_to: list[RadioId] = Field(default_factory=list, max_length=10)
    """Radios or TETRA groups that are sent each position, as a long report with its name."""
    timeout_s: float = Field(10, gt=0, le=300)
    """How long a forwarded report may wait for airtime."""
    dropped: SkipJsonSchema[list[Dropped]] = Field(default_factory=list, validation_alias=DROPPED)

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        check_crs(self.crs)
        self.named()
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _saves_emergencies(cls, data: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        try:
            return validate(data)
        except ValidationError:
            if holds_urgent(data) and (saved := salvage(data, validate, MAX_FEATURES)):
                return validate(saved)
            raise

    def all_features(self) -> list[OutsideFeature]:
        if self.type == "FeatureCollection":
            return self.features
        parts = {"id": self.id, "geometry": self.geometry, "properties": self.properties}
        return [OutsideFeature.model_validate({"type": "Feature", **parts})]

    def named(self) -> list[str]:
        return [*dict.fromkeys(each.source for each in self.all_features()), *self.forward_to]

    def is_identified_by(self, request_id: object) -> bool:
        """A Feature's own id names its source, whose next emergency can look just the same."""
        is_urgent = request_id == self.id and any(each.is_urgent for each in self.all_features())
        return request_id is not None and not is_urgent

    def is_audited(self) -> bool:
        """Only forwarding is audited, since a plain position sends nothing to a radio."""
        return bool(self.forward_to)
