"""Zones from GeoJSON: their shapes, properties and ids."""

import json

import pytest

from lipgate.formats.zones import read_zones, zone_feature, zone_from_feature
from lipgate.model import Network
from lipgate.model.zones import checked_id
from tests.formats.zone_files import POINT, POLYGON, SQUARE, collection, feature, only, zones

LINE = {"type": "LineString", "coordinates": SQUARE}
BOW_TIE = [[0, 0], [2, 2], [2, 0], [0, 2], [0, 0]]
CIRCLE = POINT | {"radius_m": 50}


def outline(ring):
    return {"type": "Polygon", "coordinates": [ring]}


def ids(*features):
    return [zone.id for zone in zones(collection(*features))]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(POLYGON),
        json.dumps(feature(), indent=2),
        json.dumps(feature() | {"properties": None}),
        json.dumps([feature()]),
        f"\x1e{json.dumps(feature())}\n",
        json.dumps(feature(type="Point", fill="#555555")),
        json.dumps({"type": "GeometryCollection", "geometries": [POINT, POLYGON]}),
        json.dumps(outline([[*position, 34.5] for position in SQUARE])),
    ],
)
def test_each_form_gives_the_polygon_for_all_radios(text):
    zone = only(text.encode())
    assert zone.area.model_dump() == POLYGON
    assert (zone.name, zone.radios, zone.dwell_s) == (None, ["*"], 0)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_file_may_have_one_feature_on_each_line(end):
    text = "".join(json.dumps(feature(name=name)) + end for name in "AB")
    assert [zone.id for zone in zones(text.encode())] == ["A", "B"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_name_keeps_its_letters_in_each_encoding(encoding):
    assert only(collection(feature(name="Süd")).decode().encode(encoding)).name == "Süd"


def test_coordinates_are_not_rounded():
    corner = [13.401743509650476, 1.2345678901234567e-09]
    ring = [corner, [14, 0], [14, 1], corner]
    circle = CIRCLE | {"coordinates": corner}
    first, second = zones(collection(feature(outline(ring)), feature(circle)))
    assert (first.area.coordinates, second.area.coordinates) == ([ring], corner)


@pytest.mark.parametrize(
    "given",
    [
        feature(CIRCLE),
        feature(CIRCLE | {"type": "Circle"}),
        feature(POINT, radius_m="50"),
        feature({"type": "MultiPoint", "coordinates": [[13.4, 52.5, 30]]}, radius_m=50),
    ],
)
def test_a_point_with_a_radius_is_a_circle(given):
    assert only(collection(given)).area.model_dump() == CIRCLE


@pytest.mark.parametrize(
    ("given", "radios"),
    [
        ([1001, "group:Fire"], ["1001", "group:fire"]),
        ("1001, 2000-2099; group:Fire 1", ["1001", "2000-2099", "group:fire 1"]),
        ('["1001", 1002]', ["1001", "1002"]),
        ("(2:1001,1002)", ["1001", "1002"]),
        (1001, ["1001"]),
        (1001.0, ["1001"]),
        (None, ["*"]),
        (" ", ["*"]),
    ],
)
def test_radios_are_read_from_a_list_or_a_cell(given, radios):
    assert only(collection(feature(RADIOS=given))).radios == radios


def test_a_radio_of_the_home_network_gets_its_short_id():
    data = collection(feature(radios=["262-1-7", "262-2-7"]))
    assert read_zones(data, Network(262, 1)).zones[0].radios == ["7", "262-2-7"]


def test_defaults_fill_only_what_a_feature_leaves_out():
    data = collection(feature(name="A", dwell_s=None), feature(name="B", radios="8", dwell_s=0))
    found = zones(data, radios=["7"], dwell_s=30)
    assert [(zone.radios, zone.dwell_s) for zone in found] == [(["7"], 30), (["8"], 0)]


@pytest.mark.parametrize(
    "name", [" Hof Süd ", "Hof Süd\0", "Hof\r\nSüd", "Hof\tSüd", "\x1b[32mHof Süd\x1b[0m"]
)
def test_a_name_loses_its_padding_and_control_characters(name):
    zone = only(collection(feature(name=name)))
    assert (zone.id, zone.name) == ("Hof-Süd", "Hof Süd")


@pytest.mark.parametrize(
    ("given", "zone_id"),
    [
        (feature(name="Yard", id="b") | {"id": "a"}, "a"),
        (feature(name="Yard", id="b") | {"id": 0}, "b"),
        (feature(name="Yard", id="12"), "Yard"),
        (feature(Name="Gate 3 / North"), "Gate-3-North"),
        (feature(name="Su\u0308d"), "Süd"),
        (feature(name="../दिल्ली"), "दिल्ली"),
        (feature(name=12), "12"),
    ],
)
def test_the_id_is_the_stated_one_or_else_the_name(given, zone_id):
    assert ids(given) == [zone_id]


@pytest.mark.parametrize("name", [None, "Untitled Polygon", "Unbenanntes Polygon"])
def test_the_id_of_an_unnamed_zone_depends_only_on_its_shape(name):
    both = ids(feature(name=name), feature(CIRCLE, name=name))
    assert both == ids(feature()) + ids(feature(CIRCLE))
    assert both[0].startswith("zone-") and both[0] != both[1]


@pytest.mark.parametrize("names", [("A+", "A="), ("x" * 99 + "1", "x" * 99 + "2"), ("?", "!")])
def test_names_that_differ_only_in_what_an_id_drops_get_different_ids(names):
    (first,), (second,) = (ids(feature(name=name)) for name in names)
    assert first != second


def test_a_repeated_id_gets_a_number_and_a_warning():
    data = collection(feature(name="A"), feature(name="A-2"), feature(id="A"))
    found = read_zones(data, None)
    assert [zone.id for zone in found.zones] == ["A-3", "A-2", "A"]
    assert found.warnings == ["feature 1 ('A') has the id A-3, because A is taken"]


@pytest.mark.parametrize("text", ["", "..", "-1", "a/b", "a+", "a#", "a b", "a\n", "x" * 65])
def test_an_id_must_be_safe_in_a_path_a_topic_and_a_cell(text):
    with pytest.raises(ValueError, match="a zone's id has up to 64"):
        checked_id(text)


def test_features_that_are_not_areas_are_skipped_with_a_warning():
    data = collection(feature(LINE, name="Road"), feature(name="Yard"), *[feature(None)] * 25)
    found = read_zones(data, None)
    assert [zone.id for zone in found.zones] == ["Yard"]
    assert found.warnings[:2] == [
        "feature 1 ('Road') is skipped: a LineString is not an area",
        "feature 3 is skipped: it has no geometry",
    ]
    assert found.warnings[20:] == ["and 6 more"]


@pytest.mark.parametrize(
    ("geometry", "properties", "cause"),
    [
        (outline(BOW_TIE), {}, "Self-intersection[1 1]"),
        (outline(SQUARE[:-1]), {}, "must end where it started"),
        (outline(SQUARE[:3]), {}, "at least 4 positions"),
        (outline([1, 2, 3, 1]), {}, "each position must be a list"),
        (outline([[x * 30_000, y * 100_000] for x, y in SQUARE]), {}, "in degrees"),
        (outline([[str(x), y] for x, y in SQUARE]), {}, "must be lists of numbers"),
        (outline([[0, 0], [True, 0], [1, 1], [0, 0]]), {}, "must be lists of numbers"),
        (POINT | {"type": "Circle"}, {}, "needs radius_m"),
        (POINT, {"radius_m": 0}, "radius_m: Input should be greater than 0"),
        (CIRCLE, {"radius_m": 60}, "radius_m differs"),
        (POLYGON, {"dwell_s": "N/A"}, "dwell_s: Input should be a valid number"),
        (POLYGON, {"dwell_s": "1,500"}, "dwell_s: Input should be a valid number"),
        (POLYGON, {"radios": "1001, Engine 2"}, "'Engine 2' is not a radio id"),
        (POLYGON, {"radios": []}, "radios: List should have at least 1 item"),
    ],
)
def test_a_bad_zone_refuses_the_file_with_its_name_and_the_cause(geometry, properties, cause):
    with pytest.raises(ValueError, match=r"^feature 2 \('Bad'\): ") as refusal:
        zones(collection(feature(), feature(geometry, name="Bad", **properties)))
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b" \n", "the file is empty"),
        (b"name;wkt", "not GeoJSON, KML or KMZ"),
        (b"SQLite format 3\0\x81", "not GeoJSON, KML or KMZ"),
        (b'{\n"type": "Feature",\n}', "line [23] column"),
        (b'{"type": "Feature"}\n\n{"type": ', "line 3 is not JSON"),
        (b'{"type": "FeatureCollection"}', 'needs a list of "features"'),
        (b'{"type": "Topology"}', "feature 1: the type 'Topology' is not"),
        (collection(), "holds no area"),
        (collection(feature(POINT)), "a Point is not an area; a zone is a polygon, or a point"),
        (collection(feature(), feature({"type": "Polygon"})), 'feature 2: .* "coordinates"'),
    ],
)
def test_a_file_that_holds_no_zones_is_refused_with_the_cause(data, cause):
    with pytest.raises(ValueError, match=cause):
        zones(data)


def test_a_file_in_dhdn_is_refused_by_name(shared):
    with pytest.raises(ValueError, match="'urn:ogc:def:crs:EPSG::4314' is not supported"):
        zones((shared / "cases/fence-dhdn.geojson").read_bytes())


def test_a_zone_is_written_as_a_feature():
    zone = zone_from_feature("a", feature(CIRCLE, name="Süd", radios=[7], id="other"), None)
    assert zone_feature(zone) == {
        "type": "Feature",
        "id": "a",
        "geometry": {"type": "Point", "coordinates": [13.4, 52.5], "radius_m": 50},
        "properties": {"name": "Süd", "radios": ["7"], "dwell_s": 0, "radius_m": 50},
    }


@pytest.mark.parametrize("zone_id", ["yard", "17", "1.0", "Süd"])
@pytest.mark.parametrize(
    "given",
    [
        POLYGON,
        feature(CIRCLE, name="Untitled", radios=["group:a,b", "1-9"], dwell_s=0.5),
        {"type": "MultiPolygon", "coordinates": [[SQUARE]]},
    ],
)
def test_a_written_zone_is_read_back_the_same(zone_id, given):
    zone = zone_from_feature(zone_id, given, None)
    assert zones(collection(zone_feature(zone)), radios=["9"], dwell_s=9) == [zone]
    assert zone_from_feature(zone_id, zone_feature(zone), None) == zone


@pytest.mark.parametrize(
    ("zone_id", "given", "cause"),
    [
        ("a/b", POLYGON, "a zone's id"),
        ("a", feature(LINE), "a LineString is not an area"),
        ("a", json.loads(collection(feature(), feature())), "exactly one area"),
        ("a", POLYGON | {"crs": {"properties": {"name": "EPSG:4314"}}}, "EPSG:4314"),
    ],
)
def test_a_single_zone_is_refused_with_the_cause(zone_id, given, cause):
    with pytest.raises(ValueError, match=cause):
        zone_from_feature(zone_id, given, None)
