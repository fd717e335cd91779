"""GML and MLP over HTTP and MQTT."""

import pytest

from lipgate import lip
from tests.support.gateways import mqtt
from tests.support.radios import HERE, short
from tests.support.xml import GEOSHAPE, assert_valid, parse, valid_mlp

POSITION = "/v1/radios/1001/position"
BROWSER = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"


@pytest.fixture
def air(air, gateway):
    air.send(1001, short())
    gateway.settle(1)
    return air


@pytest.mark.parametrize(
    ("query", "accept", "media_type"),
    [
        ("?f=gml", "application/json", "application/gml+xml"),
        ("?f=mlp", "*/*", "text/xml"),
        ("", "application/gml+xml; version=3.1", "application/gml+xml"),
        ("", "application/gml+xml;q=0.5, application/geo+json", "application/geo+json"),
        ("", BROWSER, "application/geo+json"),
        ("?f=pdf", "*/*", "application/problem+json"),
    ],
)
def test_the_format_is_chosen_by_f_or_accept(gateway, air, query, accept, media_type):
    answer = gateway.call("GET", POSITION + query, headers={"Accept": accept})
    assert answer.headers.get_content_type() == media_type


def test_the_fleet_comes_as_a_collection(gateway, air):
    air.send(1002, short([0, 0]))
    air.send(1003, short())
    gateway.settle(3)
    assert len(gateway.get("/v1/radios?f=geojson")["features"]) == 2
    assert len(parse(gateway.get("/v1/radios?f=gml"))) == 2
    page = gateway.call("GET", "/v1/radios?f=mlp&limit=1")
    assert len(valid_mlp(page.body)[0]) == 1
    assert page.headers["Link"] == '<?f=mlp&limit=1&after=1001>; rel="next"'


@pytest.mark.parametrize("form", ["gml", "mlp"])
def test_what_is_served_can_be_posted_and_becomes_a_lip_report(gateway, air, form):
    answer = gateway.call(
        "POST", "/v1/positions?forward_to=1001", gateway.get(f"{POSITION}?f={form}")
    )
    assert answer.body["accepted"] == 1
    copy = gateway.get("/v1/radios/ext-1001/position")
    assert (copy["geometry"]["coordinates"], copy["properties"]["accuracy_m"]) == (HERE, 20)
    report = lip.decode_sds(bytes.fromhex(air.receive()["data"]))
    assert (report.location.latitude, report.find(lip.Terminal).address.name) == (45, "1001")


@pytest.mark.parametrize("body", [b"<a>", b"<a/>", b"<svc_result><slia/></svc_result>"])
def test_xml_without_a_position_is_refused(gateway, body):
    assert gateway.call("POST", "/v1/positions", body).body["code"] == "bad_xml"


def test_mqtt_publishes_either_in_place_of_geojson(start, connect, broker, subscribe):
    outputs = [mqtt(broker.url, name=form, prefix=form, format=form)[0] for form in ("gml", "mlp")]
    client = subscribe(broker.port, "+/radio/+/position")
    connect(start(outputs=outputs)).send(1001, short())
    circle = parse(client.wait("gml/#")[0].body)
    assert_valid(circle, GEOSHAPE)
    assert (circle.get("gid"), circle.getprevious().get("seq")) == ("1001", "1")
    assert valid_mlp(client.wait("mlp/#")[0].body).findtext(".//radius") == "20"


def pd(time="20260101000000", more=""):
    point = f"<Point><coord><X>45</X><Y>11.25</Y>{more}</coord></Point>"
    return f"<pd><time>{time}</time><shape>{point}</shape></pd>"


def post(gateway, message, query=""):
    body = f"<svc_result>{message}</svc_result>".encode()
    return gateway.call("POST", f"/v1/positions{query}", body)


def test_another_servers_emergency_is_raised_and_released_without_a_position(gateway):
    error = '<poserr><result resid="6"/><time>20260101000000</time></poserr>'
    for trigger, is_raised in [("EME_ORG", True), ("EME_REL", False)]:
        item = f"<eme_pos><msid>88</msid>{error}</eme_pos>"
        post(gateway, f'<emerep><eme_event eme_trigger="{trigger}">{item}</eme_event></emerep>')
        assert gateway.get("/v1/radios/ext-88")["emergency"] is is_raised


def test_every_item_of_a_valid_report_is_taken_or_skipped(gateway):
    items = [
        f"<msid>sip:a@b</msid>{pd()}",
        f"<msid>sip:a/b</msid>{pd()}",
        pd(more="<Z>34</Z>"),
        "<msid>7</msid><time>20260101000000</time>",
    ]
    tlrep = "".join(f"<trl_pos>{item}</trl_pos>" for item in items)
    assert post(gateway, f"<tlrep>{tlrep}</tlrep>", "?id=van").body["accepted"] == 3
    assert len(gateway.get("/v1/radios")["radios"]) == 3
    assert gateway.get("/v1/radios/ext-van/position")["properties"]["altitude_m"] == 34


def test_a_fix_from_the_far_future_is_not_taken_for_a_present_one(gateway):
    answer = post(gateway, f"<slrep><pos><msid>7</msid>{pd('21000101000000')}</pos></slrep>")
    assert (answer.status, "14 hours ahead" in answer.body["detail"]) == (400, True)
