"""GML and MLP, out and back in."""

import json
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lipgate import lip
from lipgate.formats import feature, write_position
from lipgate.formats.mlp.terms import Style
from lipgate.formats.mlp.values import write_dms
from lipgate.formats.readers import features_in_xml
from lipgate.formats.writers import writer_for
from lipgate.model import position_from_report
from lipgate.model.features import position_from_feature
from lipgate.model.long_reports import report_from_position
from tests.support.radios import HERE, bits, point, sds
from tests.support.xml import GEOSHAPE, assert_valid, parse, valid_mlp

NOW = datetime(2026, 3, 15, 12, tzinfo=UTC)

# Each shape's fields after its point: name, and width in bits.
ELLIPSE = [("major", 6), ("minor", 6), ("axis", 8)]
ALTITUDE = [("reference", 1), ("altitude", 11)]
SHAPES = {
    1: [],
    2: [("radius", 6)],
    3: [*ELLIPSE, ("confidence", 3)],
    4: ALTITUDE,
    5: [("radius", 6), *ALTITUDE],
    6: [*ELLIPSE, *ALTITUDE, ("confidence", 3)],
    7: [("radius", 6), *ALTITUDE, ("height", 3)],
    8: [*ELLIPSE, *ALTITUDE, ("height", 3), ("confidence", 3)],
    9: [("inner", 16), ("outer", 16), ("start", 8), ("stop", 8), ("confidence", 3)],
}
# Codes that stand for a value, in a shape that the standard allows.
LIMITS = {
    "radius": (0, 62),
    "major": (30, 62),
    "minor": (0, 30),
    "axis": (0, 127),
    "reference": (0, 0),
    "altitude": (1, 2047),
    "height": (0, 6),
    "inner": (0, 999),
    "outer": (1000, 65535),
}


def position_of(shape, fields, at=None, velocity="000"):
    text = f"01 0011 00 {shape:04b}{at or point(HERE)}{fields}{velocity} 0 0 10000001"
    return position_from_report(lip.decode_sds(bytes.fromhex(sds(text))), "1001", NOW)


def codes_in(report, layout):
    """Read from the encoded bits, after the type, the time and the shape."""
    text = "".join(f"{octet:08b}" for octet in lip.encode(report))
    text = text[10:] if text[6:8] == "01" else text[30:]
    codes, start = {"shape": int(text[:4], 2)}, 4
    for name, width in layout:
        codes[name], start = int(text[start : start + width], 2), start + width
    return codes


def written(position, form):
    """As features, after the document has passed its schema."""
    if form == "geojson":
        return [json.loads(write_position(position))]
    if form == "gml":
        data = write_position(position, "gml")
        assert_valid(parse(data), GEOSHAPE)
    elif form == "gml collection":
        data = writer_for("gml", Style()).whole([feature(position)])
        for geometry in parse(data).xpath("//*[@srsName]"):
            assert_valid(geometry, GEOSHAPE)
    else:
        data = writer_for("mlp", Style(form[:3], decimal="decimal" in form)).whole(
            [feature(position)]
        )
        valid_mlp(data)
    return features_in_xml(data)


@pytest.mark.parametrize("form", ["geojson", "gml", "gml collection", "3.1", "3.4", "3.5 decimal"])
@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=10)
@given(data=st.data())
def test_every_shape_comes_back_within_one_step_in_every_hemisphere(form, shape, data):
    codes = {n: data.draw(st.integers(*LIMITS.get(n, (0, 2**w - 1)))) for n, w in SHAPES[shape]}
    longitude, latitude = data.draw(st.integers(1, 2**24 - 1)), data.draw(st.integers(1, 2**23 - 1))
    layout = [("longitude", 25), ("latitude", 24), *SHAPES[shape]]
    for east, north in [(1, 1), (1, -1), (-1, 1), (-1, -1)]:
        at = bits((east * longitude, 25), (north * latitude, 24))
        position = position_of(shape, bits(*((codes[n], w) for n, w in SHAPES[shape])), at)
        [found] = written(position, form)
        back = report_from_position(position_from_feature(found, "", NOW), lip.Reason(129), NOW)
        found_codes = codes_in(back, layout)
        assert found_codes["shape"] == shape
        assert bits((found_codes["longitude"], 25), (found_codes["latitude"], 24)) == at
        for name, code in codes.items():
            turn = {"axis": 128, "start": 256, "stop": 256}.get(name, 2**20)
            assert (found_codes[name] - code + 1) % turn <= 2, name


@pytest.mark.parametrize("form", ["geojson", "gml", "3.5"])
@pytest.mark.parametrize(("code", "metres"), [(0, 2), (1, 20), (3, 2000), (5, 200_000), (7, None)])
def test_a_position_error_comes_back_as_the_same_radius(form, code, metres):
    [found] = written(position_of(10, bits((code, 3))), form)
    assert position_from_feature(found, "", NOW).accuracy_m == metres


def texts(root):
    return {each.tag.rpartition("}")[2]: each.text for each in root.iter("{*}*") if each.text}


def test_an_arc_has_an_opening_angle_and_latitude_first():
    arc = position_of(
        9,
        bits((100, 16), (250, 16), (192, 8), (32, 8), (4, 3)),
        velocity=bits((5, 3), (18, 7), (64, 8)),
    )
    assert texts(parse(write_position(arc, "gml"))) == {
        "pos": "45.0000000 11.2500000",
        "innerRadius": "200.0",
        "outerRadius": "500.0",
        "startAngle": "270.0",
        "openingAngle": "135.0",
    }
    assert texts(parse(write_position(arc, "mlp"))) == {
        "msid": "1001",
        "time": "20260315120000",
        "X": "45 00 00.000N",
        "Y": "11 15 00.000E",
        "inRadius": "200",
        "outRadius": "500",
        "startAngle": "270",
        "stopAngle": "135",
        "angularUnit": "Degrees",
        "distanceUnit": "meter",
        "speed": "5",
        "direction": "90",
        "lev_conf": "95",
    }


def test_an_ellipse_keeps_its_angle_under_180_and_altitude_has_its_versions_name():
    fields = bits((10, 6), (1, 6), (160, 8), (0, 1), (301, 11), (3, 3), (7, 3))
    early = texts(parse(writer_for("mlp", Style("3.1")).whole([feature(position_of(8, fields))])))
    assert [early[name] for name in ("angle", "semiMajor", "alt", "alt_acc")] == [
        "45",
        "27",
        "100",
        "15",
    ]
    assert texts(parse(write_position(position_of(8, fields), "mlp")))["alt_unc"] == "15"


def test_rounding_never_gives_sixty():
    assert write_dms(52.99999999, "NS") == "53 00 00.000N"
    assert write_dms(-0.0166666, "EW") == "0 01 00.000W"


@pytest.mark.parametrize("form", ["gml", "gml collection"])
def test_a_name_stays_text(form):
    position = position_of(1, "")
    position.name = "<b>\"A\" & 'B' ?>\x00"
    [found] = written(position, form)
    assert found["properties"]["name"] == "<b>\"A\" & 'B' ?>\ufffd"


def foreign(shape):
    prefixes = 'xmlns:gml="http://www.opengis.net/gml" xmlns:gs="http://www.opengis.net/pidflo/1.0"'
    return features_in_xml(f"<presence {prefixes}><info>{shape}</info></presence>".encode())


def test_gml_of_others_is_read_with_its_axis_order_and_units():
    sphere = (
        '<gs:Sphere srsName="urn:ogc:def:crs:EPSG::4979" gml:id="a"><gml:pos>45 11.25 30</gml:pos>'
        '<gs:radius uom="km">0.5</gs:radius></gs:Sphere>'
    )
    position = position_from_feature(foreign(sphere)[0], "", NOW)
    assert (position.radio, position.longitude, position.altitude_m, position.accuracy_m) == (
        "a",
        11.25,
        30,
        500,
    )
    crs84 = (
        '<gml:Point srsName="urn:ogc:def:crs:OGC:1.3:CRS84"><gml:pos>11.25 45</gml:pos></gml:Point>'
    )
    assert foreign(crs84)[0]["geometry"]["coordinates"] == HERE


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        ('<gml:Point srsName="EPSG:25832"><gml:pos>1 2</gml:pos></gml:Point>', "25832"),
        ("<gml:Point><gml:coordinates>1,2</gml:coordinates></gml:Point>", "gml:pos"),
        ("<gml:Polygon/>", "no supported shape"),
        ('<gs:Circle><gml:pos>1 2</gml:pos><gs:radius uom="ft">1</gs:radius></gs:Circle>', "ft"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(shape, cause):
    with pytest.raises(ValueError, match=cause):
        foreign(shape)


POINTS = [f"<Point><pos>45 {longitude}</pos></Point>" for longitude in (11, 12)]


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (f"<MultiPoint><pointMember>{POINTS[0]}</pointMember></MultiPoint>", "MultiPoint"),
        (f"<LineString><pointProperty>{POINTS[0]}</pointProperty></LineString>", "LineString"),
        (f"<presence>{POINTS[0]}{POINTS[1]}</presence>", "several places"),
    ],
)
def test_one_point_of_many_is_not_taken_for_the_position(document, cause):
    with pytest.raises(ValueError, match=cause):
        features_in_xml(document.encode())


def test_feature_members_holds_many():
    members = "".join(f"<a><name>{n}</name><at>{each}</at></a>" for n, each in enumerate(POINTS))
    document = f"<FeatureCollection><featureMembers>{members}</featureMembers></FeatureCollection>"
    found = features_in_xml(document.encode())
    assert [(f["properties"]["name"], f["geometry"]["coordinates"]) for f in found] == [
        ("0", [11, 45]),
        ("1", [12, 45]),
    ]


def test_pidf_keeps_its_time():
    document = f"<presence>{POINTS[0]}<timestamp>2020-01-01T00:00:00Z</timestamp></presence>"
    [found] = features_in_xml(document.encode())
    assert position_from_feature(found, "ext-a", NOW).time == datetime(2020, 1, 1, tzinfo=UTC)
