"""A control room can use any node."""

from tests.cluster.helpers import health, holds, known
from tests.control_room.helpers import (
    ALARM,
    ON_SCENE,
    TEXTS,
    events,
    fields,
    next_event,
    part,
    zone,
)
from tests.support.basics import eventually
from tests.support.gateways import GatewayProcess, client
from tests.support.radios import HERE, short


def test_zones_status_and_the_record_are_shared_and_outlive_the_leader(node, connect):
    a, b, c = node("a"), node("b"), node("c")
    assert b.call("PUT", "/v1/zones/yard", zone(HERE)).status == 200
    wish = {"radios": [1001], "zone": "yard", "deliver": "stream"}
    subscription = b.call("POST", "/v1/subscriptions", wish).body["id"]
    air = connect(c)
    air.send(1001, short(reason=ALARM))
    air.send(1001, status=ON_SCENE)
    eventually(lambda: known(b, 1001)["unit_status"])
    b.call("POST", "/v1/radios/1001/emergency/acknowledge", {"note": "Mine"})
    with a.open("GET", f"/v1/stream?subscription={subscription}&after=0") as stream:
        assert next_event(stream)["zone"] == "yard"
    a.stop()
    for each in (b, c):
        types = [event["type"] for event in events(each)]
        assert types == ["emergency", "enter", "status", "emergency_acknowledged"]
    eventually(lambda: "lead" in holds(b) + holds(c))
    c.call("DELETE", f"/v1/subscriptions/{subscription}")
    assert c.call("DELETE", "/v1/zones/yard").status == 200
    for each in (b, c):
        eventually(lambda each=each: known(each, 1001)["zones"] == [])


def test_parts_and_receipts_may_come_to_any_node(node, connect):
    a, b = node("a", air=TEXTS), node("b", air=TEXTS)
    north, south = connect(a), connect(b)
    for number, air in enumerate([north, south], 1):
        air.send(1001, part(f"part {number} ", number, 2))
        assert air.receive()["data"] == f"8A10009{number}"
    assert fields(events(a), "text") == [("part 1 part 2 ",)]
    assert b.call("POST", "/v1/radios/1001/messages", {"status": 33015}).status == 200
    assert south.receive()["status"] == 33015
    call = b.begin("POST", "/v1/radios/1001/messages", {"text": "Hello"})
    south.send(1001, f"821000{south.receive()['data'][4:6]}")
    assert call.result().body["outcome"] == "received"
    assert north.is_quiet()


def test_a_retired_radio_leaves_every_node_and_returns_to_each(node, connect):
    a, b = node("a"), node("b")
    connect(a).send(1001, short())
    known(b, 1001)
    assert b.call("DELETE", "/v1/radios/1001").status == 200
    assert a.get("/v1/radios")["radios"] == b.get("/v1/radios")["radios"] == []
    connect(b).send(1001, short(reason=ALARM))
    assert known(a, 1001)["presence"] == "online"


def test_one_request_reloads_every_node_and_names_one_that_fails(node):
    boss, new = client("boss", "admin"), client("new", "read")
    a, b, c = (node(name, GatewayProcess, clients=[boss], token="ssob") for name in "abc")
    for each in (a, b):
        each.document["clients"] = [boss, new]
        each.write_config()
    c.config.write_text("[gateway")
    others = sorted(b.call("POST", "/v1/reload").body["other_nodes"], key=lambda n: n["node"])
    assert fields(others, "node", "changed") == [("a", ["clients"]), ("c", [])]
    assert "not valid TOML" in others[1]["error"]
    assert [n.call("GET", "/v1/radios", token="wen").status for n in (a, b, c)] == [200, 200, 401]


def test_a_node_knows_when_a_link_that_only_another_had_is_gone(node):
    a, b = node("a", link={"name": "north"}), node("b", link={"name": "south"})
    eventually(lambda: health(a).get("links_elsewhere") == {"south": {"up": True, "error": None}})
    b.stop()
    eventually(lambda: "down_since" in health(a)["links_elsewhere"]["south"])
    assert health(a)["ready"]
