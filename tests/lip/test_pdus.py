"""The mandatory part of each PDU, with bits taken field by field from the tables of clause 6.2."""

from math import inf

import pytest

from lipgate import lip
from tests.lip.wire import POINT, POINT_BITS, check, pack

SHORT_BITS = f"00 01 {POINT_BITS} 010 0010100 0011 0 10000001"
SHORT = lip.ShortReport(
    max_age_s=300,
    **POINT,
    position_error_m=200,
    speed_kmh=20,
    heading_deg=67.5,
    reason=lip.Reason.MAX_INTERVAL,
)

PDUS = {
    SHORT_BITS: SHORT,
    f"00 11 {POINT_BITS} 111 1111111 1111 1 11001010": lip.ShortReport(**POINT, user_data=202),
    "01 0011 00 0000 000 1 0 00000010": lip.LongReport(
        acknowledge=True, reason=lip.Reason.EMERGENCY
    ),
    "01 0011 00 0000 000 0 1 00000000": lip.LongReport(user_data=0),
    "01 0100 00000000": lip.ReportAcknowledgement(),
    "01 0100 10000010": lip.ReportAcknowledgement(reserved=130),
    "01 0101 0 1 0011101 10": lip.BasicParametersRequest(
        acknowledge=True, min_interval_s=300, report_type=lip.ReportType.LONG_TIME_OF_POSITION
    ),
    "01 0101 1 00011000 10000000 0000001 01": lip.BasicParametersResponse(
        result=lip.ResultCode.ACCEPTED,
        enabled=lip.EnableFlags(reporting=True),
        min_interval_s=20,
        report_type=lip.ReportType.LONG_TIME_ELAPSED,
    ),
    "01 1001 0": lip.ReportParametersRequest(),
    "01 1001 1 00010111 01000000 0111011 11": lip.ReportParametersResponse(
        result=lip.ResultCode.PARAMETERS_MODIFIED,
        enabled=lip.EnableFlags(reporting=False, backlog=True),
        min_interval_s=1200,
        report_type=lip.ReportType.SHORT,
    ),
    "01 0110 0 1 01": lip.AddTriggerRequest(
        acknowledge=True, report_type=lip.ReportType.LONG_TIME_ELAPSED
    ),
    "01 0110 1 00011010 11": lip.AddTriggerResponse(
        result=lip.ResultCode.TRIGGERS_NOT_SUPPORTED, report_type=lip.ReportType.SHORT
    ),
    "01 0111 0 1": lip.RemoveTriggerRequest(acknowledge=True),
    "01 0111 1 00010101": lip.RemoveTriggerResponse(result=lip.ResultCode.NO_SUCH_REQUEST),
    "01 1000 0": lip.ReportTriggersRequest(),
    "01 1000 1 00000001 11000000 10": lip.ReportTriggersResponse(
        result=lip.ResultCode.SYSTEM_FAILURE,
        enabled=lip.EnableFlags(reporting=True, backlog=True),
        report_type=lip.ReportType.LONG_TIME_OF_POSITION,
    ),
    "01 1010 0 1 00000101": lip.EnableReportingRequest(
        acknowledge=True, enabled=lip.EnableFlags(reporting=False, reserved=5)
    ),
    # Table 6.15 prints the seventh bit as 0.
    "01 1010 1 10000000": lip.EnableReportingResponse(enabled=lip.EnableFlags(reporting=True)),
    "01 0001 0 10": lip.ImmediateRequest(report_type=lip.ReportType.LONG_TIME_OF_POSITION),
    "01 1011 0 1 1010": lip.TemporaryControlRequest(
        acknowledge=True, validity=lip.Validity.MINUTES_30
    ),
    "01 1011 1 1": lip.TemporaryControlResponse(started=True),
    "01 1011 1 0": lip.TemporaryControlResponse(started=False),
}

TIMES = {
    "00": {},
    "01 10": {"time_elapsed": lip.TimeElapsed(1800)},
    "01 11": {"time_elapsed": lip.TimeElapsed(None)},
    "10 11100 10111 111011 000001": {"time_of_position": lip.DayTime(28, 23, 59, 1)},
    "10 00000 11111 111100 111111": {"time_of_position": lip.DayTime(0, 31, 60, 63)},
}

ELLIPSE_BITS = "000010 000001 00100000"
ELLIPSE = {"semi_major_m": 3.2, "semi_minor_m": 2, "angle_deg": 45, "confidence_percent": 95}
ALTITUDE_BITS = "1 10010110001"
ALTITUDE = {"altitude_reference": lip.AltitudeReference.USER_DEFINED, "altitude_m": 1000}

# The code of table 6.55, the size that table 6.45 gives, and what follows the coordinates.
SHAPES = [
    ("0001", 49, "", "POINT", {}),
    ("0010", 55, "000010", "CIRCLE", {"uncertainty_m": 3.2}),
    ("0011", 72, f"{ELLIPSE_BITS} 100", "ELLIPSE", ELLIPSE),
    ("0100", 61, ALTITUDE_BITS, "POINT_ALTITUDE", ALTITUDE),
    ("0101", 67, f"000001 {ALTITUDE_BITS}", "CIRCLE_ALTITUDE", {"uncertainty_m": 2, **ALTITUDE}),
    ("0110", 84, f"{ELLIPSE_BITS} {ALTITUDE_BITS} 100", "ELLIPSE_ALTITUDE", ELLIPSE | ALTITUDE),
    (
        "0111",
        70,
        f"000001 {ALTITUDE_BITS} 011",
        "CIRCLE_ALTITUDE_UNCERTAINTY",
        {"uncertainty_m": 2, **ALTITUDE, "altitude_uncertainty_m": 15},
    ),
    (
        "1000",
        87,
        f"{ELLIPSE_BITS} {ALTITUDE_BITS} 011 100",
        "ELLIPSE_ALTITUDE_UNCERTAINTY",
        {**ELLIPSE, **ALTITUDE, "altitude_uncertainty_m": 15},
    ),
    (
        "1001",
        100,
        "0000000000110010 0000000111110100 11000000 00010000 001",
        "ARC",
        {
            "inner_radius_m": 100,
            "outer_radius_m": 1000,
            "start_angle_deg": 270,
            "stop_angle_deg": 22.5,
            "confidence_percent": 68,
        },
    ),
    ("1010", 52, "110", "POINT_ERROR", {"position_error_m": inf}),
]

SPEED = {"speed_kmh": 25, "speed_uncertainty_kmh": 3}
VERTICAL = {"descending": True, "vertical_speed_kmh": 6, "vertical_speed_uncertainty_kmh": 12}
HEADING = {"heading_deg": 90, "heading_uncertainty_deg": 48}
VELOCITIES = [
    ("000", "NONE", {}),
    ("001 0011001", "SPEED", {"speed_kmh": 25}),
    ("010 0011001 001", "SPEED_UNCERTAINTY", SPEED),
    (
        "011 0011001 0 0000110",
        "VERTICAL",
        {"speed_kmh": 25, "descending": False, "vertical_speed_kmh": 6},
    ),
    ("100 0011001 001 1 0000110 011", "VERTICAL_UNCERTAINTY", SPEED | VERTICAL),
    ("101 0011001 01000000", "HEADING", {"speed_kmh": 25, "heading_deg": 90}),
    ("110 0011001 001 01000000 101", "HEADING_UNCERTAINTY", SPEED | HEADING),
    (
        "111 0011001 001 1 0000110 011 01000000 101",
        "VERTICAL_HEADING_UNCERTAINTY",
        SPEED | VERTICAL | HEADING,
    ),
]


@pytest.mark.parametrize(("bits", "pdu"), PDUS.items(), ids=lambda v: type(v).__name__)
def test_pdu(bits, pdu):
    check(bits, pdu)


@pytest.mark.parametrize("bits", [bits for bits in PDUS if bits.startswith("01")])
def test_any_long_pdu_carries_any_element(bits):
    pdu = lip.decode(pack(f"{bits} 00110 001000 00101010"))
    assert type(pdu) is type(PDUS[bits])
    assert pdu.elements == (lip.MessageReference(42),)


@pytest.mark.parametrize(("bits", "time"), TIMES.items())
def test_time_type(bits, time):
    check(f"01 0011 {bits} 0000 000 0 1 10000001", lip.LongReport(**time, user_data=129))


@pytest.mark.parametrize(("code", "size", "bits", "shape", "fields"), SHAPES)
def test_shape(code, size, bits, shape, fields):
    location = lip.Location(shape=lip.Shape[shape], **POINT, **fields)
    text = f"01 0011 00 {code} {POINT_BITS} {bits} 000 0 1 10000001"
    check(text, lip.LongReport(location=location, user_data=129))
    with pytest.raises(lip.TruncatedError) as caught:
        lip.decode(pack(text), 12 + size)
    assert caught.value.bit_offset == 12 + size


@pytest.mark.parametrize(("bits", "kind", "fields"), VELOCITIES)
def test_velocity_type(bits, kind, fields):
    velocity = lip.Velocity(type=lip.VelocityType[kind], **fields)
    check(f"01 0011 00 0000 {bits} 0 1 10000001", lip.LongReport(velocity=velocity, user_data=129))


def test_time_comes_before_location_and_location_before_velocity():
    check(
        f"01 0011 01 00 0001 {POINT_BITS} 001 0000011 1 0 00100000",
        lip.LongReport(
            time_elapsed=lip.TimeElapsed(5),
            location=lip.Location(shape=lip.Shape.POINT, **POINT),
            velocity=lip.Velocity(type=lip.VelocityType.SPEED, speed_kmh=3),
            acknowledge=True,
            reason=lip.Reason.IMMEDIATE_REQUEST,
        ),
    )


def test_altitude_is_above_wgs84_and_motion_is_upwards_unless_stated():
    report = lip.LongReport(
        location=lip.Location(shape=lip.Shape.POINT_ALTITUDE, **POINT, altitude_m=-200),
        velocity=lip.Velocity(type=lip.VelocityType.VERTICAL, speed_kmh=0, vertical_speed_kmh=1),
        user_data=1,
    )
    bits = f"01 0011 00 0100 {POINT_BITS} 0 00000000001 011 0000000 0 0000001 0 1 00000001"
    assert lip.encode(report) == pack(bits)


@pytest.mark.parametrize(
    ("speed_bits", "speed", "heading"),
    [("0000000", 0, None), ("1111111", None, None), ("0000001", 1, 337.5)],
)
def test_last_compass_code_is_a_heading_only_when_moving(speed_bits, speed, heading):
    report = lip.ShortReport(**POINT, speed_kmh=speed, heading_deg=heading, user_data=1)
    check(f"00 11 {POINT_BITS} 111 {speed_bits} 1111 1 00000001", report)


@pytest.mark.parametrize("length", [None, 84, 88])
@pytest.mark.parametrize("fill", "01")
def test_sds_length_counts_the_protocol_id(length, fill):
    assert lip.decode_sds(pack(f"00001010 {SHORT_BITS}", fill), length) == SHORT


def test_sds_is_written_with_the_protocol_id():
    assert lip.encode_sds(SHORT) == pack(f"00001010 {SHORT_BITS}")


def test_short_report_can_itself_begin_with_0a():
    data = pack(f"00 00 1010{'0' * 21} 01{'0' * 22} 111 1111111 1111 1 00000001")
    expected = lip.ShortReport(max_age_s=5, longitude=-135, latitude=45, user_data=1)
    assert lip.decode(data) == lip.decode_sds(b"\x0a" + data) == expected
