"""LIP location reports as positions."""

from datetime import datetime
from math import inf

from lipgate import lip

from .position import Arc, Ellipse, Position
from .times import time_of_fix

# Where LIP's scales end, and a report says only "more than this".
_TOP_SPEED_KMH = 1043.0
_TOP_ERROR_M = 200_000.0
# The results that say that the radio has no fix now (table 6.73).
_NO_FIX = (
    lip.ResultCode.POSITION_METHOD_FAILURE,
    lip.ResultCode.INSUFFICIENT_SATELLITES,
    lip.ResultCode.BAD_SATELLITE_GEOMETRY,
)


def position_from_report(
    report: lip.ShortReport | lip.LongReport, radio: str, received_at: datetime
) -> Position:
    """A report at 0°, 0° has no fix, whatever accuracy it claims: radios send that for none."""
    position = Position(
        radio=radio, time=received_at, received_at=received_at, reason=report.reason
    )
    if report.user_data is not None:
        position.detail["user_data"] = report.user_data
    if isinstance(report, lip.ShortReport):
        _read_short(position, report)
    else:
        _read_long(position, report)
    if position.speed_kmh == inf:
        position.speed_kmh, position.detail["speed_above_kmh"] = None, _TOP_SPEED_KMH
    if position.accuracy_m == inf:
        position.accuracy_m, position.detail["accuracy_above_m"] = None, _TOP_ERROR_M
    return position


def _read_short(position: Position, report: lip.ShortReport) -> None:
    position.max_age_s = report.max_age_s
    if report.longitude or report.latitude:
        position.longitude, position.latitude = report.longitude, report.latitude
        position.accuracy_m = report.position_error_m
        position.speed_kmh, position.heading_deg = report.speed_kmh, report.heading_deg


def _read_long(position: Position, report: lip.LongReport) -> None:
    if report.time_elapsed:
        position.max_age_s = report.time_elapsed.max_age_s
    if report.time_of_position:
        if moment := time_of_fix(report.time_of_position, position.received_at):
            position.time, position.time_source = moment, "radio"
        else:
            position.detail["time_of_position"] = lip.to_dict(report.time_of_position)
    location = report.location
    if location.longitude or location.latitude:
        _read_location(position, location)
    # Ignore the velocity of a 0°, 0° placeholder, but keep that of a report without a shape.
    if position.has_fix or location.shape == lip.Shape.NONE:
        _read_velocity(position, report.velocity)
    for element in report.elements:
        _read_element(position, element)
    position.last_known = position.has_fix and position.result in _NO_FIX


def _read_location(position: Position, location: lip.Location) -> None:
    detail = position.detail
    position.longitude, position.latitude = location.longitude, location.latitude
    position.altitude_m = location.altitude_m
    position.accuracy_m = location.uncertainty_m or location.position_error_m
    if location.angle_deg is not None:
        detail["ellipse"] = Ellipse(
            semi_major_m=location.semi_major_m,
            semi_minor_m=location.semi_minor_m,
            angle_deg=location.angle_deg,
        )
        position.accuracy_m = _larger(location.semi_major_m, location.semi_minor_m)
    if location.shape == lip.Shape.ARC:
        detail["arc"] = Arc(
            inner_radius_m=location.inner_radius_m,
            outer_radius_m=location.outer_radius_m,
            start_angle_deg=location.start_angle_deg,
            stop_angle_deg=location.stop_angle_deg,
        )
        position.accuracy_m = _larger(location.inner_radius_m, location.outer_radius_m)
    if location.confidence_percent is not None:
        detail["confidence_percent"] = location.confidence_percent
    if location.altitude_reference == lip.AltitudeReference.USER_DEFINED:
        detail["altitude_reference"] = "user_defined"
    if location.altitude_uncertainty_m is not None:
        detail["altitude_uncertainty_m"] = location.altitude_uncertainty_m


def _larger(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else max(first, second)


def _read_velocity(position: Position, velocity: lip.Velocity) -> None:
    detail = position.detail
    position.speed_kmh, position.heading_deg = velocity.speed_kmh, velocity.heading_deg
    sign = -1 if velocity.descending and velocity.vertical_speed_kmh else 1
    if velocity.vertical_speed_kmh == inf:
        detail["vertical_speed_beyond_kmh"] = sign * _TOP_SPEED_KMH
    elif velocity.vertical_speed_kmh is not None:
        detail["vertical_speed_kmh"] = sign * velocity.vertical_speed_kmh
    if velocity.speed_uncertainty_kmh is not None:
        detail["speed_uncertainty_kmh"] = velocity.speed_uncertainty_kmh
    if velocity.vertical_speed_uncertainty_kmh is not None:
        detail["vertical_speed_uncertainty_kmh"] = velocity.vertical_speed_uncertainty_kmh
    if velocity.heading_uncertainty_deg is not None:
        detail["heading_uncertainty_deg"] = velocity.heading_uncertainty_deg


def _read_element(position: Position, element: lip.Element) -> None:
    detail = position.detail
    match element:
        case lip.Result(code) if position.result is None:
            position.result = code
        case lip.StatusValue(value) if position.status is None:
            position.status = value
        case lip.MessageReference(number) if "message_reference" not in detail:
            detail["message_reference"] = number
        case lip.Terminal(address) if "terminal" not in detail:
            detail["terminal"] = lip.to_dict(address)
        case _:
            detail.setdefault("elements", []).append(lip.to_dict(element))
