"""Which coordinate systems an area may name."""

import pytest
from pydantic import TypeAdapter

from lipgate.model.areas import Area
from lipgate.model.crs import check_crs
from lipgate.model.subscriptions import Subscribe

TRIANGLE = {"type": "Polygon", "coordinates": [[[13, 52], [14, 52], [14, 53], [13, 52]]]}
WGS84_WKT = 'GEOGCS["WGS 84",SPHEROID["WGS 84",AUTHORITY["EPSG","7030"]],AUTHORITY["EPSG","4326"]]'


def named(name):
    return {"type": "name", "properties": {"name": name}}


def area(document):
    return TypeAdapter(Area).validate_python(document).model_dump()


@pytest.mark.parametrize(
    "crs",
    [
        None,
        "EPSG:4326",
        named("urn:ogc:def:crs:OGC:1.3:CRS84"),
        named("http://www.opengis.net/def/crs/OGC/0/CRS84h"),
        named("urn:ogc:def:crs:EPSG:9.8.15:4326"),
        named("http://www.opengis.net/gml/srs/epsg.xml#4979"),
        named("WGS 1984 (EPSG:4326)"),
        named("WGS84"),
        named("GCS_WGS_1984"),
        named("+proj=longlat +datum=WGS84 +no_defs"),
        named(WGS84_WKT),
        named("ETRS89"),
        named("urn:ogc:def:crs:EPSG::4258"),
        named("urn:ogc:def:crs,crs:EPSG::4258,crs:EPSG::7837"),
        named("EPSG:4269"),  # NAD83
        named("EPSG:4490"),  # CGCS2000
        named("EPSG:4619"),  # SWEREF99
        named("EPSG:7844"),  # GDA2020
        {"type": "EPSG", "properties": {"code": 4326}},
        {"type": "OGC", "properties": {"urn": "urn:ogc:def:crs:OGC:1.3:CRS84"}},
        {"type": "link", "properties": {"href": "4326.prj", "type": "esriwkt"}},
    ],
)
def test_a_system_near_wgs84_is_taken_as_it_is(crs):
    assert area(TRIANGLE | {"crs": crs}) == TRIANGLE


@pytest.mark.parametrize(
    "name",
    [
        "urn:ogc:def:crs:EPSG::4314",  # DHDN
        "urn:ogc:def:crs:OGC:1.3:CRS27",
        "EPSG:4230",  # ED50
        "EPSG:4277",  # OSGB36
        "EPSG:4121",  # GGRS87 has the ellipsoid of ETRS89, but lies 300 m off.
        "EPSG:3857",
        "EPSG:25832",
        "EPSG:43260",
        "ETRS89 / UTM zone 32N",
        "WGS 84 / Pseudo-Mercator",
        "local",
    ],
)
def test_another_system_is_refused_by_name(name):
    with pytest.raises(ValueError, match="save the file in WGS 84") as refusal:
        check_crs(named(name))
    assert name in str(refusal.value)


def test_a_projection_of_wgs84_is_refused():
    with pytest.raises(ValueError, match="UTM"):
        check_crs(named(f'PROJCS["WGS 84 / UTM zone 33N",{WGS84_WKT},AUTHORITY["EPSG","32633"]]'))


@pytest.mark.parametrize("level", ["collection", "feature", "geometry"])
def test_an_area_is_refused_wherever_it_names_another_system(level):
    crs = {level: {"crs": named("EPSG:4314")}}
    geometry = TRIANGLE | crs.get("geometry", {})
    feature = {"type": "Feature", "geometry": geometry, **crs.get("feature", {})}
    with pytest.raises(ValueError, match="EPSG:4314"):
        area({"type": "FeatureCollection", "features": [feature], **crs.get("collection", {})})


def test_a_circle_may_name_its_system():
    circle = {"type": "Circle", "coordinates": [13, 52], "radius_m": 50}
    assert area(circle | {"crs": named("EPSG:4258")}) == circle


def test_a_subscription_that_release_0_1_stored_still_loads():
    # That release took an area in DHDN, and stored it without the name of its system.
    stored = (
        '{"radios":["*"],"area":{"type":"Polygon","coordinates":'
        "[[[13.0,52.0],[14.0,52.0],[14.0,53.0],[13.0,52.0]]]}}"
    )
    assert Subscribe.model_validate_json(stored).area.model_dump() == TRIANGLE
