import json
import statistics
import subprocess
import time
import zlib
from urllib.parse import urlencode

import pytest
from esridump.dumper import EsriDumper

from tests.control_room.helpers import ALARM, directory, square
from tests.gis.helpers import report
from tests.support.gateways import client
from tests.support.radios import HERE, THERE, long, short

SERVICE = "/arcgis/rest/services/lipgate/FeatureServer"
QUERY = f"{SERVICE}/0/query"
FORM = {"Content-Type": "application/x-www-form-urlencoded"}
BERLIN, JUETERBOG = [13.4, 52.52], [13.08, 51.99]
FLEET = [
    (1001, short(BERLIN, speed=10)),
    (1002, short(JUETERBOG, speed=20)),
    (1003, short(HERE, speed=27, reason=ALARM)),
    (1004, long(THERE)),
    (1005, long(None, reason=ALARM)),
]


@pytest.fixture
def gateway(start, connect, tmp_path):
    gateway = start(directory=directory(tmp_path, "1001,Löschzug 1,Fire", "1002,Engine 2,Fire"))
    report(gateway, connect(gateway), FLEET)
    return gateway


def ask(gateway, **parameters):
    texts = {k: v if isinstance(v, str) else json.dumps(v) for k, v in parameters.items()}
    return gateway.call("POST", QUERY, urlencode(texts).encode(), FORM).body


def rows(gateway, **parameters):
    return [each["attributes"] for each in ask(gateway, **parameters)["features"]]


def found(gateway, **parameters):
    return [row["OBJECTID"] - 1000 for row in rows(gateway, **parameters)]


def gist(answer):
    if "features" in answer:
        return [(row := each["attributes"]).get("OBJECTID", row) for each in answer["features"]]
    return answer.get("objectIds") or answer.get("count") or answer["objectIdField"]


def test_each_request_of_a_real_client_is_answered(gateway, shared):
    everyone, layer = list(range(1001, 1006)), "OBJECTID"
    counts = [{"in_emergency": 0, "n": 3}, {"in_emergency": 1, "n": 2}]
    expected = [everyone, everyone[3:], layer, everyone, everyone, layer, 5, everyone[:3]]
    expected += [everyone[3:], layer, 5, everyone, [1003, 1005], counts, layer, [1001], [1002]]
    lines = (shared / "samples/featureserver-requests.jsonl").read_text().splitlines()
    for asked, answer in zip(map(json.loads, lines), expected, strict=True):
        path, form = asked["path"], urlencode(asked["params"])
        request = (f"{path}?{form}",) if asked["method"] == "GET" else (path, form.encode(), FORM)
        assert gist(gateway.call(asked["method"], *request).body) == answer, asked


def test_gdal_and_esridump_page_through_the_fleet(gateway, connect):
    report(gateway, connect(gateway), [(radio, short()) for radio in range(1, 1201)])
    url = f"{gateway.url}{QUERY}?where=1%3D1&outFields=*&f=json&resultRecordCount=500"
    command = ["ogr2ogr", "-f", "GeoJSON", "/vsistdout/", url, "-oo", "FEATURE_SERVER_PAGING=YES"]
    by_gdal = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    by_esridump = list(EsriDumper(f"{gateway.url}{SERVICE}/0", pause_seconds=0))
    for features in (by_gdal["features"], by_esridump):
        by_radio = {each["properties"]["radio"]: each for each in features}
        assert len(features) == len(by_radio) == 1200
        assert by_radio["7"]["geometry"]["coordinates"] == HERE
        assert by_radio["1001"]["properties"]["name"] == "Löschzug 1"


def test_an_emergency_without_a_fix_is_listed_and_counted(gateway):
    answer = ask(gateway, where="in_emergency = 1", outFields="radio,time,last_heard", outSR=102100)
    located, lost = answer["features"]
    # EPSG:3857 of 11.25 E, 45 N, as PROJ gives it.
    assert located["geometry"] == pytest.approx({"x": 1252344.271, "y": 5621521.486}, abs=0.001)
    assert (lost["attributes"]["time"], "geometry" in lost) == (None, False)
    assert lost["attributes"]["last_heard"] == pytest.approx(time.time() * 1000, abs=60_000)
    assert ask(gateway, where="in_emergency = 1", returnCountOnly=True) == {"count": 2}


def test_order_and_paging(gateway):
    assert found(gateway, orderByFields="speed_kmh DESC") == [3, 2, 1, 4, 5]
    assert found(gateway, orderByFields="GROUPS asc, objectid desc") == [2, 1, 5, 4, 3]
    assert found(gateway, orderByFields="name", resultOffset=1, resultRecordCount=1) == [1]
    more = [ask(gateway, resultRecordCount=count)["exceededTransferLimit"] for count in (4, 5)]
    assert more == [True, False]
    assert found(gateway, objectIds="1002, 1004,9", where="speed_kmh > 0") == [2]


def test_statistics_leave_out_nulls(gateway):
    speeds = [10, 20, 27]
    expected = {"count": 3, "sum": 57, "min": 10, "max": 27, "avg": 19}
    expected |= {"var": statistics.variance(speeds), "stddev": statistics.stdev(speeds)}
    asked = [
        {"statisticType": name, "onStatisticField": "speed_kmh", "outStatisticFieldName": name}
        for name in expected
    ]
    assert rows(gateway, outStatistics=asked) == [pytest.approx(expected)]
    assert rows(gateway, outStatistics=asked[:2], where="1=0") == [{"count": 0, "sum": None}]
    by_group = {"groupByFieldsForStatistics": "groups", "orderByFields": "sum"}
    assert rows(gateway, outStatistics=asked[1:2], **by_group) == [
        {"groups": None, "sum": 27},
        {"groups": "fire", "sum": 30},
    ]
    distinct = rows(gateway, outFields="groups", returnDistinctValues=True)
    assert distinct == [{"groups": "fire"}, {"groups": None}]


def test_geometries_and_extents(gateway):
    mercator = {"xmin": 1.2e6, "ymin": 5.6e6, "xmax": 1.3e6, "ymax": 5.7e6}
    ring, hole = square(BERLIN, 1)["coordinates"] + square(BERLIN)["coordinates"]
    assert found(gateway, geometry="11,44,12,46") == [3]
    assert found(gateway, geometry="337,-12,338,-11") == [4]
    assert found(gateway, geometry=mercator, inSR=3857) == [3]
    assert found(gateway, geometry=mercator | {"spatialReference": {"wkid": 102100}}) == [3]
    assert found(gateway, geometry={"rings": [ring, hole[::-1]]}) == [2]
    assert found(gateway, geometry={"rings": [ring, hole]}) == [1, 2]
    assert ask(gateway, where="1=0", returnExtentOnly=True)["extent"]["xmin"] == "NaN"
    assert gateway.get(f"{SERVICE}/layers")["layers"] == [gateway.get(f"{SERVICE}/0")]
    for document in (ask(gateway, returnExtentOnly=True), gateway.get(f"{SERVICE}/0?f=pjson")):
        corners = [document["extent"][name] for name in ("xmin", "ymin", "xmax", "ymax")]
        assert corners == pytest.approx([*THERE, *BERLIN], abs=1e-4)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"where": "1=1 UNION SELECT 1"}, "where: UNION is not supported"),
        ({"where": "1=1 OR " * 600 + "1=1"}, "4,000 characters"),
        ({"f": "pbf"}, "f: pbf is not supported"),
        ({"outSR": 25832}, "outSR: the system 25832 is not supported"),
        ({"time": "1,2"}, "time: this parameter is not supported"),
        ({"spatialRel": "esriSpatialRelTouches"}, "esriSpatialRelTouches is not supported"),
        ({"geometry": {"x": 1, "y": 2}}, "only an envelope or a polygon"),
        ({"geometry": {"rings": [[1]]}}, "four or more points"),
        ({"geometry": "1400000,6800000,1600000,7000000"}, "too large for its system"),
        ({"geometry": "{xmin:1,ymin:2,xmax:3,ymax:4}"}, "not a number"),
        ({"outStatistics": [{"statisticType": "count", "onStatisticField": "*"}] * 2}, "differ"),
        ({"outFields": "colour"}, "colour is not one of the fields"),
        ({"resultOffset": -1}, "resultOffset"),
        ({"outStatistics": [{"statisticType": "percentile_cont"}]}, "percentile_cont is not"),
        ({"outStatistics": [{"statisticType": "sum", "onStatisticField": "name"}]}, "a number"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(gateway, parameters, cause):
    error = ask(gateway, **parameters)["error"]
    assert (error["code"], cause in error["message"]) == (400, True), error


def test_the_service_is_read_only_and_takes_only_forms(gateway):
    assert gateway.call("POST", QUERY, {"where": "1=0"}, FORM).status == 400
    assert gateway.call("POST", f"{SERVICE}/0/applyEdits", b"", FORM).body["error"]["code"] == 404


def test_ids_last_and_differ_also_for_radios_outside_the_home_network(start, connect):
    gateway = start(gateway={"mcc": 262, "mnc": 1})
    twins = ["ext-plumless", "ext-buckeroo"]
    assert len({zlib.crc32(name.encode()) for name in twins}) == 1
    report(gateway, connect(gateway), [(7, short()), ("204-1-7", short())])
    for name in twins:
        point = {"type": "Point", "coordinates": HERE}
        feature = {"type": "Feature", "id": name, "geometry": point, "properties": {}}
        assert gateway.call("POST", "/v1/positions", feature).status < 300
    before = rows(gateway)
    numbers = {row["OBJECTID"] for row in before}
    assert (len(numbers), max(numbers) < 2**31) == (4, True)
    gateway.restart()
    assert [rows(gateway, objectIds=row["OBJECTID"])[0] for row in before] == before


def test_the_token_and_its_scope_apply(start, connect):
    clients = [
        client("all", "read"),
        client("some", "read", radios=["1002"]),
        client("no", "locate"),
    ]
    gateway = start(clients=clients)
    gateway.token = "lla"
    report(gateway, connect(gateway), FLEET)
    gateway.token = None
    refusal = gateway.call("GET", SERVICE)
    assert refusal.body["error"]["code"] == refusal.status == 401
    assert 'Basic realm="lipgate"' in refusal.headers.get_all("WWW-Authenticate")
    assert ask(gateway, token="on")["error"]["code"] == 403
    assert (
        found(gateway, token="emos") == found(gateway, token="emos", objectIds="1001,1002") == [2]
    )
    assert ask(gateway, token="emos", returnCountOnly=True) == {"count": 1}
    assert gateway.get(f"{SERVICE}?token=emos")["fullExtent"]["ymax"] < 52
