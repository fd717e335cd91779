import base64
import subprocess
import warnings
from datetime import UTC, datetime, timedelta

import jsonschema
import pyogrio
import pytest
import yaml
from openapi_schema_validator import OAS30Validator
from openapi_spec_validator import OpenAPIV30SpecValidator
from owslib.ogcapi.features import Features
from referencing import Registry, Resource
from referencing.jsonschema import DRAFT4

from tests.gis.helpers import ids, link, report
from tests.support.gateways import client
from tests.support.outside import official_schema
from tests.support.radios import HERE, THERE, long, short

COLLECTIONS = ("radios", "areas", "history")
RADIOS, AREAS, HISTORY = (f"/ogc/collections/{name}/items" for name in COLLECTIONS)


def test_gdal_and_owslib_read_a_whole_fleet_with_its_types(spawn, connect):
    gateway = spawn()  # GDAL holds the interpreter's lock while it waits
    air = connect(gateway)
    # Nothing on the first page tells a client that these columns are numbers.
    parked = [(radio, long(uncertainty=9)) for radio in range(1, 2500)]
    report(gateway, air, [*parked, (2500, short(speed=38))])
    for name, kind in [("radios", "Point"), ("areas", "MultiPolygon"), ("history", "Point")]:
        with warnings.catch_warnings(action="ignore"):
            meta, _, shapes, values = pyogrio.raw.read(f"OAPIF:{gateway.url}/ogc", layer=name)
        types = dict(zip(meta["fields"], meta["dtypes"], strict=True))
        columns = dict(zip(meta["fields"], values, strict=True))
        assert (len(shapes), len(set(columns["radio"])), meta["geometry_type"]) == (
            2500,
            2500,
            kind,
        )
        assert {types[c] for c in ("speed_kmh", "altitude_m", "heading_deg")} == {"float64"}
        assert (types["time"], types["emergency"]) == ("datetime64[ms]", "bool")
        assert (types["status"][:3], columns["speed_kmh"][-1]) == ("int", 40.6)
    service = Features(f"{gateway.url}/ogc")
    assert service.feature_collections() == [*COLLECTIONS, "zones", "tracks"]
    assert len(service.collection_items("radios", limit=2500)["features"]) == 2500
    assert service.collection_item("radios", "7")["geometry"]["coordinates"] == HERE
    assert service.api()["components"]["parameters"]["limit"]["schema"]["maximum"] == 10_000


def test_debians_gdal_knows_the_types_before_it_sees_a_value(gateway, air):
    report(gateway, air, [(1, short())])
    command = ["ogrinfo", "-so", f"OAPIF:{gateway.url}/ogc", "radios"]
    listing = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "altitude_m: Real" in listing


PLACES = {
    1: (0, 51.5),
    2: (-75, 0),
    3: (179, 67),
    4: (-178, 66),
    5: (10, 88),
    6: (10, -88),
    7: (100, 67),
}


def test_the_boxes_of_the_official_suite(gateway, air):
    report(gateway, air, [(radio, short(place)) for radio, place in PLACES.items()])
    for box, expected in {
        "-1.5,50,1.5,53": [1],
        "-80,-5,-70,5": [2],
        "177,65,-177,70": [3, 4],
        "-180,85,180,90": [5],
        "-180,-90,180,-85": [6],
        "-1.5,50,0,1.5,53,100": [1],
        "1,1,2,2": [],
    }.items():
        for path in (RADIOS, AREAS, HISTORY):
            assert list(map(int, ids(gateway, f"{path}?bbox={box}"))) == expected, (path, box)


def test_a_box_finds_an_area_whose_centre_lies_outside_it(gateway, air):
    report(gateway, air, [(1, short(error=3)), (2, short(error=1)), (3, short(error=7))])
    beside = "?bbox=11.26,44.99,11.27,45.01"  # from 790 m east
    assert (ids(gateway, AREAS + beside), ids(gateway, RADIOS + beside)) == (["1"], [])
    assert ids(gateway, AREAS) == ["1", "2"]


def test_times_radios_and_groups_filter(start, connect, tmp_path):
    (tmp_path / "radios.csv").write_text("radio,groups\n2,Fire\n")
    gateway = start(directory={"file": "radios.csv"})
    then = datetime.now(UTC).replace(microsecond=0) - timedelta(hours=2)
    report(gateway, connect(gateway), [(1, long(time=then)), (2, short()), (3, short())])
    at, soon = (f"{moment:%Y-%m-%dT%H:%M:%S}" for moment in (then, then + timedelta(seconds=1)))
    in_berlin = f"{then + timedelta(hours=1):%Y-%m-%dT%H:%M:%S}+01:00"
    for query, expected in {
        f"datetime={at}Z": [1],
        f"datetime={in_berlin}": [1],
        f"datetime=../{soon}Z": [1],
        f"datetime={soon}Z/..": [2, 3],
        f"datetime={soon}Z/&radio=1,3": [3],
        "radio=1-2": [1, 2],
        "group=fire": [2],
        "group=none": [],
        "offset=1&limit=1": [2],
        "startindex=2&limit=99999": [3],
    }.items():
        for path in (RADIOS, HISTORY):
            assert list(map(int, ids(gateway, f"{path}?{query}"))) == expected, (path, query)


@pytest.mark.parametrize("path", [RADIOS, HISTORY])
def test_paging_neither_skips_nor_repeats_while_reports_arrive(gateway, air, path):
    report(gateway, air, [(radio, short()) for radio in range(10, 15)])
    seen, url, newcomer = [], f"{gateway.url}{path}?limit=2&radio=10-14", 0
    while url:
        page = gateway.get(url.removeprefix(gateway.url))
        seen += [feature["properties"]["radio"] for feature in page["features"]]
        newcomer += 1
        report(
            gateway, air, [(newcomer, short()), *([(10, short(THERE))] if newcomer == 1 else [])]
        )
        url = link(page, "next")
    assert seen == ["10", "11", "12", "13", "14", *(["10"] if path == HISTORY else [])]


def test_mistakes_are_refused(gateway):
    for query in [
        *("limit=unlimited", "limit=0", "colour=red", "f=pdf", "radio=x", "offset=-1"),
        *("bbox=1,2,3", "bbox=0,9,1,8", "bbox=nan,0,1,1", "bbox=0,0,181,1", "bbox=0,0,9,1,1,8"),
        *("datetime=today", "datetime=../..", "datetime=2026-01-01T00:00:00", "after=x"),
        "datetime=2026-01-02T00:00:00Z/2026-01-01T00:00:00Z",
    ]:
        assert gateway.call("GET", f"{HISTORY}?{query}").status == 400, query
    assert gateway.get(f"{HISTORY}?datetime=0001-01-01T00:00:00%2B01:00/9999-12-31T23:59:59-01:00")
    assert gateway.call("GET", "/ogc/collections?colour=red").status == 400
    for path in (
        "/ogc/collections/x",
        f"{RADIOS}/7",
        f"{RADIOS}/1-9",
        f"{HISTORY}/0",
        f"{HISTORY}/x",
    ):
        assert gateway.call("GET", path).status == 404, path


def test_every_answer_passes_its_schema(gateway, air):
    report(gateway, air, [(1, short()), (2, short(THERE))])
    folder = official_schema("ogcapi-features")
    files = folder.glob("*.yaml") if folder else []
    resources = {f.name: Resource(yaml.safe_load(f.read_text()), DRAFT4) for f in files}
    registry = Registry().with_resources(resources.items())
    for path, name in {
        "/ogc": "landingPage",
        "/ogc/conformance": "confClasses",
        "/ogc/collections/": "collections",
        "/ogc/collections/areas": "collection",
        **dict.fromkeys((RADIOS, AREAS, HISTORY), "featureCollectionGeoJSON"),
        **dict.fromkeys((f"{AREAS}/1", f"{HISTORY}/2"), "featureGeoJSON"),
        "/ogc/nothing": "exception",
    }.items():
        validator = jsonschema.Draft4Validator({"$ref": f"{name}.yaml"}, registry=registry)
        body = gateway.call("GET", path).body
        if folder:
            validator.validate(body)
    OpenAPIV30SpecValidator(gateway.get("/ogc/api")).validate()
    for each in gateway.get("/ogc")["links"]:
        answer = gateway.call("GET", each["href"].removeprefix(gateway.url))
        assert (answer.status, each["type"] in answer.headers["Content-Type"]) == (200, True)
    for name in COLLECTIONS:
        columns = gateway.get(f"/ogc/collections/{name}/schema")["properties"]
        [feature, _] = gateway.get(f"/ogc/collections/{name}/items")["features"]
        OAS30Validator(gateway.get(f"/ogc/collections/{name}/feature-schema")).validate(feature)
        assert list(columns) == [*feature["properties"], "geometry"]


def test_an_emergency_without_a_report_shows_in_the_layer(gateway, air):
    air.send(1, short())
    air.send(1, status=0)
    gateway.settle(2)
    assert gateway.get(f"{RADIOS}/1")["properties"]["in_emergency"] is True


def test_the_key_comes_in_three_ways_and_the_scope_applies(spawn, connect):
    gateway = spawn(clients=[client("gis", "read", radios=["2-3"]), client("root", "admin")])
    gateway.token = "toor"
    report(gateway, connect(gateway), [(radio, short()) for radio in (1, 2, 3)])
    gateway.token = None
    basic = {"Authorization": "Basic " + base64.b64encode(b"gis:sig").decode()}
    for path in (RADIOS, AREAS, HISTORY):
        assert list(map(int, ids(gateway, path, token="sig"))) == [2, 3]
        assert ids(gateway, path, headers=basic) == ids(gateway, f"{path}?token=sig")
        assert gateway.call("GET", f"{path}/1", token="sig").status in (403, 404)
    assert "token=sig" in link(gateway.get(f"{RADIOS}?limit=1&token=sig"), "next")
    assert "Basic" in str(gateway.call("GET", "/ogc").headers.get_all("WWW-Authenticate"))
    for query, login in [("?token=sig", {}), ("", {"USERPWD": "gis:sig"})]:
        with warnings.catch_warnings(action="ignore"):
            url = f"OAPIF:{gateway.url}/ogc{query}"
            assert len(pyogrio.raw.read(url, layer="radios", PAGE_SIZE="1", **login)[2]) == 2


@pytest.mark.parametrize(
    ("http", "headers", "expected"),
    [
        (
            {"public_url": "https://a.example/lip/"},
            {"X-Forwarded-Host": "b"},
            "https://a.example/lip",
        ),
        ({}, {"Forwarded": 'proto=https;host="a.example:8443"'}, "https://a.example:8443"),
        (
            {},
            {
                "X-Forwarded-Host": "a.example",
                "X-Forwarded-Port": "81",
                "X-Forwarded-Prefix": "/lip",
            },
            "http://a.example:81/lip",
        ),
        ({}, {"Host": "localhost", "X-Forwarded-Host": "<b>"}, "http://localhost"),
    ],
)
def test_links_are_right_behind_a_proxy(start, http, headers, expected):
    landing = start(http=http).get("/ogc", headers=headers)
    assert link(landing, "data") == f"{expected}/ogc/collections"
