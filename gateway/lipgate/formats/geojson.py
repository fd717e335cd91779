"""A position as the GeoJSON Feature of the contract."""

from datetime import UTC, datetime
from functools import lru_cache
from typing import Annotated, Literal

from pydantic import Field
from typing_extensions import TypedDict

from lipgate.model import Position
from lipgate.model.position import Detail

Timestamp = Annotated[str, Field(pattern=r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$")]


class Point(TypedDict):
    type: Literal["Point"]
    coordinates: tuple[
        Annotated[float, Field(ge=-180, le=180)], Annotated[float, Field(ge=-90, le=90)]
    ]


class Properties(TypedDict):
    radio: str
    name: str | None
    seq: int | None
    time: Timestamp
    time_source: Literal["radio", "received"]
    max_age_s: float | None
    received_at: Timestamp
    accuracy_m: float | None
    altitude_m: float | None
    speed_kmh: float | None
    heading_deg: float | None
    reason: str | None
    reason_code: int | None
    emergency: bool
    status: int | None
    result: str | None
    result_code: int | None
    link: str | None
    detail: Detail
    last_known: bool


class Feature(TypedDict):
    """One report. Without a fix, it has no geometry."""

    type: Literal["Feature"]
    id: str
    geometry: Point | None
    properties: Properties


@lru_cache(maxsize=64)
def timestamp(moment: datetime) -> str:
    """UTC with milliseconds: some GIS readers fail on microseconds."""
    return moment.astimezone(UTC).isoformat(timespec="milliseconds")[:-6] + "Z"


def feature(position: Position) -> Feature:
    geometry: Point | None = None
    if position.longitude is not None and position.latitude is not None:
        geometry = {"type": "Point", "coordinates": (position.longitude, position.latitude)}
    reason, result = position.reason, position.result
    received_at = timestamp(position.received_at)
    same_time = position.time == position.received_at
    return {
        "type": "Feature",
        "id": position.radio,
        "geometry": geometry,
        "properties": {
            "radio": position.radio,
            "name": position.name,
            "seq": position.seq,
            "time": received_at if same_time else timestamp(position.time),
            "time_source": position.time_source,
            "max_age_s": position.max_age_s,
            "received_at": received_at,
            "accuracy_m": position.accuracy_m,
            "altitude_m": position.altitude_m,
            "speed_kmh": position.speed_kmh,
            "heading_deg": position.heading_deg,
            "reason": None if reason is None else reason.label,
            "reason_code": None if reason is None else int(reason),
            "emergency": position.emergency,
            "status": position.status,
            "result": None if result is None else result.label,
            "result_code": None if result is None else int(result),
            "link": position.link,
            "detail": position.detail,
            "last_known": position.last_known,
        },
    }
