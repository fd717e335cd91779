"""GeoJSON overlays, from the file to the route."""

import json

import pytest

from lipgate.core.api import OverlaySettings
from lipgate.plugin import PluginError
from lipgate.web.console.overlays import MAX_BYTES, read_overlay
from tests.support.gateways import GatewayProcess, client, lipgate

POINT = {"type": "Point", "coordinates": [13.4, 52.5]}
GATE = {"type": "Feature", "geometry": POINT, "properties": {"name": "Süd", "fill": "#123"}}
PLAN = {"overlays": [{"name": "Plan", "file": "plan.json", "colour": "#08F"}]}


def collection(*features, **members):
    return {"type": "FeatureCollection", "features": list(features), **members}


def text(document):
    return json.dumps(document, ensure_ascii=False)


@pytest.fixture
def read(tmp_path):
    def read(content):
        file = tmp_path / "plan.json"
        file.write_bytes(content if isinstance(content, bytes) else text(content).encode())
        return json.loads(read_overlay(OverlaySettings(name="Plan", file=file)).decode())

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(text(collection(GATE)).encode(each) for each in ("utf-8-sig", "utf-16", "cp1252")),
        GATE,
        collection(GATE | {"geometry": None}, GATE),
        collection(GATE | {"geometry": {"type": "Polygon", "coordinates": [[]]}}, GATE),
        collection(GATE | {"geometry": POINT | {"coordinates": [13.4, 52.5, 34]}}),
        collection(GATE, crs={"properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}),
    ],
)
def test_files_as_people_save_them(read, content):
    assert read(content) == collection(GATE)


def test_a_feature_or_a_geometry_on_each_line(read):
    line = {"type": "LineString", "coordinates": [[1, 2], [3, 4]]}
    both = {"type": "GeometryCollection", "geometries": [POINT, line]}
    bare = {"type": "Feature", "geometry": both, "properties": {}}
    assert read(f"{text(GATE)}\r\n{text(both)}\r\n".encode()) == collection(GATE, bare)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (b"<kml/>", "the file is not GeoJSON: "),
        (collection(GATE, crs={"properties": {"name": "EPSG:25833"}}), "'EPSG:25833' is not"),
        (collection(GATE, POINT | {"coordinates": [391000, 5820000]}), "feature 2: .*out of range"),
        (POINT | {"coordinates": ["13.4", "52.5"]}, "not a longitude and a latitude"),
        (POINT | {"type": "Polygon"}, "not nested"),
        ({"type": "Topology"}, "'Topology' is not a GeoJSON"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(PluginError, match=f"console.overlays.Plan: .*plan.json: .*{cause}"):
        read(content)


def test_a_large_file_is_refused(read):
    with pytest.raises(PluginError, match="larger than 16 MiB"):
        read(text(GATE).encode() + b" " * MAX_BYTES)


def test_the_route_needs_read_and_follows_the_file(start, tmp_path):
    file, url = tmp_path / "plan.json", "/console/overlays/0"
    file.write_text(text(GATE), "utf-16")
    gateway = start(console=PLAN, clients=[client("desk", "read"), client("pager", "locate")])
    assert [gateway.call("GET", url, token=each).status for each in (None, "regap")] == [401, 403]
    gateway.token = "ksed"
    listed = {"name": "Plan", "url": "console/overlays/0", "colour": "#0088ff", "shown": True}
    assert gateway.get("/console/session")["overlays"] == [listed]
    assert gateway.get(url) == collection(GATE)
    assert gateway.call("GET", "/console/overlays/1").status == 404
    file.write_text(text(collection()))
    assert gateway.get(url) == collection()
    file.write_text("")
    answer = gateway.call("GET", url)
    assert (answer.status, answer.body["code"]) == (500, "bad_overlay")
    assert "the file is empty" in answer.body["detail"]


def test_a_bad_file_stops_the_start(start):
    with pytest.raises(PluginError, match=r"console\.overlays\.Plan: cannot read"):
        start(console=PLAN)


def test_a_bad_file_fails_the_check(tmp_path):
    gateway = GatewayProcess(tmp_path, console=PLAN)
    gateway.write_config()
    config = gateway.config
    (tmp_path / "plan.json").write_text(text(GATE))
    assert lipgate("check", "--config", config).returncode == 0
    (tmp_path / "plan.json").write_text("")
    checked = lipgate("check", "--config", config)
    assert (checked.returncode, "the file is empty" in checked.stdout) == (1, True)
