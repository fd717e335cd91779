"""Messages that are too large for the broker, and background work that fails."""

import asyncio
import signal

import pytest

from lipgate_plugins.outputs.mqtt import publisher
from lipgate_plugins.outputs.mqtt.connection import TOO_LARGE, Connection
from lipgate_plugins.outputs.mqtt.settings import MqttSettings
from tests.support.basics import eventually, until_says
from tests.support.gateways import mqtt
from tests.support.radios import short


def health(gateway):
    return gateway.get("/readyz")["outputs"]["broker"]


def stayed_online(client):
    """No last will fired. A cluster's node also publishes its state when it takes a link."""
    return {each.body["online"] for each in client.on("lip/gateway/#")} == {True}


@pytest.mark.parametrize(
    ("limit", "settings"),
    [
        ("max_packet_size 2000", {}),
        ("message_size_limit 2000", {}),
        ("max_packet_size 2000", {"protocol": "3.1.1", "max_packet_bytes": 2000}),
    ],
)
def test_an_oversized_answer_becomes_an_error(
    start, connect, mosquitto, subscribe, limit, settings
):
    broker = mosquitto("allow_anonymous true", "max_queued_messages 1000", limit)
    client = subscribe(broker.port)
    gateway = start(outputs=mqtt(broker.url, **settings))
    air = connect(gateway)
    for radio in range(20):
        air.send(radio, short())
    client.wait("lip/radio/+/position", 20)
    answer = client.ask("radios", {"id": "all"})
    assert (answer["id"], answer["ok"], answer["error"]["code"]) == (
        "all",
        False,
        "answer_too_large",
    )
    assert len(client.ask("radios", {"limit": 1})["result"]["radios"]) == 1
    assert stayed_online(client)


@pytest.mark.parametrize("limit", [128, 131, 1000])
def test_a_packet_may_fill_the_limit_exactly(mosquitto, limit):
    broker = mosquitto("allow_anonymous true", f"max_packet_size {limit}")
    # MQTT 5.0, 3.3: the type, the length, the topic "x", the packet id and no properties.
    fitting = b"m" * (limit - (8 if limit < 130 else 9))

    async def publish():
        connection = Connection(MqttSettings(**mqtt(broker.url, window=1)[0]), "5", "fit", None)
        await connection.open(will=None)
        payloads = (fitting + b"m", fitting)
        causes = [await (await connection.publish("x", each, False)) for each in payloads]
        connection.disconnect()
        return causes

    too_large = f"{TOO_LARGE}: it has {limit + 1} bytes, and the limit is {limit}"
    assert asyncio.run(publish()) == [too_large, None]


def test_an_oversized_update_is_shown_and_keeps_the_connection(
    start, connect, mosquitto, subscribe
):
    broker = mosquitto("allow_anonymous true", "max_packet_size 350")
    client = subscribe(broker.port)
    gateway = start(outputs=mqtt(broker.url), gateway={"drain_s": 0})
    connect(gateway).send(1001, short())
    until_says(lambda: str(health(gateway)), TOO_LARGE)
    assert client.ask("subscriptions", {})["ok"]
    assert stayed_online(client)


def test_a_failed_restore_is_shown_and_repeated(
    start, connect, broker, subscribe, monkeypatch, caplog
):
    gateway = start(outputs=mqtt(broker.url, window=1))
    air = connect(gateway)
    air.send(1001, short())
    gateway.settle(1)
    gateway.drain()
    with monkeypatch.context() as patch:
        patch.setattr(publisher, "state_document", lambda _: 1 / 0)
        broker.kill()
        broker.start()
        until_says(lambda: health(gateway)["error"], "restoring the retained messages failed")
        assert "ZeroDivisionError" in caplog.text
        # The failure has not used up the window.
        client = subscribe(broker.port)
        air.send(1001, short())
        client.wait("lip/radio/1001/position")
    client.wait("lip/radio/1001/state")
    eventually(lambda: health(gateway)["error"] is None)


def test_a_refused_state_of_the_gateway_is_shown_and_repeated(start, mosquitto, subscribe):
    rules = "topic readwrite lip/#\ntopic deny lip/gateway/#\n"
    lines = ["allow_anonymous true", "max_queued_messages 1000", "acl_file {folder}/acl"]
    broker = mosquitto(*lines, files={"acl": rules})
    gateway = start(outputs=mqtt(broker.url))
    until_says(lambda: health(gateway)["error"], "state failed: the broker said: Not authorized")
    assert health(gateway)["up"]
    (broker.folder / "acl").write_text("topic readwrite lip/#\n")
    broker.process.send_signal(signal.SIGHUP)
    eventually(lambda: health(gateway)["error"] is None)
    assert subscribe(broker.port).wait("lip/gateway/test/state")[0].body["online"]


def test_what_the_broker_refuses_of_a_restore_is_shown_and_repeated_alone(
    start, connect, mosquitto, subscribe
):
    lines = ["allow_anonymous true", "max_queued_messages 1000", "acl_file {folder}/acl"]
    rules = "topic readwrite lip/#\n"
    broker = mosquitto(*lines, files={"acl": rules})
    gateway = start(outputs=mqtt(broker.url))
    connect(gateway).send(1001, short())
    gateway.settle(1)
    gateway.drain()
    broker.kill()
    (broker.folder / "acl").write_text(rules + "topic deny lip/radio/1001/position\n")
    broker.start()
    until_says(lambda: health(gateway)["error"], "retained messages failed: the broker said")
    client = subscribe(broker.port)
    (broker.folder / "acl").write_text(rules)
    broker.process.send_signal(signal.SIGHUP)
    client.wait("lip/radio/1001/position")
    eventually(lambda: health(gateway)["error"] is None)
    assert len(client.on("lip/radio/1001/state")) == 1
