"""What the gateway serves for the console."""

import pytest

from lipgate.cli.config import ConfigError, build_config
from lipgate.plugin import PluginError
from lipgate.web.console import routes
from tests.console.tiles import png, write_mbtiles
from tests.support.gateways import client
from tests.support.radios import long, result, short

WMS = {"name": "Photos", "url": "https://maps.example:8443?map=a;b", "layers": "roads,photos"}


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


def test_files_in_subfolders_are_served_but_not_type_declarations(start, tmp_path, monkeypatch):
    (tmp_path / "static/map").mkdir(parents=True)
    for name in ("index.html", "map/layers.js", "map/types.d.ts"):
        (tmp_path / "static" / name).write_text("// text")
    monkeypatch.setattr(routes, "_STATIC", tmp_path / "static")
    gateway = start()
    script = gateway.call("GET", "/console/map/layers.js")
    assert (script.status, script.headers["Content-Type"]) == (
        200,
        "text/javascript; charset=utf-8",
    )
    assert gateway.call("GET", "/console/map/types.d.ts").status == 404


def test_a_wms_layer_is_in_the_session_and_its_origin_in_the_policy(start):
    gateway = start(console={"wms": [WMS]}, air={"texts": True}, retention={"max_age_days": 7})
    session = gateway.get("/console/session")
    defaults = {"format": "image/png", "version": "1.3.0", "transparent": True, "shown": False}
    assert session["wms"] == [WMS | defaults | {"attribution": ""}]
    assert (session["texts"], session["retention_days"], session["statuses"]) == (True, 7, [])
    policy = gateway.call("GET", "/").headers["Content-Security-Policy"]
    assert "openstreetmap.org https://maps.example:8443; base-uri" in policy


def test_statuses_have_a_colour_and_a_key(start):
    gateway = start(
        air={"status_preset": "fms", "statuses": {"32777": "Patient", "0x9001": "(Öl) low"}},
        console={"status_colours": {"32774": "#0B7285", "0x9002": "#888"}},
    )
    listed = gateway.get("/console/session")["statuses"]
    shown = {each.pop("value"): tuple(each.values()) for each in listed}
    assert list(shown) == sorted(shown)
    assert shown[32770] == ("Urgent wish to speak", None, "0", True)
    assert shown[32774] == ("On scene", "#0b7285", "4", False)
    assert shown[32777] == ("Patient", "#c0399f", "7", False)
    assert shown[33015] == ("J", None, "J", False)
    assert shown[0x9001] == ("(Öl) low", None, "Ö", False)
    assert shown[0x9002] == (None, "#888888", "?", False)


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
        {"status_colours": {"1": "red"}},
        {"status_colours": {"1": "#1234"}},
        {"status_colours": {"1": "#123\n"}},
        {"status_colours": {"65536": "#123"}},
        {"overlays": [{"name": "Plan", "file": "a", "colour": "url(x)"}]},
        {"overlays": [{"name": "Photos", "file": "a"}], "wms": [WMS]},
        {"wms": [WMS | {"url": "https://maps.example;script-src/wms"}]},
        {"wms": [WMS | {"url": "https://maps.example *"}]},
        {"wms": [WMS | {"url": "https://maps.example\n"}]},
        {"wms": [WMS | {"url": "https://*/wms"}]},
        {"wms": [WMS | {"url": "https://user:secret@maps.example/wms"}]},
        {"wms": [WMS | {"url": "ftp://maps.example/wms"}]},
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


def test_the_statuses_follow_a_reload(spawn):
    gateway = spawn(air={"statuses": {"32771": "Ready"}})
    [before] = gateway.get("/console/session")["statuses"]
    assert (before["name"], before["key"], before["colour"]) == ("Ready", "R", None)
    gateway.document["air"] |= {"status_preset": "fms", "request_statuses": [32771]}
    gateway.write_config()
    assert gateway.call("POST", "/v1/reload").status == 200
    after = gateway.get("/console/session")["statuses"][1]
    assert after == before | {"key": "1", "colour": "#1f9d55", "is_request": True}
