"""The served layer definition, in QGIS itself. Only QGIS's own timer refreshes the map."""

from base64 import b64encode
from datetime import UTC, datetime, timedelta

import pytest

from tests.control_room.helpers import ALARM, directory
from tests.support.basics import eventually
from tests.support.gateways import client
from tests.support.qgis import Qgis
from tests.support.radios import long, short, status
from tests.support.xml import parse

PATH = "/ogc/live.qlr"
RED, BLUE, AMBER, GREY, WHITE = "#d11a2a", "#1565d8", "#a86400", "#7b8794", "#ffffff"
POWER_OFF = 1  # reason for sending
VIEW = (10, 44, 18, 50)
A, B, C, D, E, F, G = (11, 45), (14, 45), (17, 45), (11, 47), (14, 47), (17, 47), (14, 49)
NAME = "<b>Zoë</b> [% 1 %] & 'co'"
# This client's token has characters that mean something in a URL, in XML and in a data source.
ODD = "a&b|c<d>+e%f"


@pytest.fixture
def gateway(start, tmp_path):
    clients = [client(ODD[::-1], "read", radios=["1000..1999"]) | {"id": "gis"}]
    gateway = start(directory=directory(tmp_path, f"1001,{NAME},"), clients=clients)
    gateway.token = ODD
    return gateway


@pytest.fixture
def open_layer(stack, gateway, tmp_path):
    def open_layer(**options):
        qgis = stack.enter_context(Qgis(tmp_path, **options))
        (tmp_path / "lipgate.qlr").write_bytes(gateway.get(PATH))
        qgis.add_definition(tmp_path / "lipgate.qlr")
        qgis.show(*VIEW)
        return qgis

    return open_layer


def heard(gateway, radio):
    eventually(lambda: gateway.call("GET", f"/v1/radios/{radio}").status == 200)


def until_shows(qgis, place, colour):
    eventually(
        lambda: qgis.colour_at(*place) == colour,
        complaint=lambda: f"{place} is {qgis.colour_at(*place)}, not {colour}\n{qgis.log}",
    )


def test_a_layer_from_before_the_first_report_is_typed_and_its_markers_move(open_layer, air):
    qgis = open_layer()
    wanted = {
        "radio": "String",
        "altitude_m": "Real",
        "status": "Integer64",
        "unit_status_time": "DateTime",
        "in_emergency": "Boolean",
    }
    fields = qgis.fields()
    assert {name: fields[name] for name in wanted} == wanted
    assert qgis.features() == []

    air.send(2001, short(C))
    air.send(1001, short(A))
    until_shows(qgis, A, BLUE)
    assert eventually(qgis.labels) == [NAME]
    assert qgis.colour_at(*C) == WHITE, "2001 is outside the client's scope"

    # The emergency must show, though another radio is at the same place.
    air.send(1002, short(B))
    air.send(1001, long(B, reason=ALARM, elements=status(40000)))
    until_shows(qgis, B, RED)
    assert qgis.colour_at(*A) == WHITE
    eventually(lambda: f"EMERGENCY: {NAME}" in qgis.labels())
    first, second = qgis.features()
    assert (first["status"], first["altitude_m"], first["in_emergency"]) == (40000, None, True)
    assert second["speed_kmh"] == 40.6


@pytest.mark.parametrize("time_zone", ["JST-9", "EST5"])
def test_an_old_position_and_a_silent_radio_look_so(open_layer, gateway, air, time_zone):
    then = datetime.now(UTC) - timedelta(minutes=10)
    air.send(1002, short(A))
    air.send(1003, long(B, time=then))
    air.send(1004, short(C, elapsed=2))
    air.send(1005, short(D))
    air.send(1005, long(None))
    air.send(1006, short(E, reason=POWER_OFF))
    air.send(1007, long(G, time=then, reason=ALARM))
    heard(gateway, 1007)
    qgis = open_layer(time_zone=time_zone)
    until_shows(qgis, A, BLUE)
    for place, colour in [(B, AMBER), (C, AMBER), (D, AMBER), (E, GREY), (G, RED)]:
        assert qgis.colour_at(*place) == WHITE
        assert {RED, BLUE, AMBER, GREY} & {*qgis.colours_around(*place, 12)} == {colour}
    assert eventually(qgis.labels) == [
        *("1002", "1003 (last known)", "1004 (last known)", "1005 (last known)"),
        *("1006 (silent)", "EMERGENCY: 1007 (last known)"),
    ]


def test_selecting_and_filtering_find_the_right_radio(open_layer, gateway, air):
    air.send(1001, short(A))
    air.send(1002, short(F))
    heard(gateway, 1002)
    qgis = open_layer()
    assert qgis.fields()["altitude_m"] == "Real"
    assert [each["radio"] for each in qgis.select(16, 46, 18, 48)] == ["1002"]
    assert qgis.set_filter("radio = '1001'")
    assert [each["radio"] for each in qgis.features()] == ["1001"]


def test_a_saved_project_stays_live_and_outlasts_a_restart(open_layer, gateway, air, tmp_path):
    air.send(1001, short(A))
    heard(gateway, 1001)
    qgis = open_layer()
    qgis.save_and_reopen(tmp_path / "project.qgz")
    qgis.show(*VIEW)
    until_shows(qgis, A, BLUE)
    gateway.stop()
    until_shows(qgis, A, WHITE)
    gateway.start()
    air.send(1001, short(F))
    until_shows(qgis, F, BLUE)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_a_map_of_the_world_shows_the_radio_in_its_place(open_layer, gateway, air, crs):
    air.send(1001, short((-100, -30)))
    heard(gateway, 1001)
    qgis = open_layer()
    qgis.show(-179, -85, 179, 85, crs)
    until_shows(qgis, (-100, -30), BLUE)


def source_of(definition):
    return parse(parse(definition).findtext(".//datasource")).findtext(".//SrcDataSource")


def test_the_file_has_the_callers_address_and_token(start):
    gateway = start(clients=[client("gis", "read"), client("feed", "report")])
    url = "OAPIF:{}/ogc/collections/radios/live?token=sig".format
    basic = {"Authorization": "Basic " + b64encode(b":sig").decode()}
    answer = gateway.call("GET", PATH, headers=basic)
    assert source_of(answer.body) == url(gateway.url)
    assert answer.headers["Cache-Control"] == "no-store"
    assert answer.headers["Content-Disposition"] == 'attachment; filename="lipgate.qlr"'
    proxy = {"Forwarded": "proto=https;host=example.org", "X-Forwarded-Prefix": "/lip"}
    proxied = gateway.get(f"{PATH}?token=sig", headers=proxy)
    assert source_of(proxied) == url("https://example.org/lip")

    refusal = gateway.call("GET", PATH)
    assert refusal.status == 401
    assert 'Basic realm="lipgate"' in refusal.headers.get_all("WWW-Authenticate")
    assert gateway.call("GET", PATH, token="deef").status == 403
    assert gateway.call("GET", f"{PATH}?token=sig&group=fire").status == 400
