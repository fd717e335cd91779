"""Translates a radio's own LIP requests into the requests that any client makes."""

import math
from dataclasses import replace
from datetime import datetime
from typing import Any

from lipgate import lip

from .locating import at_most, with_accuracy_missed
from .position import Position
from .requests import Locate
from .subscriptions import Subscribe
from .times import upcoming
from .triggers import PLAIN

_TYPES = lip.TriggerType
# "Arrival" leaves its radius to the application (table 6.84, note 2).
_ARRIVAL_M = 100.0
_MOST_RADIUS_M = 404_000.0
_AIR_TIME_S, _USUAL_WAIT_S = 4, 10


def _finite(value: float | None) -> float | None:
    return None if value == math.inf else value


def locate_for(request: lip.ImmediateRequest, radio: str) -> Locate:
    accuracy = request.find(lip.PositionAccuracy) or lip.PositionAccuracy()
    height = request.find(lip.AltitudeAccuracy) or lip.AltitudeAccuracy()
    age, time = request.find(lip.MaxAge), request.find(lip.MaxResponseTime)
    return Locate(
        radio=radio,
        timeout_s=time.time_s + _AIR_TIME_S if time else _USUAL_WAIT_S,
        max_age_s=_finite(age.age_s) if age else None,
        accuracy_m=_finite(accuracy.required_m) or _finite(accuracy.requested_m),
        accuracy_required=_finite(accuracy.required_m) is not None,
        response_time_s=time.time_s if time else None,
        altitude=request.find(lip.AltitudeAccuracy) is not None,
        altitude_accuracy_m=_finite(height.required_m) or _finite(height.requested_m),
        altitude_accuracy_required=_finite(height.required_m) is not None,
    )


def checked(position: Position, request: lip.ImmediateRequest) -> Position:
    """The position with result 15 if, and only if, it misses what the request requires (5.1.20)."""
    if not all(_meets_requirement(position, each) for each in request.elements):
        return with_accuracy_missed(position)
    # The radio may have been answering a stricter request than this one.
    is_marked = position.result == lip.ResultCode.ACCURACY_NOT_ACHIEVED
    return replace(position, result=None) if is_marked else position


def _meets_requirement(position: Position, element: lip.Element) -> bool:
    detail = position.detail
    match element:
        case lip.PositionAccuracy(required_m=limit):
            value, uncertainty = position.longitude, position.accuracy_m
        case lip.AltitudeAccuracy(required_m=limit):
            value, uncertainty = position.altitude_m, detail.get("altitude_uncertainty_m")
        case lip.SpeedAccuracy(required_kmh=limit):
            value, uncertainty = position.speed_kmh, detail.get("speed_uncertainty_kmh")
        case lip.VerticalSpeedAccuracy(required_kmh=limit):
            value = detail.get("vertical_speed_kmh")
            uncertainty = detail.get("vertical_speed_uncertainty_kmh")
        case lip.HeadingAccuracy(required_deg=limit):
            value, uncertainty = position.heading_deg, detail.get("heading_uncertainty_deg")
        case _:
            return True
    return limit is None or (value is not None and at_most(uncertainty, _finite(limit)))


def as_served(trigger: lip.Trigger, now: datetime) -> lip.Trigger:
    """The trigger without the parameters that the gateway does not act on."""
    return replace(
        trigger, elements=tuple(each for each in trigger.elements if _is_served(each, now))
    )


def _is_served(element: lip.Element, now: datetime) -> bool:
    """The third party is told no accuracy or contents, so only a short report's can be promised."""
    match element:
        case lip.StartTime() | lip.StopTime():
            return upcoming(element.time, now) is not None
        case lip.PositionAccuracy():
            return not (_finite(element.requested_m) or _finite(element.required_m))
    return element in (lip.SpeedAccuracy(), lip.HeadingAccuracy())


def subscribe_for(trigger: lip.Trigger, radio: str, now: datetime) -> Subscribe | None:
    """`None` for a trigger that the gateway cannot serve."""
    fields = _criterion(trigger)
    if fields is None:
        return None
    for element in trigger.elements:
        if isinstance(element, lip.StartTime | lip.StopTime):
            name = "start" if isinstance(element, lip.StartTime) else "stop"
            fields[name] = upcoming(element.time, now)
    # 5.1.21: a start after the stop has just passed, and was misread as next month's.
    if fields.get("start") and fields.get("stop") and fields["stop"] <= fields["start"]:
        del fields["start"]
    return Subscribe(radios=[radio], count=None if trigger.recurring else 1, **fields)


def _criterion(trigger: lip.Trigger) -> dict[str, Any] | None:
    kind = trigger.type
    if kind in (_TYPES.MAX_INTERVAL, _TYPES.MAX_DISTANCE):
        return {"every_s": trigger.interval_s, "every_m": trigger.distance_m}
    if kind == _TYPES.STATUS:
        return {"statuses": [trigger.status]}
    if kind in (_TYPES.ARRIVAL_AT_POINT, _TYPES.APPROACHING_POINT, _TYPES.LEAVING_POINT):
        area = {
            "type": "Circle",
            "coordinates": [trigger.longitude, trigger.latitude],
            "radius_m": min(trigger.radius_m or _ARRIVAL_M, _MOST_RADIUS_M),
        }
        return {"area": area, "on": ["leave" if kind == _TYPES.LEAVING_POINT else "enter"]}
    return {"on": [kind.label]} if kind.label in PLAIN else None
