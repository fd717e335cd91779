"""Each guide's commands work as they are printed, and give the output that it shows."""

import json
import shutil
import ssl
from urllib.request import Request, urlopen

import pytest

from tests.guides.reader import Reader, shows
from tests.support.basics import ROOT
from tests.support.radios import Air

pytestmark = pytest.mark.timeout(300)

GUIDES = ROOT / "docs/guides"
PROGRAMS = {
    "gis": ["ogrinfo"],
    "offline-map": ["gdal_translate"],
    "production": ["/usr/sbin/nginx", "/usr/sbin/mosquitto", "mosquitto_sub", "openssl"],
}
# The production guide has a test of its own, which goes on where the guide ends.
NAMES = sorted({path.stem for path in GUIDES.glob("*.md")} - {"README", "production"})


@pytest.fixture
def follow(tmp_path):
    def follow(name):
        for program in ["curl", *PROGRAMS.get(name, [])]:
            if not shutil.which(program):
                pytest.skip(f"needs {program}")
        reader.follow((GUIDES / f"{name}.md").read_text())
        assert reader.running
        return reader

    with Reader(tmp_path) as reader:
        yield follow


@pytest.mark.parametrize("name", NAMES)
def test_a_guide_works_as_printed(follow, name):
    follow(name)


def test_other_output_than_a_guide_shows_is_noticed():
    assert shows("ok  link a: pei\r\nok  output", "ok link ...: pei\noutput")
    assert not shows("FAIL link a: pei", "ok link ...")
    assert not shows("enter leave", "leave\nenter")


def test_the_production_guide_and_its_nginx(follow):
    reader = follow("production")
    url, token = f"https://localhost:{reader.ports['8443']}", reader.token("admin")
    trust = ssl.create_default_context(cafile=reader.folder / "ca.pem")

    def call(path, body=None, **headers):
        request = Request(url + path, body, {"Authorization": f"Bearer {token}", **headers})
        return urlopen(request, context=trust, timeout=15)

    # One small event passes the proxy by itself, without waiting for a buffer to fill.
    with (
        call("/v1/stream?event=emergency") as stream,
        Air(("127.0.0.1", reader.ports["5017"])) as air,
    ):
        air.send(1002, status=0)
        assert b"event: emergency\n" in iter(stream.readline, b"")

    # The console's own requests do not count as coming from a foreign page.
    assert call("/v1/radios/1002/emergency/acknowledge", b"{}", Origin=url).status == 200

    # nginx's default would refuse a file of over 1 MB.
    point = {"type": "Point", "coordinates": [13.4, 52.5]}
    zone = {"type": "Feature", "id": "a", "geometry": point, "properties": {"radius_m": 100}}
    padded = json.dumps(zone).encode() + b" " * 2_000_000
    assert json.load(call("/v1/zones", padded))["created"] == ["a"]

    links = json.load(call(f"/ogc?token={token}", Forwarded="host=other.example"))["links"]
    assert all(link["href"].startswith(url) for link in links)
    call("/healthz").close()
    log = (reader.folder / "lipgate.log").read_text()
    assert "GET /ogc" in log and token not in log
