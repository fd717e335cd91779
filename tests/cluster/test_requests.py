"""A request to any node goes out on the right one, and only once."""

import asyncio
import json
import time

import pytest
from lxml import etree

from lipgate import lip
from tests.cluster.helpers import health, holds, known, report
from tests.mlp.helpers import HERE_DMS, loc_type, slir, where
from tests.support.basics import eventually
from tests.support.gateways import mqtt
from tests.support.radios import HERE, THERE, long, short

ANSWER = 32  # the reason of a report that answers an immediate request


def answer(air, at=THERE):
    request = air.receive()
    assert isinstance(lip.decode_sds(bytes.fromhex(request["data"])), lip.ImmediateRequest)
    air.send(request["to"], short(at, reason=ANSWER))


def mlp(service):
    header = "<hdr><client><id>app</id></client></hdr>"
    return f'<svc_init ver="3.5.0">{header}{service}</svc_init>'.encode()


@pytest.mark.parametrize("names", [("swmi", "swmi"), ("north", "south")])
@pytest.mark.parametrize(("asked", "hearing"), [(0, 1), (1, 0), (1, 1)])
def test_a_locate_goes_through_the_node_that_heard_the_radio(node, connect, names, asked, hearing):
    nodes = [node(name, link={"name": link}) for name, link in zip("ab", names, strict=True)]
    air = connect(nodes[hearing])
    # Like many feeds, it takes datagrams only from where it sends them.
    air.socket.connect(nodes[hearing].udp)
    air.send(1001, short(elapsed=3))
    known(nodes[asked], 1001)
    call = nodes[asked].begin("POST", "/v1/radios/1001/locate", {})
    answer(air)
    assert call.result().body["geometry"]["coordinates"] == THERE
    assert nodes[asked].get("/v1/radios/1001/position")["geometry"]["coordinates"] == THERE
    assert [each["verb"] for each in nodes[hearing].get("/v1/audit")["records"]] == ["locate"]


@pytest.mark.parametrize(
    ("path", "body"), [("/v1/radios/1001/locate", {}), ("/mlp", mlp(slir(1001)))], ids=["v1", "mlp"]
)
def test_a_leader_that_lags_still_finds_a_radio_that_another_node_heard(node, connect, path, body):
    a, b = node("a"), node("b")
    air, store = connect(b), a.core.store
    read = store.changes

    async def changes(after, limit):
        await asyncio.sleep(0.5)
        return await read(after, limit)

    store.changes = changes
    report(air, 1001)
    call = a.begin("POST", path, body)
    answer(air)
    assert call.result().status == 200


def test_locates_on_two_nodes_share_one_message(node, connect):
    a, b = node("a"), node("b")
    air = connect(b)
    report(air, 1001)
    calls = [each.begin("POST", "/v1/radios/1001/locate", {"max_age_s": 0}) for each in (a, b)]
    air.receive()
    eventually(lambda: len(a.get("/v1/audit")["records"]) == 2)
    assert air.is_quiet()
    air.send(1001, short(THERE, reason=ANSWER))
    assert [each.result().body["geometry"]["coordinates"] for each in calls] == [THERE, THERE]


def test_an_error_comes_back_whole(node, connect):
    a, b = node("a"), node("b")
    report(connect(a), 1001, 1)
    here, there = (each.call("POST", "/v1/radios/1001/locate", {"timeout_s": 2}) for each in (a, b))
    assert (there.status, there.body) == (504, here.body)


def test_mlp_is_served_by_a_node_that_does_not_lead(node, connect):
    a, b = node("a"), node("b")
    air = connect(a)
    report(air, 1001)
    call = b.begin("POST", "/mlp", mlp(slir(1001)))
    answer(air, HERE)
    assert where(etree.fromstring(call.result().body)) == HERE_DMS
    a.relay.cut()
    last = b.call("POST", "/mlp", mlp(slir(1001, more=loc_type("LAST"))))
    assert where(etree.fromstring(last.body)) == HERE_DMS
    assert not holds(b)


def test_a_request_that_a_lost_leader_never_read_goes_to_the_next(node, connect):
    a, b = node("a"), node("b")
    air = connect(b)
    report(air, 1001)
    # A look at its letters that was on its way at the cut could still take this one.
    a.relay.cut_before = b"FROM letters"
    eventually(lambda: a.relay.cut_before is None)
    call = b.begin("POST", "/v1/radios/1001/locate", {})
    answer(air)
    assert call.result().status == 200
    a.relay.restore()
    eventually(lambda: health(a)["ready"])
    assert air.is_quiet(1)


def test_a_request_that_was_under_way_is_not_done_again(node, connect):
    a, b = node("a"), node("b")
    air = connect(b)
    report(air, 1001)
    call = b.begin("POST", "/v1/radios/1001/locate", {"timeout_s": 25})
    air.receive()
    a.relay.cut()
    assert (call.result().status, call.result().body["code"]) == (503, "node_lost")
    assert air.is_quiet()


def test_subscriptions_on_two_nodes_give_one_trigger_which_the_next_leader_removes(node, simulate):
    a, b = node("a"), node("b")
    simulation = simulate(b)
    simulation.radio(1001)

    def intervals(gateway):
        triggers = gateway.get("/v1/radios/1001/triggers")["triggers"]
        return [each["interval_s"] for each in triggers]

    def subscribe(gateway, every_s):
        body = {"radios": [1001], "every_s": every_s}
        path = gateway.call("POST", "/v1/subscriptions", body).headers["Location"]
        eventually(lambda: b.get(path)["radios"][0]["in_force"])
        return path

    often, seldom = subscribe(b, 60), subscribe(a, 300)
    assert a.get("/v1/subscriptions") == eventually(
        lambda: len((listed := b.get("/v1/subscriptions"))["subscriptions"]) == 2 and listed
    )
    assert sum(isinstance(pdu, lip.AddTriggerResponse) for *_, pdu in simulation.heard) == 1
    assert intervals(a) == [60]
    a.stop()
    b.call("DELETE", often)
    eventually(lambda: intervals(b) == [300])
    b.call("DELETE", seldom)
    eventually(lambda: intervals(b) == [])


def test_a_new_subscription_has_the_very_next_report_of_any_node(node, connect):
    _, b, c = node("a"), node("b"), node("c")
    made = b.call("POST", "/v1/subscriptions", {"radios": [1001], "deliver": "stream"}).body
    with b.open("GET", f"/v1/stream?subscription={made['id']}") as stream:
        connect(c).send(1001, short())
        notice = json.loads(next(line for line in stream if line.startswith(b"data:"))[5:])
    assert notice["subscription"] == made["id"]


def test_an_mqtt_request_is_acted_on_once(node, connect, broker, subscribe):
    outputs = mqtt(broker.url, shards=2)
    a, b = node("a", outputs=outputs), node("b", outputs=outputs)
    eventually(lambda: holds(b) == ["output broker#2/2"])
    air, app = connect(b), subscribe(broker.port)
    report(air, 1001)
    app.publish("lip/request/app/request_report", {"radio": "1001"})
    assert app.wait("lip/response/app/request_report")[0].body["ok"]
    air.receive()
    assert air.is_quiet(1)
    assert len(app.on("lip/response/#")) == len(a.get("/v1/audit")["records"]) == 1


def test_a_request_with_one_key_is_done_once_whichever_node_gets_it(node, connect):
    nodes = node("a"), node("b")
    point = {"type": "Point", "coordinates": HERE}
    body = {"type": "Feature", "id": "van", "geometry": point, "properties": {}}
    calls = [n.begin("POST", "/v1/positions", body, {"Idempotency-Key": "1"}) for n in nodes * 3]
    assert {each.result().status for each in calls} == {200}
    assert len(nodes[1].get("/v1/radios/ext-van/history")["features"]) == 1


def test_a_link_has_one_budget_however_many_nodes_send_on_it(node, connect):
    rate, count = 20, 20
    airs = [connect(node(name, link={"requests_per_second": rate})) for name in "ab"]
    began = time.monotonic()
    for number in range(count):
        for side, air in enumerate(airs):
            air.send(1000 * (side + 1) + number, long(ack=True))
    for air in airs * count:
        air.receive()
    # A slow machine can only make this longer.
    assert time.monotonic() - began >= (2 * count - 1) / rate
