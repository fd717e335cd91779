"""A position as a LIP long report. What LIP cannot express is left out, never made up."""

from datetime import datetime, timedelta
from math import inf

from lipgate import lip

from .position import Position
from .times import day_time

_TOP_UNCERTAINTY_M, _TOP_RADIUS_M, _TOP_HEIGHT_UNCERTAINTY_M = 404_000, 131_070, 300
_LAST_STEP_M = 403_800
_LOWEST_M, _TOP_MOTION_UNCERTAINTY, _LEAST_CONFIDENCE = -200, 96, 50
_FRESH_S, _TOP_ELAPSED_S, _LONGEST_AGO = 5, 1800, timedelta(days=27)


def report_from_position(
    position: Position, reason: lip.Reason, now: datetime, terminal: lip.Address | None = None
) -> lip.LongReport:
    elements: list[lip.Element] = []
    if position.result is not None:
        elements.append(lip.Result(position.result))
    if position.status is not None:
        elements.append(lip.StatusValue(position.status))
    if terminal:
        elements.append(lip.Terminal(terminal))
    # The time of reception stands for the time of the fix only if the fix was fresh then.
    is_timed = position.time_source == "radio" or (position.max_age_s or inf) <= _FRESH_S
    # LIP's time has no month, so an older time would be mistaken for a recent one.
    is_timed &= now - position.time < _LONGEST_AGO
    age_s = position.age_s(now)
    elapsed = lip.TimeElapsed(_up_to(age_s if age_s is None else max(age_s, 0), _TOP_ELAPSED_S))
    return lip.LongReport(
        time_of_position=day_time(position.time) if is_timed else None,
        time_elapsed=None if is_timed else elapsed,
        location=_location(position) if position.has_fix else lip.Location(),
        velocity=_velocity(position),
        reason=reason,
        elements=tuple(elements),
    )


def _up_to(value: float | None, top: float) -> float | None:
    return value if value is not None and value <= top else None


def _uncertainty(metres: float | None) -> float | None:
    """Table 6.25 calls its last step "less than 404 km", and its formula gives a little less."""
    return None if metres is None or metres > _TOP_UNCERTAINTY_M else min(metres, _LAST_STEP_M)


def _location(position: Position) -> lip.Location:
    detail, shapes = position.detail, lip.Shape
    longitude, latitude = position.longitude, position.latitude
    confidence = detail.get("confidence_percent")
    confidence = confidence if confidence and confidence >= _LEAST_CONFIDENCE else None
    arc, ellipse = detail.get("arc"), detail.get("ellipse")
    if arc and max(arc["inner_radius_m"] or 0, arc["outer_radius_m"] or 0) <= _TOP_RADIUS_M:
        return lip.Location(
            shape=shapes.ARC,
            longitude=longitude,
            latitude=latitude,
            confidence_percent=confidence,
            **arc,
        )
    altitude_m = position.altitude_m
    altitude_m = altitude_m if altitude_m is not None and altitude_m >= _LOWEST_M else None
    height_uncertainty = _up_to(detail.get("altitude_uncertainty_m"), _TOP_HEIGHT_UNCERTAINTY_M)
    accuracy_m = _uncertainty(position.accuracy_m)
    level = 0 if altitude_m is None else 1 if height_uncertainty is None else 2
    if ellipse:
        family = [shapes.ELLIPSE, shapes.ELLIPSE_ALTITUDE, shapes.ELLIPSE_ALTITUDE_UNCERTAINTY]
    elif accuracy_m is not None or level == 2:
        family = [shapes.CIRCLE, shapes.CIRCLE_ALTITUDE, shapes.CIRCLE_ALTITUDE_UNCERTAINTY]
    else:
        family = [shapes.POINT, shapes.POINT_ALTITUDE]
    is_user_defined = level and "altitude_reference" in detail
    return lip.Location(
        shape=family[level],
        longitude=longitude,
        latitude=latitude,
        uncertainty_m=None if ellipse else accuracy_m,
        semi_major_m=_uncertainty(ellipse["semi_major_m"]) if ellipse else None,
        semi_minor_m=_uncertainty(ellipse["semi_minor_m"]) if ellipse else None,
        angle_deg=ellipse["angle_deg"] if ellipse else None,
        confidence_percent=confidence if ellipse else None,
        altitude_reference=lip.AltitudeReference.USER_DEFINED if is_user_defined else None,
        altitude_m=altitude_m,
        altitude_uncertainty_m=height_uncertainty if level == 2 else None,
    )


def velocity_type(has_heading: bool, has_vertical: bool, is_uncertain: bool) -> lip.VelocityType:
    """Table 6.92. The only type with both a heading and a vertical speed has uncertainties."""
    kinds = lip.VelocityType
    if has_heading and has_vertical:
        return kinds.VERTICAL_HEADING_UNCERTAINTY
    if has_heading:
        return kinds.HEADING_UNCERTAINTY if is_uncertain else kinds.HEADING
    if has_vertical:
        return kinds.VERTICAL_UNCERTAINTY if is_uncertain else kinds.VERTICAL
    return kinds.SPEED_UNCERTAINTY if is_uncertain else kinds.SPEED


def _velocity(position: Position) -> lip.Velocity:
    detail = position.detail
    vertical, heading = detail.get("vertical_speed_kmh"), position.heading_deg
    if position.speed_kmh is None and vertical is None and heading is None:
        return lip.Velocity()
    of_speed = _up_to(detail.get("speed_uncertainty_kmh"), _TOP_MOTION_UNCERTAINTY)
    of_vertical = _up_to(detail.get("vertical_speed_uncertainty_kmh"), _TOP_MOTION_UNCERTAINTY)
    of_heading = _up_to(detail.get("heading_uncertainty_deg"), _TOP_MOTION_UNCERTAINTY)
    of_vertical = None if vertical is None else of_vertical
    of_heading = None if heading is None else of_heading
    is_uncertain = (of_speed, of_vertical, of_heading) != (None, None, None)
    return lip.Velocity(
        type=velocity_type(heading is not None, vertical is not None, is_uncertain),
        speed_kmh=position.speed_kmh,
        speed_uncertainty_kmh=of_speed,
        descending=None if vertical is None else vertical < 0,
        vertical_speed_kmh=None if vertical is None else abs(vertical),
        vertical_speed_uncertainty_kmh=of_vertical,
        heading_deg=heading,
        heading_uncertainty_deg=of_heading,
    )
