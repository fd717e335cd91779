"""PDUs built from values that the tables print, so that no rounding applies."""

from dataclasses import replace
from math import inf

from hypothesis import strategies as st

from lipgate import lip


def one(*values):
    return st.sampled_from(values)


def unsigned(width):
    return st.integers(0, (1 << width) - 1)


def code(kind, width):
    return st.sampled_from(kind) | unsigned(width).map(kind)


def tuples(items, most):
    return st.lists(items, max_size=most).map(tuple)


def build(kind, /, **fields):
    """Unlike `st.builds`, this takes constants too."""
    drawn = {k: v if isinstance(v, st.SearchStrategy) else st.just(v) for k, v in fields.items()}
    return st.fixed_dictionaries(drawn).map(lambda values: kind(**values))


def variants(kind, selector, codes, cases, **common):
    return st.one_of(
        build(kind, **{selector: codes(number)}, **common, **fields)
        for number, fields in cases.items()
    )


flag = st.booleans()
point = {
    "longitude": st.integers(-(2**24), 2**24 - 1).map(lambda k: round(k * 360 / 2**25, 7)),
    "latitude": st.integers(-(2**23), 2**23 - 1).map(lambda k: round(k * 180 / 2**24, 7)),
}
angle = unsigned(8).map(lambda k: k * 360 / 256)
radius = unsigned(16).map(lambda k: 2 * k)
metres, speed = one(1, 2, 3.2, None), one(0, 28, 40.6, 99.5, inf, None)
doubling, error = one(1.5, 12, 96, None), one(2, 2000, inf, None)
elapsed = one(5, 300, 1800, None)
day_time = st.builds(lip.DayTime, unsigned(5), unsigned(5), unsigned(6), unsigned(6))
opaque = st.binary(min_size=1, max_size=134).map(lip.Bits.from_bytes) | unsigned(13).map(
    lambda value: lip.Bits(value, 13)
)

circle = point | {"uncertainty_m": metres}
confidence = {"confidence_percent": one(50, 99.9, None)}
ellipse = point | confidence | {"semi_major_m": metres, "semi_minor_m": metres, "angle_deg": angle}
height = {"altitude_reference": code(lip.AltitudeReference, 1), "altitude_m": one(-200, 2525, None)}
vague_height = height | {"altitude_uncertainty_m": one(1, 300, None)}
arc = {"inner_radius_m": radius, "outer_radius_m": radius}
arc |= {"start_angle_deg": angle, "stop_angle_deg": angle}
SHAPES = [{}, point, circle, ellipse, point | height, circle | height, ellipse | height]
SHAPES += [circle | vague_height, ellipse | vague_height, point | arc | confidence]
SHAPES += [point | {"position_error_m": error}]

level = {"speed_kmh": speed}
vague_level = level | {"speed_uncertainty_kmh": doubling}
climb = {"descending": flag, "vertical_speed_kmh": speed}
vague_climb = climb | {"vertical_speed_uncertainty_kmh": doubling}
vague_heading = {"heading_deg": angle, "heading_uncertainty_deg": doubling}
VELOCITIES = [{}, level, vague_level, level | climb, vague_level | vague_climb]
VELOCITIES += [level | {"heading_deg": angle}, vague_level | vague_heading]
VELOCITIES += [vague_level | vague_climb | vague_heading]

ssi = {"ssi": unsigned(24)}
tsi = ssi | {"mcc": unsigned(10), "mnc": unsigned(14)}
number = {"number": st.text("0123456789*#+", max_size=30)}
gsm = {"text_coding": lip.TextCoding.GSM_7BIT, "name": st.text("aZ 9Äñ€[", max_size=30)}
utf_16 = {"text_coding": lip.TextCoding.UTF_16_BE, "name": st.text("a東🚒\0", max_size=30)}
ADDRESSES = {0: {}, 1: ssi, 2: tsi, 8: number, 9: ssi | number, 10: tsi | number}
ADDRESSES |= {3: {"ip": st.ip_addresses(v=4).map(str)}, 4: {"ip": st.ip_addresses(v=6).map(str)}}
addresses = variants(lip.Address, "type", lip.AddressType, ADDRESSES | {11: gsm, 12: utf_16})

KEYS = {0: {}, 4: {"status": unsigned(16)}, 17: point, 18: point, 19: {"sds_value": unsigned(16)}}
TRIGGERS = KEYS | {18: point | {"radius_m": one(2, inf)}, 21: {"detection_interval_s": one(0, 330)}}
TRIGGERS |= {129: {"interval_s": one(30, 36_000)}, 130: {"distance_m": one(100, 24_000)}}

wanted, wanted_m = one(None, 3, 96, inf), one(None, 1, 2, inf)
elements = st.one_of(
    build(lip.HeadingAccuracy, with_uncertainty=flag, requested_deg=wanted, required_deg=wanted),
    build(lip.SpeedAccuracy, requested_kmh=wanted, required_kmh=wanted),
    build(lip.VerticalSpeedAccuracy, requested_kmh=wanted, required_kmh=wanted),
    build(lip.PositionAccuracy, any_shape=flag, requested_m=wanted_m, required_m=wanted_m),
    build(lip.AltitudeAccuracy, requested_m=wanted_m, required_m=wanted_m),
    build(lip.ExtendedUserData, data=opaque),
    build(lip.UnknownElement, identifier=one(10, 18, 24, 31), data=opaque),
    build(lip.Destination, address=addresses),
    build(lip.Terminal, address=addresses),
    build(lip.MaxAge, age_s=one(1, 210, inf)),
    build(lip.Result, code=code(lip.ResultCode, 8)),
    build(lip.StopTime, time=day_time),
    build(
        lip.TriggerRemoval,
        triggers=tuples(variants(lip.TriggerKey, "type", lip.TriggerType, KEYS), 4),
    ),
)
triggers = variants(
    lip.Trigger, "type", lip.TriggerType, TRIGGERS, recurring=flag, elements=tuples(elements, 2)
)

report_type, result = code(lip.ReportType, 2), code(lip.ResultCode, 8)
enabled = build(lip.EnableFlags, reporting=flag, backlog=flag, reserved=unsigned(6))
basic = {"min_interval_s": one(10, 330, 5280), "report_type": report_type}
ADDITIONAL = [{"reason": code(lip.Reason, 8)}, {"user_data": unsigned(8)}]
TIMES = [{}, {"time_elapsed": st.builds(lip.TimeElapsed, elapsed)}, {"time_of_position": day_time}]
fix = {
    "location": variants(lip.Location, "shape", lip.Shape, dict(enumerate(SHAPES))),
    "velocity": variants(lip.Velocity, "type", lip.VelocityType, dict(enumerate(VELOCITIES))),
}
short_fix = point | {"max_age_s": elapsed, "position_error_m": error, "speed_kmh": speed}

short_reports = st.one_of(
    build(lip.ShortReport, **short_fix, heading_deg=one(0, 22.5, 315), **data)
    for data in ADDITIONAL
)
long_pdus = st.one_of(
    *(build(lip.LongReport, **time, **fix, **data) for time in TIMES for data in ADDITIONAL),
    build(lip.ImmediateRequest, report_type=report_type),
    build(lip.BasicParametersRequest, acknowledge=flag, **basic),
    build(lip.ReportParametersResponse, result=result, enabled=enabled, **basic),
    build(lip.AddTriggerRequest, acknowledge=flag, report_type=report_type),
    build(lip.RemoveTriggerResponse, result=result),
    build(lip.EnableReportingRequest, acknowledge=flag, enabled=enabled),
    build(lip.TemporaryControlRequest, validity=code(lip.Validity, 4)),
)
pdus = short_reports | st.builds(
    lambda pdu, first, last: replace(pdu, elements=first + last),
    long_pdus,
    tuples(elements, 3),
    tuples(triggers, 2),
)
