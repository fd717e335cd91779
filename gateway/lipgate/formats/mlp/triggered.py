"""Translates a `tlrr` into subscriptions (5.2.3.6.1)."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from lipgate.formats.xml import Element, child, children, name_of

from .geometry import read_area
from .requests import (
    check_supported,
    optional_span,
    optional_time,
    read_address,
    read_loc_type,
    read_msids,
    read_quality,
)
from .results import MlpError, Result
from .terms import Msid, PushAddress, Quality, Version
from .values import choice, number, optional_number, required

# A client that means "now" sends a time that is just past.
_SKEW = timedelta(seconds=60)
_SINGLE_REPORT_WAIT = timedelta(minutes=5)
# Intermediate positions are optional, and a radio gives only a final one.
_LOC_TYPES = ("CURRENT", "CURRENT_OR_LAST", "LAST_OR_CURRENT", "CURRENT_AND_INTERMEDIATE")
_AREA_EVENTS = {
    "MS_ENTERING": "enter",
    "MS_LEAVING": "leave",
    "MS_WITHIN_AREA": "inside",
    "MS_OUTSIDE_AREA": "outside",
}
_SPEED_EVENTS = {
    "INCREASING_ABOVE": "speeding",
    "DECREASING_BELOW": "slowed",
    "ABOVE": "above_limit",
    "BELOW": "below_limit",
}


@dataclass(frozen=True)
class Criterion:
    """`fields` configure a subscription, and `trigger` is the `trl_trigger` of its reports."""

    trigger: str
    fields: dict[str, Any] = field(default_factory=dict)
    with_position: bool = True


@dataclass(frozen=True)
class Triggered:
    msids: list[Msid]
    criteria: list[Criterion]
    start: datetime | None
    stop: datetime | None
    quality: Quality
    address: PushAddress | None


def _invalid(info: str) -> MlpError:
    return MlpError(Result.INVALID_PROTOCOL_ELEMENT_VALUE, info)


def _window(service: Element, now: datetime) -> tuple[datetime | None, datetime | None]:
    start, stop = optional_time(service, "start_time"), optional_time(service, "stop_time")
    duration_s = optional_span(service, "duration")
    if stop and duration_s is not None:
        raise _invalid("stop_time and duration exclude each other")
    for name, moment in (("start_time", start), ("stop_time", stop)):
        if moment and moment < now - (_SKEW if moment == start else timedelta()):
            raise _invalid(f"{name} has passed; the time is {now:%Y%m%d%H%M%S} in UTC")
    if start and stop and stop < start:
        raise _invalid("stop_time is before start_time")
    if duration_s is not None:
        start = start or now
        stop = start + timedelta(seconds=duration_s)
    return start, stop


def _event(element: Element, version: Version) -> Criterion:
    name = name_of(element)
    if name == "ms_action":
        choice(element, "type", ("MS_AVAIL",), "MS_AVAIL")
        return Criterion("MS_AVAIL", {"on": ["available"]})
    if version <= "3.1":
        info = f"{name} needs a later version than {version}"
        raise MlpError(Result.PROTOCOL_ELEMENT_NOT_SUPPORTED, info)
    fields: dict[str, Any] = {
        "count": int(optional_number(element, "no_of_reports", 1) or 1),
        "min_gap_s": optional_number(element, "minimumIntervalTime") or 0,
    }
    if name == "change_area":
        area = required(element, "target_area")
        if child(area, "cc") is not None:
            raise MlpError(Result.PROTOCOL_ELEMENT_NOT_SUPPORTED, "cc is not supported as an area")
        on = _AREA_EVENTS[choice(element, "type", _AREA_EVENTS, None)]
        trigger, fields = "CHANGE_AREA", fields | {"area": read_area(area), "on": [on]}
    elif name == "velocity_event":
        limit_kmh = number(required(element, "target_speed", "speed")) * 3.6
        on = _SPEED_EVENTS[choice(element, "type", _SPEED_EVENTS, None)]
        trigger = "VELOCITY"
        fields |= {"speed_limit_kmh": limit_kmh, "slowed_percent": 100, "on": [on]}
    else:
        every_m = number(required(element, "target_equidistance"))
        trigger, fields = "EQUIDISTANCE", fields | {"every_m": every_m, "skip_first": True}
    attribute = "vel_estimates" if name == "velocity_event" else "loc_estimates"
    return Criterion(
        trigger, fields, choice(element, attribute, ("TRUE", "FALSE"), "TRUE") == "TRUE"
    )


def read_triggered(service: Element, version: Version, most: int, now: datetime) -> Triggered:
    check_supported(service)
    read_loc_type(service, _LOC_TYPES)
    msids, interval_s = read_msids(service, most), optional_span(service, "interval")
    start, stop = _window(service, now)
    kinds = ("ms_action", "change_area", "velocity_event", "equidistance_event")
    events = [
        each for holder in children(service, "tlrr_event") for each in children(holder, *kinds)
    ]
    criteria = [_event(each, version) for each in events[:1]]
    if len(events) > 1 or (interval_s is None and not events):
        raise MlpError(Result.SYNTAX_ERROR, "tlrr needs an interval, one tlrr_event, or both")
    if start and start == stop:
        once = {"every_s": 30, "count": 1, "with_no_fix": True}
        criteria, stop = [Criterion("PERIODIC", once)], start + _SINGLE_REPORT_WAIT
    elif interval_s is not None:
        if not interval_s:
            raise _invalid("interval is zero")
        criteria.append(Criterion("PERIODIC", {"every_s": interval_s, "with_no_fix": True}))
    return Triggered(msids, criteria, start, stop, read_quality(service), read_address(service))
