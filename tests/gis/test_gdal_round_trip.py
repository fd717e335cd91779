"""What GDAL makes of a radio's history converts back with its radio, times and places."""

import shutil
import subprocess
from datetime import UTC, datetime, timedelta

import pytest

from tests.cli.converting import converted
from tests.support.radios import HERE, THERE, long, short

THEN = datetime.now(UTC).replace(microsecond=0) - timedelta(hours=2)
AS_XY, EXTENSIONS = "-lco GEOMETRY=AS_XY", "-dsco GPX_USE_EXTENSIONS=YES"
FORMATS = [
    ("xy.csv", AS_XY),
    ("xyz.csv", "-lco GEOMETRY=AS_XYZ -lco SEPARATOR=SEMICOLON"),
    ("wkt.csv", "-lco GEOMETRY=AS_WKT"),
    ("a.geojson", ""),
    ("a.geojsonl", ""),
    ("a.geojsons", "-lco RS=YES"),
    ("a.kml", "-f KML"),
    ("lib.kml", "-f LIBKML"),
    ("a.kmz", "-f LIBKML"),
    ("3.2.gml", "-f GML"),
    ("short.gml", "-f GML -dsco FORMAT=GML3 -dsco SRSNAME_FORMAT=SHORT"),
    ("2.gml", "-f GML -dsco FORMAT=GML2"),
    ("a.gpkg", ""),
]
# GDAL writes no GPX from a layer of points and lines, and no geometry to xlsx.
TRIPS = {
    "geojson": [*FORMATS, ("a.gpx", EXTENSIONS)],
    "kml": FORMATS,
    # GDAL expects a gml:id on each feature, which GML 3.1.1 does not require.
    "gml": [(name, f"{o} -forceNullable") for name, o in (*FORMATS, ("a.gpx", EXTENSIONS))],
    "csv": [*FORMATS, ("a.xlsx", ""), ("typed.xlsx", "-oo AUTODETECT_TYPE=YES")],
}


@pytest.fixture
def ogr2ogr(tmp_path):
    program = shutil.which("ogr2ogr") or pytest.skip("needs GDAL (ogr2ogr)")

    def run(target, source, options=""):
        command = [program, target, source, *options.split()]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=60)
        return tmp_path / target

    return run


@pytest.fixture
def history(start, connect, tmp_path):
    """Saves the history in a format, and returns the radio, time and place of each fix."""
    gateway = start()
    air = connect(gateway)
    for data in (long(THERE, time=THEN), long(HERE, time=THEN + timedelta(seconds=30)), short()):
        air.send(1001, data)
    gateway.settle(3)

    def save(form):
        with gateway.open("GET", f"/v1/radios/1001/history?f={form}") as answer:
            (tmp_path / f"history.{form}").write_bytes(answer.read())
        features = gateway.get("/v1/radios/1001/history")["features"]
        times = [each["properties"]["time"] for each in features]
        assert datetime.fromisoformat(times[0]) == THEN
        return list(zip(["1001"] * 3, times, [THERE, HERE, HERE], strict=True))

    return save


@pytest.mark.parametrize("form", TRIPS)
def test_each_format_converts_back(history, ogr2ogr, form):
    expected, found = history(form), {}
    for name, options in TRIPS[form]:
        done = converted(ogr2ogr(name, f"history.{form}", options))
        found[name] = done.warnings if done.status else done.values("radio", "time", "place")
    assert found == dict.fromkeys(found, expected)


def test_gpx_converts_back_though_gdal_parts_its_points_from_their_radio(history, ogr2ogr):
    expected = history("gpx")
    for name, options in (("a.gpx", ""), ("a.csv", f"track_points {AS_XY}")):
        path = ogr2ogr(name, "history.gpx", options)
        assert "names no radio" in converted(path).warnings
        assert converted(path, "--radio", "1001").values("radio", "time", "place") == expected


def test_a_line_beside_the_points_becomes_no_position(ogr2ogr, tmp_path):
    line = "<LineString><coordinates>1,2 3,4</coordinates></LineString>"
    (tmp_path / "history.kml").write_text(
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>'
        "<Placemark><TimeStamp><when>2026-03-01T12:00:00Z</when></TimeStamp>"
        '<ExtendedData><Data name="radio"><value>7</value></Data></ExtendedData>'
        "<Point><coordinates>11.25,45</coordinates></Point></Placemark>"
        "<Placemark><name>7</name><styleUrl>#track</styleUrl>"
        f"<MultiGeometry>{line}{line}</MultiGeometry></Placemark></Document></kml>"
    )
    for name, options in FORMATS:
        done = converted(ogr2ogr(name, "history.kml", options))
        expected = [("7", "2026-03-01T12:00:00.000Z", HERE)]
        assert (done.status, done.values("radio", "time", "place")) == (0, expected), name


def test_a_shapefile_is_refused_with_a_command_that_works(history, ogr2ogr):
    expected = history("geojson")
    # A Shapefile's own dates have no time of day.
    shapefile = ogr2ogr("FILE.shp", "history.geojson", "-oo DATE_AS_STRING=YES")
    for part in (shapefile.with_suffix(".dbf"), shapefile):
        refusal = converted(part).warnings.splitlines()[0]
        assert "Shapefile" in refusal
    *options, target, source = refusal.partition("ogr2ogr")[2].split()
    done = converted(ogr2ogr(target, source, " ".join(options)))
    assert done.values("radio", "time", "place") == expected


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson", "a.gml"])
def test_another_coordinate_system_is_refused(history, ogr2ogr, name):
    history("geojson")
    done = converted(ogr2ogr(name, "history.geojson", "-t_srs EPSG:4314"))
    assert (done.status, done.fixes) == (1, []) and "4314" in done.warnings
