"""CQL2 filters, extents, and the collections `zones` and `tracks`."""

import warnings
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

import pyogrio
import pytest
import shapely

from tests.control_room.helpers import ALARM, directory, zone
from tests.gis.helpers import ids, link, report
from tests.support.gateways import client
from tests.support.radios import HERE, THERE, long, short
from tests.support.xml import parse


def items(name, **query):
    return f"/ogc/collections/{name}/items?{urlencode(query)}"


def extent(gateway, name, **options):
    return gateway.get(f"/ogc/collections/{name}", **options)["extent"]["spatial"]["bbox"][0]


def ago(minutes):
    return datetime.now(UTC).replace(microsecond=0) - timedelta(minutes=minutes)


def test_a_filter_is_applied_before_the_page_is_cut(start, connect, tmp_path):
    gateway = start(directory=directory(tmp_path, "2,Engine 2,Fire", "4,Engine 4,Fire"))
    report(
        gateway,
        connect(gateway),
        [(n, short(reason=129 if n < 4 else ALARM)) for n in (1, 2, 3, 4)],
    )
    for name in ("radios", "areas", "history"):
        first = gateway.get(items(name, filter="name LIKE 'Engine%'", limit=1))
        second = gateway.get(link(first, "next").removeprefix(gateway.url))
        found = [each["properties"]["radio"] for each in first["features"] + second["features"]]
        assert (found, link(second, "next")) == (["2", "4"], None)
    query = {"filter": "in_emergency = true", "filter-lang": "cql2-text"}
    assert ids(gateway, items("radios", **query)) == ["4"]
    for query, cause in [
        ({"filter": "colour = 1"}, "filter: colour is not one of the columns"),
        ({"filter": "{}", "filter-lang": "cql2-json"}, "filter-lang"),
        ({"filter_lang": "cql2-text"}, "did you mean filter-lang?"),
    ]:
        refusal = gateway.call("GET", items("radios", **query))
        assert (refusal.status, cause in refusal.body["detail"]) == (400, True)


def test_every_queryable_can_be_filtered_on(gateway):
    for collection in gateway.get("/ogc/collections")["collections"]:
        url = link(collection, "http://www.opengis.net/def/rel/ogc/1.0/queryables")
        names = gateway.get(url.removeprefix(gateway.url))["properties"]
        wanted = " AND ".join(f'"{name}" IS NULL' for name in names)
        assert ids(gateway, items(collection["id"], filter=wanted)) == []


def test_one_radios_history_reads_only_its_fixes(gateway, air, monkeypatch):
    then = ago(30)
    report(gateway, air, [(1, long(time=then)), *[(n, short()) for n in range(1, 60)]])
    read = []
    monkeypatch.setattr("lipgate.web.ogc.fixes._point_in", lambda _, fix: not read.append(fix))
    for text, count in {
        "radio = '1'": 2,
        "radio IN ('7', 'nobody')": 1,
        "radio = 'nobody'": 0,
        f"time <= TIMESTAMP('{then.isoformat()}')": 1,
    }.items():
        read.clear()
        assert (len(ids(gateway, items("history", filter=text))), len(read)) == (count, count)


def test_the_scope_limits_filters_extents_and_tracks(start, connect):
    gateway = start(clients=[client("all", "read"), client("some", "read", radios=["1"])])
    gateway.token = "lla"
    assert extent(gateway, "radios") == [-180, -90, 180, 90]
    places = [(1, [11.26, 45]), (2, [-22.51, -11.25]), (1, HERE), (2, THERE)]
    fixes = [(n, long(at, time=ago(4 - i))) for i, (n, at) in enumerate(places)]
    report(gateway, connect(gateway), fixes)
    assert extent(gateway, "radios") == [*THERE, *HERE]
    assert extent(gateway, "radios", token="emos") == HERE * 2
    for name in ("radios", "history", "tracks"):
        assert ids(gateway, items(name, filter="radio = '2'"))
        assert ids(gateway, items(name, filter="radio = '2'"), token="emos") == []


def test_an_areas_extent_holds_its_outline(gateway, air):
    report(gateway, air, [(1, short(error=4))])
    [area] = gateway.get(items("areas"))["features"]
    box = shapely.box(*extent(gateway, "areas"))
    assert box.area / 2 < shapely.geometry.shape(area["geometry"]).area
    assert box.contains(shapely.geometry.shape(area["geometry"]))


def test_zones_are_one_polygon_layer(spawn):
    gateway = spawn()
    circle = {"type": "Point", "coordinates": THERE, "radius_m": 1000}
    gateway.call("PUT", "/v1/zones/depot", zone(HERE, name="Depot", radios=["1", "5-9"]))
    gateway.call("PUT", "/v1/zones/buoy", {"type": "Feature", "geometry": circle, "properties": {}})
    with warnings.catch_warnings(action="ignore"):
        meta, _, shapes, values = pyogrio.raw.read(f"OAPIF:{gateway.url}/ogc", layer="zones")
    columns = dict(zip(meta["fields"], values, strict=True))
    assert (meta["geometry_type"], list(columns["zone"])) == ("MultiPolygon", ["buoy", "depot"])
    assert (columns["radius_m"][0], columns["radios"][1]) == (1000, "1,5-9")
    assert shapely.from_wkb(shapes[0]).bounds[3] == pytest.approx(THERE[1] + 1000 / 110_615)
    assert ids(gateway, items("zones", bbox="11,44,12,46")) == ["depot"]
    assert ids(gateway, items("zones", filter="name IS NULL")) == ["buoy"]
    assert ids(gateway, items("zones", after="buoy")) == ["depot"]
    assert gateway.get("/ogc/collections/zones/items/depot")["properties"]["name"] == "Depot"
    assert extent(gateway, "zones")[2:] == pytest.approx([11.26, 45.01])


# Minutes ago and longitude. A silence and a leap of 110 km in a minute are gaps.
WAY = [(90, 11.0), (89, 11.01), (50, 11.02), (49, 11.03), (30, 11.04), (10, 11.05), (9, 11.06)]
WAY += [(8, 12.5), (7, 12.51)]
LINES = [[11.0, 11.01], [11.02, 11.03], [11.05, 11.06], [12.5, 12.51]]


@pytest.fixture
def driven(gateway, air):
    way = [long((longitude, 45), time=ago(minutes)) for minutes, longitude in WAY]
    report(gateway, air, [*[(n, data) for n in (1, 2) for data in way], (3, short()), (3, long())])
    return gateway


def longitudes(lines):
    return [[round(float(point[0]), 3) for point in line] for line in lines]


def test_a_track_covers_its_period_and_breaks_at_gaps(driven):
    def lines(**query):
        return longitudes(
            driven.get(items("tracks", **query))["features"][0]["geometry"]["coordinates"]
        )

    assert lines() == LINES[1:]
    assert lines(datetime=f"{ago(120).isoformat()}/..") == LINES
    assert lines(datetime=ago(40).isoformat()) == LINES[:2]
    assert driven.get("/ogc/collections/tracks/items/2")["properties"]["fixes"] == 6
    first = driven.get(items("tracks", limit=1))
    assert ids(driven, link(first, "next").removeprefix(driven.url)) == ["2"]
    assert ids(driven, items("tracks", bbox="11.054,44,11.056,46")) == ["1", "2"]
    assert ids(driven, items("tracks", bbox="11.5,44,12,46")) == []
    assert ids(driven, items("tracks", datetime="0001-01-01T00:00:00Z")) == []
    refusal = driven.call("GET", items("tracks", datetime=f"{ago(1500).isoformat()}/.."))
    assert "at most 24 hours" in refusal.body["detail"]


def test_a_search_for_tracks_is_bounded_and_never_ends_silently(driven, monkeypatch):
    monkeypatch.setattr("lipgate.web.ogc.tracks._FIXES_A_PAGE", 5)
    assert link(driven.get(items("tracks")), "next").endswith("after=1")
    assert ids(driven, items("tracks", filter="radio > 1")) == ["2"]
    monkeypatch.setattr("lipgate.web.ogc.tracks._FIXES_A_SEARCH", 5)
    assert (
        "ask for a radio" in driven.call("GET", items("tracks", filter="radio > 1")).body["detail"]
    )


def test_gpx_and_kml_break_at_the_same_gaps(driven):
    gpx, kml = (parse(driven.get(f"/v1/radios/1/history?f={form}")) for form in ("gpx", "kml"))
    segments = [[[point.get("lon")] for point in each] for each in gpx.iter("{*}trkseg")]
    assert longitudes(segments) == [*LINES[:2], [11.04], *LINES[2:]]
    texts = (line.findtext("{*}coordinates") for line in kml.iter("{*}LineString"))
    assert longitudes([point.split(",") for point in text.split()] for text in texts) == LINES
    assert len(list(kml.iter("{*}Point"))) == len(WAY)


def test_gpx_dates_an_old_fix_back(gateway, air):
    report(gateway, air, [(1, short(elapsed=2))])  # 5 to 30 minutes old
    received = gateway.get("/v1/radios/1")["position"]["properties"]["received_at"]
    dated = parse(gateway.get("/v1/radios/1/history?f=gpx")).findtext(".//{*}time")
    assert datetime.fromisoformat(received) - datetime.fromisoformat(dated) == timedelta(minutes=5)
