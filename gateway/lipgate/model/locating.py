"""A locate request as LIP, and whether a position satisfies it."""

from dataclasses import replace
from datetime import datetime

from typing_extensions import TypedDict

from lipgate import lip

from .position import Position
from .requests import Locate

# The time that the request and its answer spend on the air, within the caller's timeout.
_ROUND_TRIP_S = 2
# The least that LIP can ask for.
_LEAST_AGE_S = _LEAST_ACCURACY_M = 1


class Asked(TypedDict):
    """What the radio was told, after rounding to LIP's steps."""

    max_age_s: float | None
    accuracy_m: float | None
    accuracy_required: bool
    response_time_s: float | None
    altitude: bool
    altitude_accuracy_m: float | None


def immediate_request(locate: Locate) -> lip.ImmediateRequest:
    """A short report costs the least airtime, but is too coarse to prove accuracy or age."""
    elements: list[lip.Element] = []
    is_long = locate.accuracy_m is not None or locate.max_age_s is not None or locate.wants_altitude
    if is_long:
        accuracy_m = locate.accuracy_m and max(locate.accuracy_m, _LEAST_ACCURACY_M)
        elements += [
            lip.HeadingAccuracy(),  # a long report has speed and heading only when asked
            lip.PositionAccuracy(
                with_uncertainty=True,
                requested_m=None if locate.accuracy_required else accuracy_m,
                required_m=accuracy_m if locate.accuracy_required else None,
            ),
        ]
    if locate.wants_altitude:
        height_m = locate.altitude_accuracy_m and max(locate.altitude_accuracy_m, _LEAST_ACCURACY_M)
        elements.append(
            lip.AltitudeAccuracy(
                with_uncertainty=height_m is not None,
                requested_m=None if locate.altitude_accuracy_required else height_m,
                required_m=height_m if locate.altitude_accuracy_required else None,
            )
        )
    if locate.max_age_s is not None:
        elements.append(lip.MaxAge(max(locate.max_age_s, _LEAST_AGE_S)))
    response_time_s = locate.response_time_s
    if response_time_s is None:
        response_time_s = max(locate.timeout_s - _ROUND_TRIP_S, 0)
    elements.append(lip.MaxResponseTime(response_time_s))
    report_type = lip.ReportType.LONG_TIME_OF_POSITION if is_long else lip.ReportType.SHORT
    return lip.ImmediateRequest(report_type=report_type, elements=tuple(elements))


def asked(request: lip.ImmediateRequest) -> Asked:
    sent = lip.decode(lip.encode(request))
    assert isinstance(sent, lip.ImmediateRequest)
    age, time = sent.find(lip.MaxAge), sent.find(lip.MaxResponseTime)
    height = sent.find(lip.AltitudeAccuracy)
    accuracy = sent.find(lip.PositionAccuracy) or lip.PositionAccuracy()
    return {
        "max_age_s": age.age_s if age else None,
        "accuracy_m": accuracy.required_m or accuracy.requested_m,
        "accuracy_required": accuracy.required_m is not None,
        "response_time_s": time.time_s if time else None,
        "altitude": height is not None,
        "altitude_accuracy_m": (height.required_m or height.requested_m) if height else None,
    }


def at_most(value: float | None, limit: float | None) -> bool:
    return limit is None or (value is not None and value <= limit)


def with_accuracy_missed(position: Position) -> Position:
    """A copy with result 15 (5.1.20), unless the radio has named a failure itself."""
    if position.result not in (None, lip.ResultCode.SUCCESS):
        return position
    return replace(position, result=lip.ResultCode.ACCURACY_NOT_ACHIEVED)


def satisfies(position: Position, locate: Locate, max_age_s: float, now: datetime) -> bool:
    """Whether the position is provably good enough. An unknown age or accuracy is not."""
    age_s = position.age_s(now)
    return (
        position.has_fix
        and age_s is not None
        and 0 <= age_s <= max_age_s
        and at_most(position.accuracy_m, locate.accuracy_m)
        and (position.altitude_m is not None or not locate.wants_altitude)
        and at_most(position.detail.get("altitude_uncertainty_m"), locate.altitude_accuracy_m)
    )


def covers(sent: Locate, wanted: Locate) -> bool:
    """Whether the answer to `sent` is as good as the radio's answer to `wanted` would be."""
    return (
        at_most(sent.max_age_s, wanted.max_age_s)
        and at_most(sent.accuracy_m, wanted.accuracy_m)
        and at_most(sent.altitude_accuracy_m, wanted.altitude_accuracy_m)
        and sent.accuracy_required >= wanted.accuracy_required
        and sent.altitude_accuracy_required >= wanted.altitude_accuracy_required
        and sent.wants_altitude >= wanted.wants_altitude
    )
