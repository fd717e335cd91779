"""Reads any GeoJSON Feature as a position, including all properties that lipgate writes."""

from dataclasses import replace
from datetime import datetime
from typing import Annotated, Literal

import orjson
from pydantic import Field, ValidationError

from lipgate.lip import Reason, ResultCode

from .mistakes import describe
from .outside import GeoJson, OutsidePoint, OutsideProperties, Size
from .position import Position
from .requests import Moment, Word16

Octet = Annotated[int, Field(ge=0, le=255)]


class _Properties(OutsideProperties):
    time_source: Literal["radio", "received"] | None = None
    max_age_s: Size | None = None
    received_at: Moment | None = None
    reason_code: Octet | None = None
    result_code: Octet | None = None
    status: Word16 | None = None


class _Feature(GeoJson):
    type: Literal["Feature"]
    id: str | int | None = None
    geometry: OutsidePoint | None
    properties: _Properties | None = None


def position_from_feature(document: object, radio: str, now: datetime) -> Position:
    """`radio` and `now` are the defaults for a Feature that lacks them. Raises `ValueError`."""
    try:
        feature = _Feature.model_validate_json(orjson.dumps(document))
    except orjson.JSONEncodeError as error:
        raise ValueError(str(error)) from None
    except ValidationError as error:
        raise ValueError("; ".join(describe(error, _Feature))) from None
    given = feature.properties or _Properties()
    named = next((each for each in (given.radio, feature.id) if each is not None), radio)
    position = given.position(str(named), feature.geometry, given.received_at or now)
    return replace(
        position,
        time=given.time or position.time,
        time_source=given.time_source or ("radio" if given.time else "received"),
        max_age_s=given.max_age_s,
        emergency=given.emergency,
        reason=position.reason if given.reason_code is None else Reason(given.reason_code),
        result=None if given.result_code is None else ResultCode(given.result_code),
        status=given.status,
    )
