"""Translates a radio's own LIP requests into the requests that any client makes."""

import math
from datetime import datetime
from typing import Any

from lipgate import lip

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
    age, time = request.find(lip.MaxAge), request.find(lip.MaxResponseTime)
    return Locate(
        radio=radio,
        timeout_s=time.time_s + _AIR_TIME_S if time else _USUAL_WAIT_S,
        max_age_s=_finite(age.age_s) if age else None,
        accuracy_m=_finite(accuracy.required_m) or _finite(accuracy.requested_m),
        accuracy_required=_finite(accuracy.required_m) is not None,
        response_time_s=time.time_s if time else None,
        altitude=request.find(lip.AltitudeAccuracy) is not None,
    )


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
