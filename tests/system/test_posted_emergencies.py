"""A posted emergency is raised whatever else is wrong with the request."""

import json

import pytest

from tests.support.gateways import mqtt
from tests.support.radios import HERE


def phone(at=HERE, **properties):
    geometry = {"type": "Point", "coordinates": at}
    given = {"emergency": True, "accuracy_m": 12} | properties
    return {"type": "Feature", "id": "ext-phone", "geometry": geometry, "properties": given}


def drone(name, **properties):
    return phone(emergency=False, **properties) | {"id": f"ext-{name}"}


def collection(*features, **members):
    return {"type": "FeatureCollection", "features": features, **members}


def post(gateway, body):
    """The fields that were dropped, each with its source."""
    answer = gateway.call("POST", "/v1/positions", body)
    assert answer.status == 200, answer.body
    assert all(each["cause"] for each in answer.body["dropped"])
    return [(each["source"], each["field"]) for each in answer.body["dropped"]]


def raised(gateway):
    """The place and the accuracy of the phone, which must be in an emergency."""
    radio = gateway.get("/v1/radios/ext-phone")
    assert radio["emergency"]
    fix = radio["position"]
    return fix and (fix["geometry"]["coordinates"], fix["properties"]["accuracy_m"])


def fleet(gateway):
    return sorted(each["radio"] for each in gateway.get("/v1/radios")["radios"])


def test_a_phone_that_does_not_know_its_speed_over_mqtt(start, broker, subscribe, shared):
    start(outputs=mqtt(broker.url))
    client = subscribe(broker.port)
    answer = client.ask("positions", (shared / "cases/emergency-unknown-speed.json").read_bytes())
    dropped = [each["field"] for each in answer["result"]["dropped"]]
    assert dropped == ["properties.speed_kmh", "properties.heading_deg"]
    [event] = client.wait("lip/radio/ext-phone7/event/emergency")
    said = event.body["report"]["properties"]
    assert (said["accuracy_m"], said["speed_kmh"], said["heading_deg"]) == (12, None, None)


def test_each_bad_field_is_dropped_alone(gateway):
    ellipse = {"semi_major_m": 5, "semi_minor_m": -1, "angle_deg": -1}
    cases = [
        *(
            (phone(**{name: value}), f"properties.{name}")
            for name, value in [
                ("speed_kmh", "fast"),
                ("speed_kmh", float("nan")),
                ("heading_deg", 361),
                ("altitude_m", float("inf")),
                ("name", "n" * 201),
                ("name", "half an emoji \ud83d"),
                ("time", "2026-03-01T12:00:00"),
                ("time", "1970-01-01T00:00:00Z"),
                ("time", "2199-01-01T00:00:00Z"),
                ("time", 1772366400),
                ("radio", "a/b"),
                ("radio", 1.5),
                ("emergency_cleared", None),
                ("detail", None),
            ]
        ),
        (phone(detail={"ellipse": ellipse}), "properties.detail.ellipse"),
        (phone(emergency="true", speed_kmh=-1), "properties.speed_kmh"),
        (phone([*HERE, None]), "geometry.coordinates.2"),
        (phone([*HERE, 1, 2]), "geometry.coordinates.2"),
        (phone() | {"timeout_s": 0}, "timeout_s"),
        (phone() | {"forward_to": "1001"}, "forward_to"),
    ]
    for number, (feature, field) in enumerate(cases):
        source = f"ext-{number}"
        assert [each for _, each in post(gateway, feature | {"id": source})] == [field]
        radio = gateway.get(f"/v1/radios/{source}")
        assert radio["emergency"]
        assert radio["position"]["geometry"]["coordinates"] == HERE
        assert radio["position"]["properties"]["accuracy_m"] == 12


@pytest.mark.parametrize(
    ("feature", "field"),
    [
        (phone([45, 120]), "geometry"),
        (phone([None, None, None]), "geometry"),
        (phone() | {"geometry": {"type": "LineString", "coordinates": [HERE] * 4}}, "geometry"),
        (phone() | {"crs": {"properties": {"name": "EPSG:25832"}}}, "crs"),
    ],
)
def test_without_a_usable_place_it_is_raised_with_none(gateway, feature, field):
    assert [each for _, each in post(gateway, feature)] == [field]
    assert raised(gateway) is None


def test_a_clearing_is_saved_too(gateway):
    post(gateway, phone(speed_kmh=-1))
    post(gateway, phone(speed_kmh=-1, emergency=False, emergency_cleared=True))
    assert not gateway.get("/v1/radios/ext-phone")["emergency"]


def test_other_features_are_taken_whole_or_left_out(gateway):
    bad = [drone("slow", speed_kmh=-1), 7, drone("early", time="2199-01-01T00:00:00Z")]
    dropped = post(gateway, collection(*bad, phone(), drone("good")))
    assert dropped == [("ext-slow", None), (None, None), ("ext-early", None)]
    assert (raised(gateway), fleet(gateway)) == ((HERE, 12), ["ext-good", "ext-phone"])


def test_it_is_found_at_the_end_of_too_many_features(gateway):
    assert post(gateway, collection(*[drone("a")] * 1000, phone())) == [(None, "features")]
    assert raised(gateway)


def test_one_bad_recipient_does_not_stop_the_forwarding(gateway, air):
    air.send(1001, status=40_000)
    gateway.settle(1)
    assert post(gateway, phone() | {"forward_to": ["a/b", 1001]}) == [(None, "forward_to.0")]
    assert str(air.receive()["to"]) == "1001"


def test_requests_that_differ_only_in_a_bad_time_are_not_one(start, broker, subscribe):
    start(outputs=mqtt(broker.url))
    client = subscribe(broker.port)
    for time in (1772366400, 1772366460):
        client.ask("positions", phone(time=time))
    client.wait("lip/radio/ext-phone/event/emergency", 2)


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (drone("a", speed_kmh=-1), "invalid_request"),
        (drone("a", speed_kmh=float("nan")), "bad_json"),
        (drone("a", time="2199-01-01T00:00:00Z"), "invalid_request"),
        (collection(drone("a"), phone() | {"id": 1001}), "invalid_request"),
        (json.dumps(phone()).encode()[:-1], "bad_json"),
    ],
)
def test_without_an_emergency_that_can_be_raised_nothing_is_taken(gateway, body, code):
    assert gateway.call("POST", "/v1/positions", body).body["code"] == code
    assert fleet(gateway) == []


def emerep(time="20260301120000", x="45.0", radius="12", more="", other=""):
    shape = f"<coord><X>{x}</X><Y>11.25</Y></coord><radius>{radius}</radius>"
    pd = f"<time>{time}</time><shape><CircularArea>{shape}</CircularArea></shape>{more}"
    item = f"<eme_pos><msid>phone</msid><pd>{pd}</pd></eme_pos>"
    event = f'<eme_event eme_trigger="EME_ORG">{item}</eme_event>'
    return f"<svc_result><emerep>{event}{other}</emerep></svc_result>".encode()


def gml(pos="45 11.25", more=""):
    radio = f"<radio>phone</radio><emergency>true</emergency>{more}"
    member = f"<member><Fix>{radio}<at><Point><pos>{pos}</pos></Point></at></Fix></member>"
    return f"<FeatureCollection>{member}</FeatureCollection>".encode()


@pytest.mark.parametrize(
    ("body", "field", "fix"),
    [
        (emerep(more="<speed>-1</speed>"), "properties.speed_kmh", (HERE, 12)),
        (emerep(more="<direction>999</direction>"), "properties.heading_deg", (HERE, 12)),
        (emerep(time="now"), "properties.time", (HERE, 12)),
        (emerep(radius="-1"), "properties.accuracy_m", (HERE, None)),
        (emerep(x="95"), "geometry", None),
        (emerep(other="<pos><msid>other</msid></pos>"), None, (HERE, 12)),
        (gml(more="<speed_kmh>n/a</speed_kmh>"), "properties.speed_kmh", (HERE, None)),
        (gml(more="<time>now</time>"), "properties.time", (HERE, None)),
        (gml(pos="45"), "geometry", None),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_the_same_holds_for_xml(gateway, body, field, fix):
    assert [each for _, each in post(gateway, body)] == [field]
    assert (raised(gateway), fleet(gateway)) == (fix, ["ext-phone"])


def test_xml_without_an_emergency_is_still_refused(gateway):
    body = emerep(more="<speed>-1</speed>").replace(b' eme_trigger="EME_ORG"', b"")
    assert gateway.call("POST", "/v1/positions", body).body["code"] == "bad_xml"
