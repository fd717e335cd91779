"""The data of each type 5 element (table 6.88): identifier, length, then the fields."""

from math import inf

import pytest

from lipgate import lip
from tests.lip.wire import POINT, POINT_BITS, check_elements

Type = lip.TriggerType
SSI_BITS, SSI = "0001 000000000000010011010010", lip.Address(type=lip.AddressType.SSI, ssi=1234)

ELEMENTS = {
    "00000 000011 0 00": lip.HeadingAccuracy(),
    "00000 000110 1 01 010": lip.HeadingAccuracy(with_uncertainty=True, requested_deg=6),
    "00000 000110 0 10 100": lip.HeadingAccuracy(required_deg=24),
    "00000 001001 0 11 001 111": lip.HeadingAccuracy(requested_deg=3, required_deg=inf),
    "00001 000101 00110": lip.ExtendedUserData(lip.Bits(6, 5)),
    "00010 000100 0 1 00": lip.PositionAccuracy(any_shape=True),
    "00010 001010 1 0 01 000001": lip.PositionAccuracy(with_uncertainty=True, requested_m=2),
    "00010 001010 0 0 10 111111": lip.PositionAccuracy(required_m=inf),
    "00010 010000 0 0 11 000000 000010": lip.PositionAccuracy(requested_m=1, required_m=3.2),
    "00011 001001 1 11 000 110": lip.SpeedAccuracy(
        with_uncertainty=True, requested_kmh=1.5, required_kmh=96
    ),
    f"00100 011100 {SSI_BITS}": lip.Destination(SSI),
    "00101 000100 1 0 00": lip.AltitudeAccuracy(with_uncertainty=True),
    "00101 001010 0 1 11 010 100": lip.AltitudeAccuracy(
        reference=lip.AltitudeReference.USER_DEFINED, requested_m=5, required_m=50
    ),
    "00110 001000 11111110": lip.MessageReference(254),
    "00111 000111 0011110": lip.MaxAge(35),
    "01000 000111 0000010": lip.MaxResponseTime(4),
    "01001 000010 01": lip.EnableLifetime(lip.Lifetime.UNTIL_ATTACH),
    "01011 000010 10": lip.RequestPriority(lip.Priority.HIGH),
    "01100 001000 11001001": lip.Result(lip.ResultCode.BAD_SATELLITE_GEOMETRY),
    "01101 010000 0001001000110100": lip.SdsValue(0x1234),
    "01110 010110 00001 00010 000011 000100": lip.StartTime(lip.DayTime(1, 2, 3, 4)),
    "01111 010000 1000000000000101": lip.StatusValue(0x8005),
    "10000 010110 11111 10111 111011 111010": lip.StopTime(lip.DayTime(31, 23, 59, 58)),
    f"10001 011100 {SSI_BITS}": lip.Terminal(SSI),
    "10101 001001 0 11 011 101": lip.VerticalSpeedAccuracy(requested_kmh=12, required_kmh=48),
    "10111 001010 0000000110": lip.BacklogAvailable(6),
    "10111 001010 1111111111": lip.BacklogAvailable(1023),
}

TEMPORARY = [
    ("001010 000 0000100", lip.TemporaryType.MIN_DISTANCE, {"distance_m": 50}),
    ("000110 001 100", lip.TemporaryType.MAX_DISTANCE_FACTOR, {"factor": lip.Factor.TIMES_6}),
    ("001010 010 0011110", lip.TemporaryType.MIN_INTERVAL, {"interval_s": 330}),
    ("000110 011 001", lip.TemporaryType.MIN_INTERVAL_FACTOR, {"factor": lip.Factor.TIMES_2}),
    (
        "000101 100 01",
        lip.TemporaryType.REPORT_TYPE,
        {"report_type": lip.TemporaryReportType.SHORT_RECOMMENDED},
    ),
    ("000111 110 0101", lip.TemporaryType(6), {"unparsed": lip.Bits(5, 4)}),
]

# Table 6.84. A circle makes 64 bits, which takes the length extension.
TRIGGERS = [
    ("001001 00000010 0", Type.EMERGENCY, {"recurring": False}),
    ("011001 00000100 1 1000000000000101", Type.STATUS, {"status": 0x8005}),
    (f"111010 00010001 1 {POINT_BITS}", Type.ARRIVAL_AT_POINT, POINT),
    (
        f"000000 0000001 00010010 0 {POINT_BITS} 000010",
        Type.APPROACHING_POINT,
        {"recurring": False, **POINT, "radius_m": 3.2},
    ),
    ("011001 00010011 1 0001001000110100", Type.SDS_TYPE_1, {"sds_value": 0x1234}),
    ("010000 00010101 1 0000011", Type.LOST_FIX, {"detection_interval_s": 30}),
    ("010000 00010110 1 0011111", Type.REGAINED_FIX, {"detection_interval_s": 330}),
    (f"000000 0000001 00010111 1 {POINT_BITS} 000001", Type.LEAVING_POINT, POINT | {"radius_m": 2}),
    ("010000 10000001 1 0010011", Type.MAX_INTERVAL, {"interval_s": 600}),
    ("010000 10000010 1 1100100", Type.MAX_DISTANCE, {"distance_m": 10_500}),
    ("001001 00001111 1", Type(15), {}),
    ("001110 11001000 1 00101", Type(200), {"unparsed": lip.Bits(5, 5)}),
]


def key(kind, **fields):
    return lip.TriggerKey(type=kind, **fields)


# Table 6.85. A removal names no interval, distance or radius.
REMOVALS = {
    "000001 1": (),
    "010001 1 10000001 10000010": (key(Type.MAX_INTERVAL), key(Type.MAX_DISTANCE)),
    "010001 1 00010101 00010110": (key(Type.LOST_FIX), key(Type.REGAINED_FIX)),
    "111001 1 00000100 1000000000000101 00000000 00010011 0001001000110100": (
        key(Type.STATUS, status=0x8005),
        key(Type.POWER_ON),
        key(Type.SDS_TYPE_1, sds_value=0x1234),
    ),
    f"111010 1 00010001 {POINT_BITS}": (key(Type.ARRIVAL_AT_POINT, **POINT),),
    f"111010 1 00010111 {POINT_BITS}": (key(Type.LEAVING_POINT, **POINT),),
    f"000000 0000010 1 00010010 {POINT_BITS} 00001100 111111": (
        key(Type.APPROACHING_POINT, **POINT),
        key(Type.LOW_BATTERY),
    ),
    "011001 1 00000001 11001000 00000010": (
        key(Type.POWER_OFF),
        key(Type(200), unparsed=lip.Bits(2, 8)),
    ),
}


@pytest.mark.parametrize(("bits", "element"), ELEMENTS.items())
def test_element(bits, element):
    check_elements(bits, element)


@pytest.mark.parametrize(("bits", "kind", "fields"), TEMPORARY)
def test_temporary_parameter(bits, kind, fields):
    check_elements(f"10110 {bits}", lip.TemporaryParameter(type=kind, **fields))


@pytest.mark.parametrize(("bits", "kind", "fields"), TRIGGERS)
def test_trigger(bits, kind, fields):
    check_elements(f"10011 {bits}", lip.Trigger(type=kind, **fields))


@pytest.mark.parametrize("code", [0, 1, 2, 3, *range(5, 15), 16, 24])
def test_trigger_without_a_parameter(code):
    check_elements(f"10011 001001 {code:08b} 1", lip.Trigger(type=Type(code)))


def test_removal_of_all_triggers():
    check_elements("10100 000001 0", lip.TriggerRemoval(all_triggers=True))


@pytest.mark.parametrize(("bits", "keys"), REMOVALS.items())
def test_removal_of_listed_triggers(bits, keys):
    check_elements(f"10100 {bits}", lip.TriggerRemoval(triggers=keys))
