"""Topics and requests, through a real Mosquitto."""

from datetime import UTC, datetime, timedelta

import pytest
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from tests.support import schemas
from tests.support.basics import eventually
from tests.support.gateways import mqtt
from tests.support.radios import HERE, THERE, long, short


@pytest.fixture(params=["5", "3.1.1"])
def protocol(request):
    return request.param


@pytest.fixture
def gateway(start, broker, protocol):
    gateway = start(outputs=mqtt(broker.url, protocol=protocol))
    gateway.drain()
    return gateway


@pytest.fixture
def client(gateway, broker, subscribe):
    return subscribe(broker.port)


only_v5 = pytest.mark.parametrize("protocol", ["auto"])


def test_the_topics_of_the_contract(gateway, air, client):
    old = datetime.now(UTC) - timedelta(hours=1)
    reports = [short(), short(), long(THERE, time=old), short([0, 0], reason=2)]
    for count, data in enumerate(reports, start=1):
        air.send(1001, data)
        gateway.settle(count)
        gateway.drain()
    messages = client.wait("lip/radio/#", 7)
    assert [(m.topic.removeprefix("lip/radio/1001/"), m.retain) for m in messages] == [
        ("position", True),
        ("state", True),
        ("position", True),
        ("position", False),
        ("event/emergency", False),
        ("event/no_fix", False),
        ("state", True),
    ]
    assert messages[2].body == gateway.get("/v1/radios/1001/position")
    assert messages[4].body["last_position"] == messages[2].body
    assert messages[4].body["report"]["geometry"] is None
    assert (messages[6].body["emergency"], messages[6].body["seq"]) == (True, 4)
    for message in messages:
        kind = message.topic.split("/")[3]
        schemas.check_message(kind, message.body)
        schemas.check("feature" if kind == "position" else kind, message.body)


def test_the_gateway_says_when_it_is_online_and_when_it_leaves(gateway, client):
    [online] = client.wait("lip/gateway/test/state")
    links = {"swmi": {"up": True, "error": None, "last_error": None}}
    assert (online.body, online.retain) == ({"node": "test", "online": True, "links": links}, True)
    gateway.stop()
    eventually(lambda: not client.on(online.topic)[-1].body["online"])
    # Links stop before outputs, so there may be time to say that too.
    _, *between, offline = client.on(online.topic)
    assert not any(each.body["links"]["swmi"]["up"] for each in between)
    assert (offline.body["online"], offline.retain) == (False, True)
    schemas.check("gateway-state", offline.body)


def test_locate(gateway, air, client):
    air.send(1001, short())
    gateway.settle(1)
    request = {"id": "a1", "radio": 1001, "timeout_s": 20}
    schemas.check_message("locate_request", request)
    client.publish("lip/request/app/locate", request)
    air.receive()
    air.send(1001, short(THERE, reason=32))
    [response] = client.wait("lip/response/app/locate")
    assert (response.body["id"], response.body["ok"], response.retain) == ("a1", True, False)
    assert response.body["result"]["geometry"]["coordinates"] == THERE
    schemas.check_message("locate_response", response.body)


def test_an_emergency_is_cleared(gateway, air, client):
    air.send(1001, short(reason=2))
    client.wait("lip/radio/1001/state")
    assert client.ask("clear_emergency", {"radio": "1001"})["ok"]
    [cleared] = client.wait("lip/radio/1001/event/emergency_cleared")
    assert cleared.body["last_position"]["geometry"]["coordinates"] == HERE
    assert client.wait("lip/radio/1001/state", 2)[1].body["emergency"] is False


@only_v5
def test_a_bad_request_gets_the_same_problem_as_over_http(gateway, client):
    response = client.ask("position", {"id": 7, "radio": "5"})
    error = gateway.call("GET", "/v1/radios/5/position").body
    assert response == {"id": 7, "ok": False, "error": error}
    schemas.check_message("position_response", response)
    assert client.ask("locate", b"oops")["error"]["code"] == "bad_json"
    assert client.ask("locate", {"id": "x"})["error"]["detail"] == "radio: is missing"
    assert client.ask("locate", {"id": {}})["error"]["code"] == "invalid_request"
    assert "did you mean locate?" in client.ask("locat", {})["error"]["detail"]


def reply_to(topic):
    properties = Properties(PacketTypes.PUBLISH)
    properties.ResponseTopic, properties.CorrelationData = topic, b"\x00\x01"
    return properties


@only_v5
def test_a_response_topic_and_correlation_data_are_honoured(gateway, broker, subscribe):
    client = subscribe(broker.port, "mine/#")
    client.publish("lip/request/app/radios", {}, properties=reply_to("mine/1"))
    [response] = client.wait("mine/1")
    assert (response.body["ok"], response.properties.CorrelationData) == (True, b"\x00\x01")


@only_v5
@pytest.mark.parametrize("topic", ["lip/radio/1/position", "lip/response/other/radios", "$SYS/x"])
def test_a_response_topic_cannot_be_one_of_the_gateways(client, topic):
    client.publish("lip/request/app/radios", {"id": "1"}, properties=reply_to(topic))
    [response] = client.wait("lip/response/app/radios")
    assert (response.body["id"], response.body["error"]["code"]) == ("1", "bad_response_topic")
    assert client.on(topic) == []


def test_a_retained_request_does_not_fire_when_the_gateway_returns(gateway, air, client):
    air.send(1001, short())
    gateway.settle(1)
    gateway.stop()
    client.publish("lip/request/app/locate", {"id": "old", "radio": "1001"}, retain=True)
    gateway.start()
    [response] = client.wait("lip/response/app/locate")
    assert response.body["error"]["code"] == "retained_request"
    assert air.is_quiet()


@only_v5
def test_on_mqtt_5_a_retained_request_is_refused_at_once(client):
    client.publish("lip/request/app/radios", {}, retain=True)
    assert client.wait("lip/response/app/radios")[0].body["error"]["code"] == "retained_request"


def test_the_prefix_is_a_setting(start, broker, connect, subscribe):
    client = subscribe(broker.port, "#")
    connect(start(outputs=mqtt(broker.url, prefix="site/a"))).send(1001, short())
    client.wait("site/a/radio/1001/position")
    assert client.on("lip/#") == []
