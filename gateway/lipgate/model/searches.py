"""Queries of stored data: radios, events, a radio's track, and positions by place and time."""

from datetime import datetime
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from .events import FLEET_EVENTS
from .requests import (
    Coordinates,
    Moment,
    OneOf,
    RadioId,
    RadioRequest,
    Request,
    Selector,
    StatusValue,
)
from .selectors import EVERYTHING, RadioSet, group_name

USUAL_PAGE, LARGEST_PAGE = 1000, 10_000
_USUAL_NEAREST = 50

Span = tuple[datetime | None, datetime | None]


def _restore_plus(value: Any) -> Any:
    """A `+` that was not escaped in a URL arrives as a space."""
    has_space = isinstance(value, str) and value[-6:-5] == " "
    return value[:-6] + "+" + value[-5:] if has_space else value


def _listed(value: Any) -> Any:
    if isinstance(value, int):
        return [value]
    return value.split(",") if isinstance(value, str) else value


def _point(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    try:
        longitude, latitude = map(float, value.split(","))
        return [longitude, latitude]
    except ValueError:
        raise ValueError("write LONGITUDE,LATITUDE, in degrees") from None


QueryMoment = Annotated[Moment, BeforeValidator(_restore_plus)]
Listed = BeforeValidator(_listed)


class ListRadios(Request):
    limit: int = Field(5000, ge=1, le=5000)
    """The most radios in one answer. With `near`, it is 50 by default."""
    after: RadioId | None = None
    """The `next` of the answer before."""
    group: str | None = None
    """Only this group of the directory."""
    near: Annotated[Coordinates, BeforeValidator(_point)] | None = None
    """Longitude and latitude. Only radios with a fix are listed then, and the nearest first."""
    unit_status: Annotated[list[StatusValue], Listed] = Field(default_factory=list)
    """Only radios with one of these statuses."""
    unheard: bool = False
    """Whether to list the directory's radios that were never heard too."""

    @model_validator(mode="after")
    def _can_be_paged(self) -> Self:
        if self.near and self.after:
            raise ValueError("near has no further pages; raise limit instead")
        return self

    @property
    def most_radios(self) -> int:
        return _USUAL_NEAREST if self.near and "limit" not in self.model_fields_set else self.limit


def _check_order(start: datetime | None, stop: datetime | None) -> None:
    if start and stop and stop < start:
        raise ValueError("stop is before start")


_FleetEvent = Annotated[str, OneOf(each.value for each in FLEET_EVENTS)]


class ListEvents(Request):
    radio: Annotated[list[Selector], Listed] = Field(default_factory=list, max_length=10_000)
    """Only these ids and ranges."""
    group: Annotated[list[str], Listed] = Field(default_factory=list)
    """Only the radios that are in these groups now."""
    type: Annotated[list[_FleetEvent], Listed] = Field(default_factory=list)
    """Only these types. By default, all that the client may read."""
    start: QueryMoment | None = None
    """The earliest time of an event."""
    stop: QueryMoment | None = None
    """The latest."""
    limit: int = Field(100, ge=1, le=1000)
    """The most events in one answer."""
    after: str | None = Field(None, pattern=r"^[0-9]{1,18}-[0-9]{1,18}-[0-9]{1,9}$")
    """The `next` of the answer before."""

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        _check_order(self.start, self.stop)
        return self

    def named(self) -> list[str]:
        return self.radio


class ReadHistory(RadioRequest):
    start: QueryMoment | None = None
    """The earliest time of a fix."""
    stop: QueryMoment | None = None
    """The latest."""
    limit: int | None = Field(None, ge=1, le=LARGEST_PAGE)
    """Only this many of the latest."""

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        _check_order(self.start, self.stop)
        return self


class Box(NamedTuple):
    """With west above east, it crosses the antimeridian."""

    west: float
    south: float
    east: float
    north: float
    bottom_m: float | None = None
    top_m: float | None = None

    @classmethod
    def parse(cls, text: str) -> "Box":
        try:
            numbers = [float(word) for word in text.split(",")]
        except ValueError:
            numbers = []
        if len(numbers) == 6:
            numbers = [numbers[place] for place in (0, 1, 3, 4, 2, 5)]
        if len(numbers) not in (4, 6):
            raise ValueError("write WEST,SOUTH,EAST,NORTH, perhaps with a height after each corner")
        box = cls(*numbers)
        if not (
            abs(box.west) <= 180 and abs(box.east) <= 180 and -90 <= box.south <= box.north <= 90
        ):
            raise ValueError("longitudes lie within 180 degrees, and latitudes rise within 90")
        if not (box.bottom_m or 0) <= (box.top_m or 0):
            raise ValueError("the heights must rise")
        return box

    def parts(self) -> list[tuple[float, float, float, float]]:
        spans = [(self.west, self.east)]
        spans = spans if self.west <= self.east else [(self.west, 180), (-180, self.east)]
        return [(west, self.south, east, self.north) for west, east in spans]

    def holds(self, longitude: float, latitude: float) -> bool:
        return any(w <= longitude <= e and s <= latitude <= n for w, s, e, n in self.parts())

    def holds_height(self, altitude_m: float | None) -> bool:
        """An unknown height matches every box."""
        if altitude_m is None or self.bottom_m is None or self.top_m is None:
            return True
        return self.bottom_m <= altitude_m <= self.top_m


def _span(text: str) -> tuple[datetime | None, datetime | None]:
    words = text.split("/") if "/" in text else [text, text]
    try:
        start, stop = (
            None if word in ("", "..") else datetime.fromisoformat(_restore_plus(word.upper()))
            for word in words
        )
    except ValueError:
        start = stop = None
    if not (start or stop) or any(end and not end.tzinfo for end in (start, stop)):
        raise ValueError("write 2026-03-01T12:00:00Z, or two such with a / between; .. is open")
    if start and stop and stop < start:
        raise ValueError("the interval ends before it starts")
    return start, stop


class Search(Request):
    """The parameters of OGC API - Features, and ours."""

    bbox: Annotated[Box | None, PlainValidator(Box.parse)] = None
    span: Annotated[Span, PlainValidator(_span)] = Field((None, None), alias="datetime")
    radio: Annotated[list[Selector], Listed] = Field(default_factory=lambda: [EVERYTHING])
    group: Annotated[list[str], Listed] = Field(default_factory=list)
    limit: int = Field(USUAL_PAGE, ge=1)
    after: str | None = Field(None, max_length=100)
    offset: int = Field(0, ge=0, le=1_000_000)
    startindex: int = Field(0, ge=0, le=1_000_000)
    filter: str = ""
    filter_lang: Literal["cql2-text"] = Field("cql2-text", alias="filter-lang")
    filter_crs: Literal["http://www.opengis.net/def/crs/OGC/1.3/CRS84"] | None = Field(
        None, alias="filter-crs"
    )

    def named(self) -> list[str]:
        return self.radio

    @property
    def radios(self) -> RadioSet:
        return RadioSet.of(self.radio)

    @property
    def groups(self) -> frozenset[str]:
        return frozenset(map(group_name, self.group))

    def covers(self, moment: datetime) -> bool:
        """Compare in whole milliseconds, which is the precision of the published times."""
        moment = moment.replace(microsecond=moment.microsecond // 1000 * 1000)
        start, stop = self.span
        return (start or moment) <= moment <= (stop or moment)
