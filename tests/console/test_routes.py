"""What the gateway serves for the console."""

import pytest

from lipgate.cli.config import ConfigError, build_config
from lipgate.plugin import PluginError
from tests.console.tiles import png, write_mbtiles
from tests.support.gateways import client
from tests.support.radios import long, result, short


def test_only_the_static_files_need_no_token(start, tmp_path):
    write_mbtiles(tmp_path / "map.mbtiles", {(0, 0, 0): png([1, 2, 3])})
    gateway = start(clients=[client("desk", "read")], console={"mbtiles": "map.mbtiles"})
    page = gateway.call("GET", "/")
    policy = page.headers["Content-Security-Policy"]
    assert (page.status, "default-src 'none'" in policy, "unsafe" in policy) == (200, True, False)
    assert gateway.call("GET", "/console/leaflet.js").status == 200
    assert gateway.call("GET", "/console/../routes.py").status == 404
    for path in ("/console/session", "/console/tiles/0/0/0", "/v1/radios/1/pdu"):
        assert gateway.call("GET", path).status == 401
    assert gateway.get("/console/session", token="ksed")["rights"] == ["read"]


def test_mbtiles_rows_count_from_the_south(start, tmp_path):
    north, south = png([1, 1, 1]), png([2, 2, 2])
    write_mbtiles(tmp_path / "a map?.mbtiles", {(2, 1, 3): north, (2, 1, 0): south})
    gateway = start(console={"mbtiles": "a map?.mbtiles"})
    assert [gateway.get(f"/console/tiles/2/1/{y}") for y in (0, 3)] == [north, south]
    assert gateway.call("GET", "/console/tiles/2/1/1").status == 204
    assert gateway.call("GET", "/console/tiles/99/1/1").status == 404


@pytest.mark.parametrize(("name", "cause"), [("absent", "cannot read"), ("vector", "no PNG")])
def test_unusable_mbtiles_stop_the_start(start, tmp_path, name, cause):
    write_mbtiles(tmp_path / "vector", {(0, 0, 0): b"\x1f\x8b"})
    with pytest.raises(PluginError, match=cause):
        start(console={"mbtiles": name})


@pytest.mark.parametrize(
    "console",
    [
        {"tile_url": "https://tiles.example/map.png"},
        {"tile_url": "https://tiles.example/{z}/{x}/{y}?key={key}"},
        {"tile_url": "https://tiles.example;script-src/{z}/{x}/{y}"},
        {"tile_url": "https://tiles.example/{z}/{x}/{y}", "mbtiles": "map.mbtiles"},
    ],
)
def test_mistakes_in_the_settings(tmp_path, console):
    with pytest.raises(ConfigError, match="console"):
        build_config({"gateway": {"ssi": 1}, "console": console}, tmp_path)


def test_the_last_pdu_need_not_have_a_fix(gateway, air):
    air.send(1001, short())
    air.send(1002, short(reason=2))
    air.send(1001, status=32772)
    gateway.settle(3)
    last = gateway.get("/v1/radios/1001/pdu")
    assert (last["hex"], last["pdu"]["longitude"]) == (short(), 11.25)
    air.send(1001, long(None, elements=result(81)))
    gateway.settle(4)
    assert gateway.get("/v1/radios/1001/pdu")["pdu"]["pdu"] == "long_report"
    assert gateway.call("GET", "/v1/radios/1003/pdu").status == 404


def test_a_reader_gets_only_reports_and_only_in_its_scope(start, connect):
    gateway = start(clients=[client("desk", "read", radios=[1001]), client("root", "admin")])
    gateway.token, air = "toor", connect(gateway)
    air.send(1001, short())
    air.send(1001, "0A5A3180")
    gateway.settle(2)
    assert gateway.get("/v1/radios/1001/pdu")["pdu"]["pdu"] == "add_trigger_response"
    assert gateway.get("/v1/radios/1001/pdu", token="ksed")["pdu"]["pdu"] == "short_report"
    assert gateway.call("GET", "/v1/radios/1002/pdu", token="ksed").status == 403
