"""The report that a radio builds from its fix and the parameters in force (5.3.3, 5.3.4)."""

from dataclasses import replace
from datetime import UTC, datetime

from lipgate import lip
from lipgate.model.long_reports import velocity_type
from lipgate.model.times import day_time

from .movement import Fix, travel
from .parameters import Parameters

_ALTITUDE_UNCERTAINTY_M = 15.0
_MOTION_UNCERTAINTY = 3.0


def short_report(fix: Fix | None, reason: lip.Reason) -> lip.ShortReport:
    if fix is None:
        # Table 6.1 cannot leave the position out, so real radios send 0,0.
        return lip.ShortReport(longitude=0, latitude=0, reason=reason)
    return lip.ShortReport(
        max_age_s=5,
        longitude=fix.longitude,
        latitude=fix.latitude,
        position_error_m=fix.accuracy_m,
        speed_kmh=fix.speed_kmh,
        heading_deg=fix.heading_deg,
        reason=reason,
    )


def build_report(
    fix: Fix | None,
    reason: lip.Reason,
    parameters: Parameters,
    fix_time: float,
    elements: tuple[lip.Element, ...] = (),
    *,
    acknowledge: bool = False,
) -> lip.ShortReport | lip.LongReport:
    if fix is None:
        no_fix = lip.Result(lip.ResultCode.INSUFFICIENT_SATELLITES)
        return lip.LongReport(acknowledge=acknowledge, reason=reason, elements=(no_fix, *elements))
    wanted = parameters.find(lip.PositionAccuracy) or lip.PositionAccuracy()
    if wanted.required_m is not None and fix.accuracy_m > wanted.required_m:
        elements = (lip.Result(lip.ResultCode.ACCURACY_NOT_ACHIEVED), *elements)
    if parameters.report_type == lip.ReportType.SHORT and not elements and not acknowledge:
        return short_report(fix, reason)
    is_elapsed = parameters.report_type in (lip.ReportType.LONG_TIME_ELAPSED, lip.ReportType.SHORT)
    is_timed = parameters.report_type == lip.ReportType.LONG_TIME_OF_POSITION
    return lip.LongReport(
        time_elapsed=lip.TimeElapsed(5) if is_elapsed else None,
        time_of_position=day_time(datetime.fromtimestamp(fix_time, UTC)) if is_timed else None,
        location=_location(fix, wanted, parameters.find(lip.AltitudeAccuracy)),
        velocity=_velocity(fix, parameters),
        acknowledge=acknowledge,
        reason=reason,
        elements=elements,
    )


def with_shape(report: lip.LongReport, fix: Fix, shape: lip.Shape) -> lip.LongReport:
    """An ellipse lies along the heading. An arc is drawn around a mast to the south-west."""
    location = lip.Location(
        shape=shape, longitude=fix.longitude, latitude=fix.latitude, confidence_percent=95
    )
    if shape == lip.Shape.ARC:
        longitude, latitude = travel(fix.longitude, fix.latitude, 225, 400)
        location = replace(location, longitude=longitude, latitude=latitude)
        location = replace(location, inner_radius_m=300, outer_radius_m=500)
        location = replace(location, start_angle_deg=10, stop_angle_deg=80)
    else:
        angle_deg = fix.heading_deg % 180
        location = replace(location, semi_major_m=240, semi_minor_m=80, angle_deg=angle_deg)
    return replace(report, location=location)


def _location(
    fix: Fix, wanted: lip.PositionAccuracy, altitude: lip.AltitudeAccuracy | None
) -> lip.Location:
    # 5.1.20: an accuracy that was not achieved is reported even if nobody asked for it.
    missed = any(
        m is not None and fix.accuracy_m > m for m in (wanted.requested_m, wanted.required_m)
    )
    with_altitude_uncertainty = altitude is not None and altitude.with_uncertainty
    is_circle = wanted.with_uncertainty or missed or with_altitude_uncertainty
    if with_altitude_uncertainty:
        shape = lip.Shape.CIRCLE_ALTITUDE_UNCERTAINTY
    elif altitude:
        shape = lip.Shape.CIRCLE_ALTITUDE if is_circle else lip.Shape.POINT_ALTITUDE
    else:
        shape = lip.Shape.CIRCLE if is_circle else lip.Shape.POINT
    return lip.Location(
        shape=shape,
        longitude=fix.longitude,
        latitude=fix.latitude,
        uncertainty_m=fix.accuracy_m if is_circle else None,
        altitude_m=fix.altitude_m if altitude else None,
        altitude_uncertainty_m=_ALTITUDE_UNCERTAINTY_M if with_altitude_uncertainty else None,
    )


def _velocity(fix: Fix, parameters: Parameters) -> lip.Velocity:
    speed, heading = parameters.find(lip.SpeedAccuracy), parameters.find(lip.HeadingAccuracy)
    vertical = parameters.find(lip.VerticalSpeedAccuracy)
    if not (speed or heading or vertical):
        return lip.Velocity()
    uncertain = any(each and each.with_uncertainty for each in (speed, heading, vertical))
    kind = velocity_type(bool(heading), bool(vertical), uncertain)
    uncertain |= kind == lip.VelocityType.VERTICAL_HEADING_UNCERTAINTY
    uncertainty = _MOTION_UNCERTAINTY if uncertain else None
    return lip.Velocity(
        type=kind,
        speed_kmh=fix.speed_kmh,
        speed_uncertainty_kmh=uncertainty,
        vertical_speed_kmh=0.0 if vertical else None,
        vertical_speed_uncertainty_kmh=uncertainty if vertical else None,
        heading_deg=fix.heading_deg if heading else None,
        heading_uncertainty_deg=uncertainty if heading else None,
    )
