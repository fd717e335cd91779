"""`zones`."""

import json
import zipfile

import pytest

from tests.cli.running import documents, on_a_terminal, table
from tests.support.gateways import lipgate

RING = [[11, 45], [12, 45], [12, 46], [11, 46], [11, 45]]
KML = """<kml xmlns="http://www.opengis.net/kml/2.2"><Placemark><name>Yard</name>
<Polygon><outerBoundaryIs><LinearRing><coordinates>11,45,0 12,45,0 12,46,0 11,45,0</coordinates>
</LinearRing></outerBoundaryIs></Polygon></Placemark></kml>"""


def feature(name, kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    properties["name"] = name.title()
    return {"type": "Feature", "id": name, "geometry": geometry, "properties": properties}


@pytest.fixture
def file(tmp_path):
    features = [
        feature("süd", "Polygon", [RING]),
        feature("depot", "Point", [11.25, 45], radius_m=200, radios=["7"], dwell_s=5),
        feature("road", "LineString", RING[:2]),
    ]
    path = tmp_path / "zones.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def test_an_import_says_what_it_did(gateway, file):
    [answer] = documents(gateway, "zones", "import", file)
    assert (answer["created"], answer["replaced"]) == (["süd", "depot"], [])
    warning, summary = on_a_terminal("zones", "import", file, "--url", gateway.url).splitlines()
    assert warning == f"lipgate: {answer['warnings'][0]}"
    assert ("LineString" in warning, summary) == (True, "Replaced 2: depot, süd")


def test_zones_are_listed_and_shown(gateway, file):
    assert on_a_terminal("zones", "list", "--url", gateway.url) == "There are no zones.\n"
    documents(gateway, "zones", "import", file, "--radios", "1-9,12", "--dwell", 30)
    assert table(on_a_terminal("zones", "list", "--url", gateway.url))[1:] == [
        ["depot", "Depot", "7", "5 s", "200 m around 45.00000N 11.25000E"],
        ["süd", "Süd", "1-9, 12", "30 s", "polygon with 4 vertices, from 45.00000N 11.00000E"],
    ]
    depot, south = gateway.get("/v1/zones")["features"]
    assert documents(gateway, "zones", "list") == [depot, south]
    assert documents(gateway, "zones", "show", "süd") == [south]
    assert "Name:   Depot\n" in on_a_terminal("zones", "show", "depot", "--url", gateway.url)


def test_an_export_restores_deleted_zones(gateway, file):
    documents(gateway, "zones", "import", file, "--dwell", 30)
    [exported] = documents(gateway, "zones", "export")
    shown = on_a_terminal(
        "zones", "delete", "süd", "north", "depot", "--url", gateway.url, status=1
    )
    assert shown.splitlines() == [
        "Deleted süd.",
        "lipgate: north: There is no zone north. [unknown_zone]",
        "Deleted depot.",
    ]
    assert gateway.get("/v1/zones")["features"] == []
    documents(gateway, "zones", "import", "-", input=json.dumps(exported))
    assert (gateway.get("/v1/zones"), len(exported["features"])) == (exported, 2)


def test_a_large_binary_file_is_sent_as_it_is(gateway, tmp_path):
    with zipfile.ZipFile(tmp_path / "yard.kmz", "w") as archive:
        archive.writestr("doc.kml", KML)
        archive.writestr("photo.jpg", bytes(range(256)) * 8000)
    finished = lipgate("zones", "import", tmp_path / "yard.kmz", "--url", gateway.url)
    assert (finished.returncode, finished.stderr) == (0, "")
    assert [zone["properties"]["name"] for zone in gateway.get("/v1/zones")["features"]] == ["Yard"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "cannot read"), (b"", "[invalid_request]"), (b" " * 40_000_000, "[too_large]")],
    ids=["missing", "empty", "huge"],
)
def test_a_bad_file_is_refused_in_one_line(gateway, tmp_path, content, cause):
    if content is not None:
        (tmp_path / "file").write_bytes(content)
    finished = lipgate("zones", "import", tmp_path / "file", "--url", gateway.url)
    [line] = finished.stderr.splitlines()
    assert finished.returncode == 1
    assert cause in line
