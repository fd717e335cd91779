import json
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lipgate import lip
from lipgate.formats import feature, to_json
from lipgate.model import position_from_report
from tests.support import schemas
from tests.support.radios import HERE, bits, element, long, point, result, sds, short

NOON = datetime(2026, 3, 15, 12, tzinfo=UTC)


def as_feature(data):
    position = position_from_report(lip.decode_sds(bytes.fromhex(data)), "1001", NOON)
    return json.loads(to_json(feature(position)))


def shaped(shape, fields="", velocity="000"):
    return sds(f"01 0011 00 {shape:04b}{point(HERE)}{fields}{velocity} 0 0 10000001")


def test_a_short_report_is_the_feature_of_the_contract():
    assert as_feature(short()) == {
        "type": "Feature",
        "id": "1001",
        "geometry": {"type": "Point", "coordinates": [11.25, 45.0]},
        "properties": {
            "radio": "1001",
            "name": None,
            "seq": None,
            "time": "2026-03-15T12:00:00.000Z",
            "time_source": "received",
            "max_age_s": 5.0,
            "received_at": "2026-03-15T12:00:00.000Z",
            "accuracy_m": 20.0,
            "altitude_m": None,
            "speed_kmh": 40.6,
            "heading_deg": 157.5,
            "reason": "max_interval",
            "reason_code": 129,
            "emergency": False,
            "status": None,
            "result": None,
            "result_code": None,
            "link": None,
            "detail": {},
            "last_known": False,
        },
    }


def test_measures_are_floats_even_at_zero():
    properties = as_feature(short(speed=0, direction=0))["properties"]
    keys = ["speed_kmh", "heading_deg", "accuracy_m", "max_age_s"]
    assert [repr(properties[key]) for key in keys] == ["0.0", "0.0", "20.0", "5.0"]


def test_what_is_unknown_or_off_the_scale_is_no_number():
    unknown = as_feature(short(elapsed=3, error=7, speed=127, direction=15))["properties"]
    assert {unknown[k] for k in ("max_age_s", "accuracy_m", "speed_kmh", "heading_deg")} == {None}
    beyond = as_feature(short(error=6, speed=126))["properties"]
    assert (beyond["accuracy_m"], beyond["speed_kmh"]) == (None, None)
    assert beyond["detail"] == {"accuracy_above_m": 200_000, "speed_above_kmh": 1043}


@pytest.mark.parametrize(
    "data",
    [
        short(at=[0, 0]),
        long(at=None, elements=result(200)),
        long(at=[0, 0], uncertainty=0, elements=result(81)),
    ],
)
def test_no_fix_has_no_geometry_and_no_measures(data):
    found = as_feature(data)
    assert found["geometry"] is None
    assert (found["properties"]["accuracy_m"], found["properties"]["speed_kmh"]) == (None, None)


@pytest.mark.parametrize("at", [[0, 45], [11.25, 0]])
def test_the_equator_and_the_meridian_are_places(at):
    assert as_feature(short(at))["geometry"]["coordinates"] == at


def test_the_radios_time_is_used_unless_it_is_ahead():
    old = as_feature(long(time=NOON - timedelta(days=3)))["properties"]
    assert (old["time"], old["time_source"]) == ("2026-03-12T12:00:00.000Z", "radio")
    ahead = as_feature(long(time=NOON + timedelta(hours=2)))["properties"]
    assert (ahead["time"], ahead["time_source"]) == ("2026-03-15T12:00:00.000Z", "received")
    assert ahead["detail"]["time_of_position"] == {"day": 15, "hour": 14, "minute": 0, "second": 0}


def test_an_ellipse_keeps_all_its_parts():
    fields = bits((10, 6), (1, 6), (32, 8), (1, 1), (301, 11), (3, 3), (4, 3))
    velocity = bits((7, 3), (20, 7), (1, 3), (1, 1), (5, 7), (0, 3), (64, 8), (2, 3))
    properties = as_feature(shaped(8, fields, velocity))["properties"]
    assert (properties["accuracy_m"], properties["altitude_m"]) == (26.8, 100)
    assert (properties["speed_kmh"], properties["heading_deg"]) == (20, 90)
    assert properties["detail"] == {
        "ellipse": {"semi_major_m": 26.8, "semi_minor_m": 2.0, "angle_deg": 45.0},
        "confidence_percent": 95,
        "altitude_reference": "user_defined",
        "altitude_uncertainty_m": 15,
        "speed_uncertainty_kmh": 3,
        "vertical_speed_kmh": -5,
        "vertical_speed_uncertainty_kmh": 1.5,
        "heading_uncertainty_deg": 6,
    }


def test_an_arc_is_as_accurate_as_its_outer_radius():
    fields = bits((100, 16), (250, 16), (192, 8), (16, 8), (7, 3))
    properties = as_feature(shaped(9, fields))["properties"]
    assert properties["accuracy_m"] == 500
    assert properties["detail"]["arc"] == {
        "inner_radius_m": 200,
        "outer_radius_m": 500,
        "start_angle_deg": 270,
        "stop_angle_deg": 22.5,
    }


def test_unknown_and_repeated_elements_stay_in_detail():
    elements = result(15) + element(6, bits((7, 8))) + element(28, "101") + result(23)
    properties = as_feature(long(reason=77, elements=elements))["properties"]
    assert (properties["reason"], properties["reason_code"]) == ("reserved_77", 77)
    assert (properties["result"], properties["result_code"]) == ("accuracy_not_achieved", 15)
    assert properties["detail"] == {
        "message_reference": 7,
        "elements": [
            {"element": "unknown_element", "identifier": 28, "data": {"hex": "A0", "bits": 3}},
            {"element": "result", "code": "parameters_modified"},
        ],
    }


SHAPE_BITS = [0, 49, 55, 72, 61, 67, 84, 70, 87, 100, 52]
VELOCITY_BITS = [0, 7, 10, 15, 21, 15, 21, 32]


@given(st.integers(0, 2), st.integers(0, 10), st.integers(0, 7), st.randoms())
def test_any_long_report_gives_a_feature_that_fits_the_schema(time, shape, velocity, rng):
    def noise(width):
        return "".join(rng.choice("011") for _ in range(width))

    text = f"010011{time:02b}{noise([0, 2, 22][time])}{shape:04b}{noise(SHAPE_BITS[shape])}"
    text += f"{velocity:03b}{noise(VELOCITY_BITS[velocity] + 10)}"
    schemas.check("feature", as_feature(sds(text)))
