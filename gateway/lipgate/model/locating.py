"""A locate request as LIP, and how well a position satisfies it."""

from dataclasses import replace
from datetime import datetime, timedelta
from math import inf
from typing import Literal

from typing_extensions import TypedDict

from lipgate import lip

from .position import Position
from .requests import Locate

ROUND_TRIP_S = 2
"""The time that the request and its answer spend on the air, within the caller's timeout."""
FRESH_S = 5.0
"""The least age that a short report can prove. A `max_age_s` of 0 is met by such a fix."""

# The least that LIP can ask for.
_LEAST_AGE_S = _LEAST_ACCURACY_M = 1
_OLD = timedelta(minutes=5)
_CODES = lip.ResultCode
_NOT_UNDERSTOOD = frozenset(
    {
        _CODES.UNSUPPORTED_VERSION,
        _CODES.SYNTAX_ERROR,
        _CODES.ELEMENT_NOT_SUPPORTED,
        _CODES.SERVICE_NOT_SUPPORTED,
        _CODES.VALUE_NOT_SUPPORTED,
    }
)

Unmet = Literal["max_age_s", "accuracy_m", "altitude", "altitude_accuracy_m"]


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
        response_time_s = max(locate.timeout_s - ROUND_TRIP_S, 0)
    elements.append(lip.MaxResponseTime(response_time_s))
    report_type = lip.ReportType.LONG_TIME_OF_POSITION if is_long else lip.ReportType.SHORT
    return lip.ImmediateRequest(report_type=report_type, elements=tuple(elements))


def answered_within(request: lip.ImmediateRequest, left_s: float) -> lip.ImmediateRequest:
    """The request with its response time cut to the time that is left."""
    most_s = max(left_s - ROUND_TRIP_S, 0)
    elements = (
        lip.MaxResponseTime(min(e.time_s, most_s)) if isinstance(e, lip.MaxResponseTime) else e
        for e in request.elements
    )
    return replace(request, elements=tuple(elements))


def is_refusal(report: Position) -> bool:
    """Whether the radio refuses the form of a request, and so might answer a simpler one."""
    return not report.has_fix and report.result in _NOT_UNDERSTOOD


def simplified(request: lip.ImmediateRequest) -> lip.ImmediateRequest | None:
    """The request without its optional elements, or else one for a short report."""
    if request.elements:
        return replace(request, elements=())
    is_short = request.report_type == lip.ReportType.SHORT
    return None if is_short else replace(request, report_type=lip.ReportType.SHORT)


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


def unmet(position: Position, locate: Locate) -> list[Unmet]:
    """The request's fields that the fix does not provably meet when it is received."""
    age_s = None if position.last_known else position.age_s(position.received_at)
    height_m = position.detail.get("altitude_uncertainty_m")
    met: dict[Unmet, bool] = {
        "max_age_s": at_most(age_s, FRESH_S if locate.max_age_s == 0 else locate.max_age_s),
        "accuracy_m": at_most(position.accuracy_m, locate.accuracy_m),
        "altitude": position.altitude_m is not None or not locate.altitude,
        "altitude_accuracy_m": at_most(
            None if position.altitude_m is None else height_m, locate.altitude_accuracy_m
        ),
    }
    return [name for name, is_met in met.items() if not is_met]


def misses_requirement(position: Position, locate: Locate) -> bool:
    missed = unmet(position, locate)
    return (locate.accuracy_required and "accuracy_m" in missed) or (
        locate.altitude_accuracy_required and "altitude_accuracy_m" in missed
    )


def satisfies(position: Position, locate: Locate, max_age_s: float, now: datetime) -> bool:
    """Whether the position is provably good enough. An unknown age or accuracy is not."""
    age_s = position.age_s(now)
    return (
        position.has_fix
        and not position.last_known
        and age_s is not None
        and 0 <= age_s <= max_age_s
        and not unmet(position, locate)
    )


def is_current(report: Position) -> bool:
    """Whether it has a fix that is neither a last known one nor provably minutes old."""
    is_old = report.received_at - report.latest_time >= _OLD
    return report.has_fix and not report.last_known and not is_old


def merit(report: Position, locate: Locate) -> tuple[object, ...]:
    """Of two reports, the one with the greater merit is the better answer.

    A current fix comes first. Failing that, the radio's own answer counts for more than an old
    fix that it sent for another reason, even if the answer is that it has no fix.
    """
    missed, is_marked = unmet(report, locate), report.reason == lip.Reason.IMMEDIATE_REQUEST
    return (
        is_current(report),
        is_current(report) or (is_marked and not is_refusal(report)),
        report.has_fix,
        -len(missed),
        -(report.accuracy_m or inf) if "accuracy_m" in missed else 0,
        is_marked and not is_refusal(report),
        report.latest_time,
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
