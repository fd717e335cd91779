import csv
import io
import json
from datetime import UTC, datetime, timedelta

import jsonschema
import pyogrio
import pytest
import shapely
from typer.testing import CliRunner

from lipgate.cli.main import app
from tests.support.gateways import client, lipgate
from tests.support.outside import official_schema
from tests.support.radios import HERE, THERE, long, short
from tests.support.xml import assert_valid, parse

PATH = "/v1/radios/1001/history"
NAME = '=1+1;@A "Zoë" <b>&]]>'
THEN = datetime.now(UTC).replace(microsecond=0) - timedelta(hours=2)
SCHEMAS = {"gpx": "xsd/gpx/gpx11.xsd", "kml": "xsd/schemas.opengis.net/kml/2.2.0/ogckml22.xsd"}


@pytest.fixture
def gateway(start, connect, tmp_path):
    with (tmp_path / "radios.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("radio", "name"), (1001, NAME)])
    gateway = start(directory={"file": "radios.csv"})
    air = connect(gateway)
    for radio, data in [
        (1001, short()),
        (1001, long(THERE, time=THEN)),
        (1001, long(None)),
        (7, short()),
    ]:
        air.send(radio, data)
    gateway.settle(4)
    return gateway


def track(gateway, query=""):
    return [each["geometry"]["coordinates"] for each in gateway.get(PATH + query)["features"]]


@pytest.fixture
def converted(tmp_path):
    def converted(data, to="geojson"):
        (tmp_path / "in").write_bytes(data)
        return CliRunner().invoke(app, ["convert", str(tmp_path / "in"), "--to", to])

    return converted


def test_a_track_is_in_the_order_of_its_fixes(gateway):
    assert track(gateway) == [THERE, HERE]
    assert track(gateway, "?limit=1") == [HERE]
    assert track(gateway, f"?stop={THEN.isoformat()}") == [THERE]
    assert track(gateway, "?start=2100-01-01T00:00:00Z") == []
    if schema := official_schema("geojson/FeatureCollection.json"):
        jsonschema.validate(gateway.get(PATH), json.loads(schema.read_text()))
    assert gateway.call("GET", "/v1/radios/8/history").body["code"] == "unknown_radio"
    assert gateway.call("GET", PATH + "?start=noon").status == 400


@pytest.mark.parametrize(("form", "layer"), [("gpx", "track_points"), ("kml", 0), ("csv", 0)])
def test_gdal_reads_each_format(gateway, tmp_path, form, layer):
    (tmp_path / f"track.{form}").write_bytes(gateway.get(f"{PATH}?f={form}"))
    options = (
        {"X_POSSIBLE_NAMES": "longitude", "Y_POSSIBLE_NAMES": "latitude"} if form == "csv" else {}
    )
    shapes = pyogrio.raw.read(tmp_path / f"track.{form}", layer=layer, **options)[2]
    assert shapely.get_coordinates(shapely.from_wkb(shapes)).tolist() == [THERE, HERE]


@pytest.mark.parametrize("form", SCHEMAS)
def test_xml_passes_its_schema_and_keeps_a_name_as_text(gateway, converted, form):
    root = parse(gateway.get(f"{PATH}?f={form}"))
    assert NAME in [name.text for name in root.iter("{*}name")]
    empty = gateway.get(f"{PATH}?f={form}&start=2100-01-01T00:00:00Z")
    several = converted(b"radio,lon,lat\n1,180,0.0000001\n2,,\n3,1,1\n", form).stdout_bytes
    for each in (root, parse(empty), parse(several)):
        assert_valid(each, SCHEMAS[form])


def test_no_cell_is_a_formula_however_it_is_split(gateway):
    text = gateway.get(PATH, headers={"Accept": "text/csv"}).decode("utf-8-sig")
    for delimiter in ",;":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
        assert [cell for cell in cells if cell.startswith(("=", "@", "+"))] == []


@pytest.mark.parametrize("form", ["gpx", "kml", "csv"])
def test_convert_reads_each_format_back(gateway, converted, form):
    features = json.loads(converted(gateway.get(f"{PATH}?f={form}")).stdout)["features"]
    assert [(f["id"], f["properties"]["name"], f["geometry"]["coordinates"]) for f in features] == [
        ("1001", NAME, THERE),
        ("1001", NAME, HERE),
    ]
    assert datetime.fromisoformat(features[0]["properties"]["time"]) == THEN
    assert features[1]["properties"]["speed_kmh"] == (None if form == "gpx" else 40.6)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spreadsheets_csv_is_read_and_a_bad_row_named(converted, encoding):
    text = "sep=;\r\nName; Lat ;Lon\r\n;;\r\nZoë;45;11,25\r\nB;north;1\r\nC;1;2;3\r\n"
    result = converted(text.encode(encoding))
    [feature] = json.loads(result.stdout)["features"]
    assert (feature["properties"]["name"], feature["geometry"]["coordinates"]) == ("Zoë", HERE)
    assert "line 5: latitude is 'north'" in result.stderr and "line 6" in result.stderr


def test_history_needs_the_right_and_the_scope(start):
    gateway = start(clients=[client("a", "read", radios=[7]), client("b", "locate")])
    assert [gateway.call("GET", f"{PATH}?token={key}").status for key in "abc"] == [403, 403, 401]


def test_a_title_is_skipped_and_an_ambiguous_number_refused(converted):
    rows = ["My fleet", "", "radio;lat;lon;altitude_m", "7.0;1;2;3", "1,001;1;2;3", "8;1;2;1,234"]
    result = converted("\n".join(rows).encode())
    assert [each["id"] for each in json.loads(result.stdout)["features"]] == ["7"]
    assert "'1,001' is not a radio id" in result.stderr and "thousands" in result.stderr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('name,lat,lon\nAl,48,11\n"Bob,52,13\nCy,47,10\n', "line 3: a quote is not closed"),
        (
            "<kml><Placemark><Point><coordinates>13,5,52,4</coordinates></Point></Placemark></kml>",
            "LONGITUDE,LATITUDE",
        ),
        ("radio,lat,lon\n7,,\n", "line 2: it has no fix"),
    ],
)
def test_convert_names_what_it_leaves_out(converted, text, cause):
    result = converted(text.encode(), "gpx")
    assert (result.exit_code, cause in result.stderr) == (1, True)


def test_tracks_stay_apart_and_a_missing_time_is_pointed_out():
    tracks = (f'<trk><name>{n}</name><trkseg><trkpt lat="3" lon="4"/></trkseg></trk>' for n in "AB")
    result = lipgate("convert", "-", "--to", "gpx", input=f"<gpx>{''.join(tracks)}</gpx>")
    assert (result.stdout.count("<trk>"), result.stderr.count("without a time")) == (2, 1)
