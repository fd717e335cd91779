"""The whole fleet as CSV and KML, and the network link to it."""

import csv
import io
import json
import shutil
import socket
import subprocess
from datetime import UTC, datetime, timedelta

import pytest

from tests.control_room.helpers import ALARM, FREE
from tests.support.basics import TIMEOUT_S
from tests.support.gateways import client
from tests.support.radios import HERE, THERE, long, short
from tests.support.xml import assert_valid, parse

NAME = '=1+1;@A "Zoë" <b>&]]> {} $[time]'
KML_SCHEMA = "xsd/schemas.opengis.net/kml/2.2.0/ogckml22.xsd"
POWER_OFF = 1  # reason for sending
CLIENTS = [client("gis", "read"), client("fire", "read", radios=["1001"]), client("feed", "report")]


@pytest.fixture
def gateway(start, connect, tmp_path):
    with (tmp_path / "radios.csv").open("w", newline="") as file:
        rows = [("radio", "name", "groups"), (1001, NAME, "fire"), (1009, "Spare", "")]
        csv.writer(file).writerows(rows)
    statuses = {str(FREE): "=free"}
    gateway = start(directory={"file": "radios.csv"}, clients=CLIENTS, air={"statuses": statuses})
    gateway.token = "sig"
    air = connect(gateway)
    air.send(1001, short())
    air.send(1001, status=FREE)
    air.send(1002, short(THERE, reason=ALARM))
    air.send(1003, long(None, reason=ALARM))
    air.send(1004, long(time=datetime.now(UTC) - timedelta(minutes=10)))
    air.send(1005, short(elapsed=2))
    air.send(1006, short(reason=POWER_OFF))
    gateway.settle(7)
    return gateway


def rows(gateway, query=""):
    text = gateway.get(f"/v1/radios?f=csv{query}").decode("utf-8-sig")
    return {row["radio"]: row for row in csv.DictReader(io.StringIO(text))}


def test_a_row_has_the_state_and_no_formula(gateway):
    found = rows(gateway)
    wanted = {
        "name": "'" + NAME.replace(";@", ";'@"),
        "longitude": "11.2500000",
        "presence": "online",
        "in_emergency": "false",
        "unit_status": str(FREE),
        "unit_status_name": "'=free",
        "groups": "fire",
        "last_heard": gateway.get("/v1/radios/1001")["last_heard"],
    }
    assert {name: found["1001"][name] for name in wanted} == wanted
    assert (found["1003"]["in_emergency"], found["1003"]["longitude"]) == ("true", "")


@pytest.mark.parametrize(
    ("query", "radios"),
    [
        ("&group=fire", ["1001"]),
        (f"&unit_status={FREE}", ["1001"]),
        ("&limit=2", ["1001", "1002"]),
        ("&near=-22,-11&limit=1", ["1002"]),
        ("&unheard=true&after=1005", ["1006", "1009"]),
        ("&after=2000", []),
    ],
)
def test_the_usual_filters_apply(gateway, query, radios):
    assert list(rows(gateway, query)) == radios
    root = parse(gateway.get(f"/v1/radios?f=kml{query}"))
    assert [each.text for each in root.iterfind(".//{*}Data[@name='radio']/{*}value")] == radios


def test_every_page_comes_for_the_price_of_one_request(start, tmp_path):
    radios = [str(radio) for radio in range(1, 10_002)]
    (tmp_path / "radios.csv").write_text("\n".join(["radio", *radios]))
    slow = client("gis", "read", requests_per_second=0.01)
    gateway = start(directory={"file": "radios.csv"}, clients=[slow])
    assert list(rows(gateway, "&unheard=true&token=sig")) == radios
    assert gateway.call("GET", "/v1/radios?f=csv&token=sig").status == 429


def test_kml_is_valid_and_tells_each_radios_condition(gateway):
    root = parse(gateway.get("/v1/radios?f=kml"))
    assert_valid(root, KML_SCHEMA)

    def look(placemark):
        style = root.find(f".//{{*}}Style[@id='{placemark.findtext('{*}styleUrl')[1:]}']")
        icon = [each.text for each in style.find("{*}IconStyle")]
        return placemark.findtext("{*}name"), *icon

    # KML writes a colour as alpha, blue, green and red.
    assert list(map(look, root.iter("{*}Placemark"))) == [
        (NAME, "ffd86515", "1"),
        ("EMERGENCY: 1002", "ff2a1ad1", "2"),
        ("EMERGENCY: 1003 (no position)", "ff2a1ad1", "2"),
        ("1004 (last known)", "ff0064a8", "1"),
        ("1005 (last known)", "ff0064a8", "1"),
        ("1006 (silent)", "ff94877b", "1"),
    ]
    for style in root.iter("{*}Style"):
        balloon = style.findtext("{*}BalloonStyle/{*}text")
        assert "$[radio]" in balloon and "name]" not in balloon


@pytest.mark.parametrize("form", ["csv", "kml"])
def test_gdal_reads_the_fleet_from_its_url(gateway, form):
    program = shutil.which("ogr2ogr") or pytest.skip("needs GDAL (ogr2ogr)")
    url = f"{gateway.url}/v1/radios?f={form}&token=sig"
    axes = ["-oo", "X_POSSIBLE_NAMES=longitude", "-oo", "Y_POSSIBLE_NAMES=latitude"]
    source = [f"CSV:/vsicurl_streaming/{url}", *axes] if form == "csv" else [url]
    command = [program, "-f", "GeoJSON", "/vsistdout/", *source]
    done = subprocess.run(command, capture_output=True, env={"no_proxy": "*"}, timeout=60)
    assert done.returncode == 0, done.stderr
    found = [
        (each["properties"]["radio"], each["properties"]["in_emergency"], each["geometry"])
        for each in json.loads(done.stdout)["features"]
    ]
    places = [(radio, flag, shape and shape["coordinates"][:2]) for radio, flag, shape in found]
    assert places[:3] == [("1001", "false", HERE), ("1002", "true", THERE), ("1003", "true", None)]
    assert len(places) == 6


def test_only_the_files_take_a_token_in_the_query(gateway):
    gateway.token = None
    assert list(rows(gateway, "&token=erif")) == ["1001"]
    for query, status in [
        ("f=kml", 401),
        ("f=kml&token=wrong", 401),
        ("f=json&token=sig", 401),
        ("f=kml&token=deef", 403),
        ("f=csv&token=sig&colour=red", 400),
    ]:
        assert gateway.call("GET", f"/v1/radios?{query}").status == status, query
    assert gateway.call("GET", "/v1/events?f=csv&token=sig").status == 401


def test_the_network_link_fetches_the_fleet_again_with_the_callers_token(gateway, air):
    root = parse(gateway.get("/ogc/live.kml?group=fire"))
    assert_valid(root, KML_SCHEMA)
    url, mode, interval_s = (each.text for each in root.find("{*}NetworkLink/{*}Link"))
    assert url == f"{gateway.url}/v1/radios?group=fire&f=kml&token=sig"
    assert (mode, interval_s) == ("onInterval", "10")
    assert gateway.call("GET", "/ogc/live.kml?unit_status=busy").status == 400

    air.send(1001, short(THERE))
    gateway.settle(8)
    gateway.token = None
    answer = gateway.call("GET", url.removeprefix(gateway.url))
    assert answer.headers["Content-Type"] == "application/vnd.google-earth.kml+xml"
    assert answer.headers["Cache-Control"] == "no-store"
    places = [each.text for each in parse(answer.body).iter("{*}coordinates")]
    assert places == ["-22.5000000,-11.2500000"]


def test_head_gets_no_body(gateway):
    with socket.create_connection(("127.0.0.1", gateway.port), TIMEOUT_S) as connection:
        connection.sendall(b"HEAD /v1/radios?f=csv&token=sig HTTP/1.0\r\n\r\n")
        head, _, body = connection.makefile("rb").read().partition(b"\r\n\r\n")
    assert head.startswith(b"HTTP/1.0 200") and body == b""
