import base64
import json

import pytest

from tests.control_room.helpers import ALARM, directory, events, fields, square, zone
from tests.support.gateways import client, mqtt
from tests.support.radios import HERE, THERE, short
from tests.support.schemas import check_answer
from tests.support.virtual import holds

# The zone around HERE ends 790 m east of it.
OUTSIDE, ON_THE_BORDER = [11.27, 45.0], [11.26005, 45.0]


def move(world, *places, radio=1001, every_s=30):
    for place in places:
        world.wait(every_s)
        world.hear(radio, short(place))


def crossings(world):
    return [(e.type, e.zone) for update in world.updates for e in update.events if e.zone]


def zones_of(world, radio=1001):
    return world.ask("radio", radio=radio)["zones"]


def save(world, name, *arguments, **properties):
    answer = world.ask("save_zone", zone=name, **zone(*arguments, **properties))
    assert answer.get("id") == name, answer


def test_a_radio_enters_and_leaves_each_zone_that_names_it(world):
    save(world, "yard", HERE)
    save(world, "town", HERE, 0.1)
    save(world, "others", HERE, radios=["2000-2999"])
    move(world, HERE, ON_THE_BORDER, HERE)
    assert zones_of(world) == ["town", "yard"]
    move(world, OUTSIDE, ON_THE_BORDER)
    assert zones_of(world) == ["town"]
    assert crossings(world) == [("enter", "town"), ("enter", "yard"), ("leave", "yard")]
    assert world.sent == []


def test_a_radio_that_only_passes_through_does_not_enter(world):
    save(world, "yard", HERE, dwell_s=100)
    move(world, OUTSIDE, HERE, HERE, OUTSIDE, HERE, HERE, HERE)
    assert (crossings(world), zones_of(world)) == ([], [])
    world.restart()
    move(world, HERE, HERE)
    assert (crossings(world), zones_of(world)) == ([("enter", "yard")], ["yard"])


def test_a_wild_fix_crosses_nothing(world):
    save(world, "yard", HERE)
    move(world, HERE, THERE, HERE)
    assert crossings(world) == [("enter", "yard")]


def test_editing_zones_changes_the_state_and_raises_no_event(world):
    move(world, HERE)
    save(world, "yard", HERE)
    assert zones_of(world) == ["yard"]
    assert world.updates[-1].state_changed
    save(world, "yard", THERE)
    assert zones_of(world) == []
    save(world, "yard", HERE)
    world.ask("delete_zone", zone="yard")
    move(world, OUTSIDE)
    assert (zones_of(world), crossings(world)) == ([], [])
    move(world, HERE)
    save(world, "yard", HERE)
    move(world, OUTSIDE)
    assert crossings(world) == [("leave", "yard")]


def test_only_a_subscription_that_names_the_zone_gets_its_crossings(world):
    radio = world.radio(1001, track=lambda _: None)
    save(world, "yard", HERE, dwell_s=20)
    save(world, "town", HERE, 0.015)
    named, plain = world.subscribe(zone="yard"), world.subscribe(on=["emergency"])
    own_area = world.subscribe(area=square(THERE, 1))
    world.restart()
    move(world, OUTSIDE, HERE, HERE, OUTSIDE)
    found = [(each.cause, each.subject.zone) for each in world.notices(named)]
    assert found == [("enter", "yard"), ("leave", "yard")]
    assert world.notices(plain) == world.notices(own_area) == []
    wide_m = holds(radio)["max_distance"]
    save(world, "yard", HERE, 0.003)
    world.wait(60)
    assert holds(radio)["max_distance"] < wide_m
    assert world.ask("delete_zone", zone="yard")["code"] == "zone_in_use"
    assert world.ask("subscribe", radios=[1001], zone="moon")["code"] == "unknown_zone"


def test_mistakes_that_would_leave_a_zone_silent_are_named(world):
    for name in ("radio", "dwell"):
        assert (
            "did you mean" in world.ask("save_zone", zone="a", **zone(HERE, **{name: 1}))["detail"]
        )
    save(world, "a", HERE, radios=[7], colour="red")
    assert world.standing(world.subscribe(zone="a")) == {"1001": "inactive"}


def test_crossings_and_the_alarm_of_one_report_all_reach_mqtt(start, connect, broker, subscribe):
    gateway = start(outputs=mqtt(broker.url))
    app = subscribe(broker.port)
    for name in ("a", "b"):
        assert app.ask("save_zone", {"zone": name, **zone(HERE)})["ok"]
    connect(gateway).send(1001, short(reason=ALARM))
    assert [each.body["zone"] for each in app.wait("lip/radio/1001/event/enter", 2)] == ["a", "b"]
    app.wait("lip/radio/1001/event/emergency")
    assert app.wait("lip/radio/1001/state")[-1].body["zones"] == ["a", "b"]
    assert fields(events(gateway, "type=enter"), "zone") == [("a",), ("b",)]
    collection = {"type": "FeatureCollection", "features": [zone(THERE, name="c")]}
    assert app.ask("import_zones", collection)["result"]["created"] == ["c"]
    file = base64.b64encode(json.dumps(collection).encode()).decode()
    assert app.ask("import_zones", {"file": file})["result"]["replaced"] == ["c"]


def test_what_is_exported_can_be_imported(gateway):
    circle = {"type": "Point", "coordinates": [11.123456789, 45.0], "radius_m": 300}
    saved = gateway.call("PUT", "/v1/zones/S%C3%BCd", {"type": "Feature", "geometry": circle})
    check_answer("PUT", "/v1/zones/{zone}", saved)
    assert (saved.body["id"], saved.body["geometry"]) == ("Süd", circle)
    gateway.call("PUT", "/v1/zones/yard", zone(HERE, name="Yard", radios=[1001], dwell_s=5))
    exported = gateway.call("GET", "/v1/zones")
    check_answer("GET", "/v1/zones", exported)
    assert gateway.call("DELETE", "/v1/zones/yard").status == 200
    assert gateway.call("GET", "/v1/zones/yard").body["code"] == "unknown_zone"
    answer = gateway.call("POST", "/v1/zones", exported.body)
    assert answer.body == {"created": ["yard"], "replaced": ["Süd"], "warnings": []}
    assert gateway.get("/v1/zones") == exported.body
    assert "coordinates" not in str(gateway.get("/v1/audit"))


def test_real_files(gateway, shared):
    kml = (shared / "cases/fence.kml").read_bytes()
    [name, *_] = gateway.call("POST", "/v1/zones?radios=1001&radios=1002&dwell_s=30", kml).body[
        "created"
    ]
    properties = gateway.get(f"/v1/zones/{name}")["properties"]
    assert (properties["radios"], properties["dwell_s"]) == (["1001", "1002"], 30)
    shifted = (shared / "cases/fence-dhdn.geojson").read_bytes()
    for method, path in (("POST", "/v1/zones"), ("PUT", "/v1/zones/x")):
        answer = gateway.call(method, path, shifted)
        assert (answer.status, "4314" in answer.body["detail"]) == (400, True), answer


def test_the_limit_counts_stored_zones_too(gateway):
    def many(count):
        features = [zone([x / 100, 45], 0.001, name=f"z{x}") for x in range(count)]
        return {"type": "FeatureCollection", "features": features}

    assert gateway.call("POST", "/v1/zones", many(10_001)).body["code"] == "too_many_zones"
    assert gateway.get("/v1/zones")["features"] == []
    assert len(gateway.call("POST", "/v1/zones", many(10_000)).body["created"]) == 10_000
    assert gateway.call("PUT", "/v1/zones/more", zone(HERE)).body["code"] == "too_many_zones"
    assert gateway.call("PUT", "/v1/zones/z1", zone(HERE)).status == 200
    gateway.restart()
    assert len(gateway.get("/v1/zones")["features"]) == 10_000


@pytest.mark.parametrize(
    ("token", "body", "status"),
    [
        ("ksed", zone(HERE, radios=["group:fire"]), 200),
        ("ksed", zone(HERE, radios=["group:frie"]), 400),
        ("ksed", {"type": "Feature", "geometry": None}, 400),
        ("htron", zone(HERE), 403),
        ("reweiv", zone(HERE), 403),
    ],
)
def test_changing_a_zone_needs_dispatch_over_all_radios(start, tmp_path, token, body, status):
    clients = [
        client("desk", "dispatch"),
        client("north", "dispatch", radios=[1001]),
        client("viewer", "read"),
    ]
    gateway = start(clients=clients, directory=directory(tmp_path, "1001,Engine 1,fire"))
    assert gateway.call("PUT", "/v1/zones/a", body, token=token).status == status
    assert gateway.call("POST", "/v1/zones", body, token=token).status == status
    assert bool(gateway.get("/v1/zones", token="reweiv")["features"]) == (status == 200)
