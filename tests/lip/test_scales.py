"""The measures of clause 6.3: each value that a table prints, and rounding between them."""

from dataclasses import dataclass
from itertools import pairwise
from math import inf

import pytest

from lipgate import lip
from tests.lip.wire import CARRIER, POINT, POINT_BITS, carrying, check, pack

MINUTE, HOUR = 60, 3600
Type, Temporary = lip.TriggerType, lip.TemporaryType


@dataclass
class Slot:
    """A PDU with a hole for one field: `bits` takes its code, and `build` its value."""

    width: int
    bits: str
    build: object
    pick: object

    def text(self, code):
        return self.bits.format(f"{code:0{self.width}b}")

    def read(self, code):
        return self.pick(lip.decode(pack(self.text(code))))

    def writes(self, value, code):
        return lip.encode(self.build(value)) == pack(self.text(code))


def short(field, width, bits, **others):
    def build(value):
        return lip.ShortReport(**POINT, **others, **{field: value}, user_data=1)

    return Slot(width, f"00 {bits} 1 00000001", build, lambda pdu: getattr(pdu, field))


def location(field, width, shape, bits, **others):
    def build(value):
        place = lip.Location(shape=lip.Shape(shape), **POINT, **others, **{field: value})
        return lip.LongReport(location=place, user_data=1)

    text = f"01 0011 00 {shape:04b} {POINT_BITS} {bits} 000 0 1 00000001"
    return Slot(width, text, build, lambda pdu: getattr(pdu.location, field))


def velocity(field, width, kind, bits, **others):
    def build(value):
        motion = lip.Velocity(type=lip.VelocityType(kind), **others, **{field: value})
        return lip.LongReport(velocity=motion, user_data=1)

    text = f"01 0011 00 0000 {kind:03b} {bits} 0 1 00000001"
    return Slot(width, text, build, lambda pdu: getattr(pdu.velocity, field))


def element(kind, field, width, bits, **others):
    def build(value):
        return carrying(kind(**others, **{field: value}))

    return Slot(width, f"{CARRIER} {bits}", build, lambda pdu: getattr(pdu.elements[0], field))


def trigger(kind, field):
    return element(lip.Trigger, field, 7, f"10011 010000 {kind:08b} 1 {{}}", type=kind)


def temporary(kind, field):
    return element(lip.TemporaryParameter, field, 7, f"10110 001010 {kind:03b} {{}}", type=kind)


NO_ALTITUDE = "0 00000000000"
ARC = {"start_angle_deg": 0, "stop_angle_deg": 0}
SLOTS = {
    "time elapsed": short("max_age_s", 2, f"{{}} {POINT_BITS} 111 1111111 1111"),
    "position error": short("position_error_m", 3, f"11 {POINT_BITS} {{}} 1111111 1111"),
    "speed": short("speed_kmh", 7, f"11 {POINT_BITS} 111 {{}} 1111"),
    "compass": short("heading_deg", 4, f"11 {POINT_BITS} 111 0000001 {{}}", speed_kmh=1),
    "uncertainty": location("uncertainty_m", 6, 2, "{}"),
    "major axis": location("semi_major_m", 6, 3, "{} 111111 00000000 111", angle_deg=0),
    "minor axis": location("semi_minor_m", 6, 3, "111111 {} 00000000 111", angle_deg=0),
    "angle": location("angle_deg", 8, 3, "111111 111111 {} 111"),
    "confidence": location("confidence_percent", 3, 3, "111111 111111 00000000 {}", angle_deg=0),
    "altitude": location("altitude_m", 11, 4, "0 {}"),
    "altitude uncertainty": location("altitude_uncertainty_m", 3, 7, f"111111 {NO_ALTITUDE} {{}}"),
    "inner": location("inner_radius_m", 16, 9, f"{{}} {'0' * 32} 111", outer_radius_m=0, **ARC),
    "outer": location(
        "outer_radius_m", 16, 9, f"{'0' * 16} {{}} {'0' * 16} 111", inner_radius_m=0, **ARC
    ),
    "long speed": velocity("speed_kmh", 7, 1, "{}"),
    "speed uncertainty": velocity("speed_uncertainty_kmh", 3, 2, "1111111 {}"),
    "vertical speed": velocity("vertical_speed_kmh", 7, 3, "1111111 0 {}"),
    "vertical uncertainty": velocity(
        "vertical_speed_uncertainty_kmh", 3, 4, "1111111 111 0 1111111 {}"
    ),
    "heading": velocity("heading_deg", 8, 5, "1111111 {}"),
    "heading uncertainty": velocity(
        "heading_uncertainty_deg", 3, 6, "1111111 111 00000000 {}", heading_deg=0
    ),
    "heading accuracy": element(lip.HeadingAccuracy, "required_deg", 3, "00000 000110 0 10 {}"),
    "accuracy": element(lip.PositionAccuracy, "requested_m", 6, "00010 001010 0 0 01 {}"),
    "speed accuracy": element(lip.SpeedAccuracy, "requested_kmh", 3, "00011 000110 0 01 {}"),
    "altitude accuracy": element(lip.AltitudeAccuracy, "required_m", 3, "00101 000111 0 0 10 {}"),
    "vertical accuracy": element(
        lip.VerticalSpeedAccuracy, "required_kmh", 3, "10101 000110 0 10 {}"
    ),
    "age": element(lip.MaxAge, "age_s", 7, "00111 000111 {}"),
    "response time": element(lip.MaxResponseTime, "time_s", 7, "01000 000111 {}"),
    "max interval": trigger(Type.MAX_INTERVAL, "interval_s"),
    "max distance": trigger(Type.MAX_DISTANCE, "distance_m"),
    "detection": trigger(Type.LOST_FIX, "detection_interval_s"),
    "min distance": temporary(Temporary.MIN_DISTANCE, "distance_m"),
    "temporary interval": temporary(Temporary.MIN_INTERVAL, "interval_s"),
    "min interval": Slot(
        7,
        "01 0101 0 0 {} 11",
        lambda v: lip.BasicParametersRequest(min_interval_s=v, report_type=lip.ReportType.SHORT),
        lambda pdu: pdu.min_interval_s,
    ),
}


def listed(*values):
    return dict(enumerate(values))


def about(value, last_digit):
    # Our own rounding to a tenth comes on top of the table's.
    return pytest.approx(value, abs=last_digit / 2 + (0.05 if last_digit >= 1 else 0))


# fmt: off
ANGLES = {0: 0, 1: 1.40625, 2: 2.8125, 16: 22.5, 32: 45, 64: 90, 127: 178.59375, 128: 180,
          192: 270, 255: 358.59375}
METRES = {0: 1, 1: 2, 2: 3.2, 10: about(27, 1), 20: about(187, 1), 30: about(1180, 10),
          40: about(7310, 10), 50: about(45_300, 100), 60: about(280_000, 1000),
          61: about(337_000, 1000), 62: about(404_000, 1000)}
SPEEDS = listed(*range(29)) | {
    29: 29.1, 30: 30.2, 31: 31.3, 38: 40.6, 44: 50.8, 56: 79.5, 62: 99.5, 67: about(120, 1),
    81: about(202, 1), 92: about(305, 1), 105: about(495, 1), 114: about(692, 1),
    124: about(1005, 1), 125: about(1043, 1), 126: inf, 127: None}
DOUBLING = (1.5, 3, 6, 12, 24, 48, 96)
HEIGHTS = (1, 2, 5, 15, 50, 150, 300)
RADII = {0: 0, 1: 2, 2: 4, 65_535: 131_070}
MIN_INTERVALS = {0: 10, 1: 20, 29: 5 * MINUTE, 30: 5.5 * MINUTE, 59: 20 * MINUTE,
                 60: 21 * MINUTE, 127: 88 * MINUTE}

PRINTED = {
    "time elapsed": listed(5, 5 * MINUTE, 30 * MINUTE, None),  # table 6.80
    "position error": listed(2, 20, 200, 2000, 20_000, 200_000, inf, None),  # table 6.68
    "speed": SPEEDS, "long speed": SPEEDS, "vertical speed": SPEEDS,  # tables 6.27 and 6.93
    "compass": listed(*(22.5 * point for point in range(16))),  # table 6.21
    "uncertainty": METRES | {63: None}, "accuracy": METRES | {63: inf},  # table 6.25
    "major axis": METRES | {63: None}, "minor axis": METRES | {63: None},
    "angle": ANGLES, "heading": ANGLES,  # table 6.19
    "confidence": listed(50, 68, 80, 90, 95, 99, 99.9, None),  # table 6.20
    "altitude": {0: None, 1: -200, 2: -199, 1201: 1000, 1202: 1002, 1926: 2450, 1927: 2525,
                 2045: 11_375, 2046: 11_450, 2047: 11_525},  # table 6.38
    "altitude uncertainty": listed(*HEIGHTS, None),  # table 6.39
    "altitude accuracy": listed(*HEIGHTS, inf),
    "inner": RADII, "outer": RADII,  # tables 6.37 and 6.65
    "speed uncertainty": listed(*DOUBLING, None),  # table 6.33
    "speed accuracy": listed(*DOUBLING, inf),  # table 6.28
    "vertical uncertainty": listed(*DOUBLING, None),  # table 6.94
    "vertical accuracy": listed(*DOUBLING, inf),
    "heading uncertainty": listed(*DOUBLING, None),  # table 6.22
    "heading accuracy": listed(*DOUBLING, inf),
    "age": {0: 1, 1: 2, 29: 30, 30: 35, 59: 3 * MINUTE, 60: 3.5 * MINUTE, 73: 10 * MINUTE,
            74: 11 * MINUTE, 126: 63 * MINUTE, 127: inf},  # table 6.56
    "max distance": {0: 100, 1: 200, 99: 10_000, 100: 10_500, 127: 24_000},  # table 6.57
    "max interval": {0: 30, 1: MINUTE, 19: 10 * MINUTE, 20: 11 * MINUTE, 39: 30 * MINUTE,
                     40: 40 * MINUTE, 41: 50 * MINUTE, 93: 9.5 * HOUR, 94: 10 * HOUR,
                     95: 10.5 * HOUR, 126: 26 * HOUR, 127: 26.5 * HOUR},  # table 6.58
    "response time": {0: 0, 1: 2, 2: 4, 127: 254},  # table 6.59
    "min interval": MIN_INTERVALS, "temporary interval": MIN_INTERVALS,  # table 6.60
    # From later editions.
    "detection": {k: k * 10 if k <= 30 else 300 + (k - 30) * 30 if k <= 60 else 1200 + (k - 60) * 60
                  for k in range(128)},
    "min distance": {k: (k + 1) * 10 if k <= 99 else 1000 + (k - 99) * 50 for k in range(128)},
}

NEAREST = ["speed", "long speed", "vertical speed", "compass", "angle", "heading", "altitude",
           "inner", "outer"]
UP = ["time elapsed", "position error", "uncertainty", "major axis", "minor axis",
      "altitude uncertainty", "speed uncertainty", "vertical uncertainty", "heading uncertainty"]
# fmt: on
DOWN = [name for name in SLOTS if name not in NEAREST + UP]


@pytest.mark.parametrize("name", SLOTS)
def test_printed_values(name):
    slot = SLOTS[name]
    for code, printed in PRINTED[name].items():
        value = slot.read(code)
        assert value == printed, code
        assert slot.writes(value, code), code


@pytest.mark.parametrize(
    ("name", "codes", "formula"),
    [
        ("uncertainty", range(63), lambda k: 2 * 1.2 ** (k + 5) - 4),  # 6.3.14
        ("speed", range(28, 126), lambda k: 16 * 1.038 ** (k - 13)),  # 6.3.17
    ],
)
def test_formula_holds_to_a_tenth(name, codes, formula):
    for code in codes:
        assert SLOTS[name].read(code) == pytest.approx(formula(code), abs=0.05), code


@pytest.mark.parametrize("name", SLOTS)
def test_rounding_between_steps(name):
    slot = SLOTS[name]
    steps = [(code, slot.read(code)) for code in range(min(1 << slot.width, 2048))]
    finite = [step for step in steps if step[1] not in (None, inf)]
    for (low_code, low), (high_code, high) in pairwise(finite):
        assert low < high
        assert slot.writes(low + (high - low) * 0.45, high_code if name in UP else low_code)
        assert slot.writes(low + (high - low) * 0.55, low_code if name in DOWN else high_code)


@pytest.mark.parametrize(
    ("name", "value", "code"),
    [
        ("compass", 11.25, 1),  # 6.3.5
        ("compass", 348.7, 15),
        ("compass", 348.75, 0),
        ("compass", 360, 0),
        ("heading", 359.5, 0),
        ("speed", 1043, 125),
        ("speed", 1043.5, 126),
        ("altitude", 11_526, 2047),  # the last code has no upper bound
        ("altitude", 20_000, 2047),
        ("position error", 0, 0),
        ("position error", 200_001, 6),
        ("confidence", 100, 6),
        ("age", 1e6, 126),
        ("max distance", 1e6, 127),
    ],
)
def test_value_at_the_end_of_a_scale(name, value, code):
    assert SLOTS[name].writes(value, code)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("speed", -1),
        ("compass", -0.1),
        ("heading", 360.1),
        ("altitude", -201),
        ("uncertainty", -1),
        ("uncertainty", 405_000),
        ("time elapsed", 1801),
        ("inner", 131_072),
        ("confidence", 49),
        ("confidence", 101),
        ("accuracy", 0.9),
        ("max interval", 29),
        ("max interval", None),
        ("min interval", 9),
    ],
)
def test_value_off_a_scale_is_refused(name, value):
    with pytest.raises(lip.EncodeError):
        lip.encode(SLOTS[name].build(value))


def at(longitude, latitude):
    return lip.ShortReport(longitude=longitude, latitude=latitude, user_data=1)


def point_bits(longitude, latitude):
    return f"00 11 {longitude:025b} {latitude:024b} 111 1111111 1111 1 00000001"


@pytest.mark.parametrize(
    ("codes", "degrees"),
    [
        ((0, 0), (0, 0)),
        ((0x0800000, 0x400000), (90, 45)),
        ((0x1800000, 0x400000), (-90, 45)),
        ((0x0C00000, 0xE00000), (135, -22.5)),
        ((0x1400000, 0xA00000), (-135, -67.5)),
        ((1, 1), (0.0000107, 0.0000107)),
        ((0x1FFFFFF, 0xFFFFFF), (-0.0000107, -0.0000107)),
        ((0x0FFFFFF, 0x7FFFFF), (179.9999893, 89.9999893)),
        ((0x1000000, 0x800000), (-180, -90)),
    ],
)
def test_coordinates(codes, degrees):
    check(point_bits(*codes), at(*degrees))


@pytest.mark.parametrize(
    ("degrees", "codes"),
    [
        ((0.000005, -0.000005), (0, 0)),
        ((0.000006, -0.000006), (1, 0xFFFFFF)),
        ((-0.000006, 0.000006), (0x1FFFFFF, 1)),
        # 180° E is 180° W, but the north pole is not the south pole.
        ((180, 90), (0x1000000, 0x7FFFFF)),
        ((179.999999, 89.999999), (0x1000000, 0x7FFFFF)),
    ],
)
def test_coordinates_round_to_the_nearest(degrees, codes):
    assert lip.encode(at(*degrees)) == pack(point_bits(*codes))
