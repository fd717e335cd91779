"""OwnTracks as the MQTT output's format, through Mosquitto and the embedded broker."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from pydantic import ValidationError

from lipgate.model import Position
from lipgate_plugins.outputs.mqtt import MqttOutput
from lipgate_plugins.outputs.mqtt.owntracks import location
from tests.support.basics import free_port
from tests.support.gateways import client, mqtt
from tests.support.radios import HERE, THERE, long, short

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)


def owntracks(url, **settings):
    return mqtt(url, format="owntracks", **settings)


def test_measures_are_integers():
    measures = {"accuracy_m": 2.2, "altitude_m": -3.6, "speed_kmh": 40.6, "heading_deg": 359.7}
    fix = Position(radio="7", time=NOON, received_at=NOON, longitude=1.5, latitude=2.5, **measures)
    assert location(fix) == (
        b'{"_type":"location","lat":2.5,"lon":1.5,"tst":1772366400,"tid":"7",'
        b'"acc":3,"alt":-4,"vel":41,"cog":0}'
    )
    fix.detail["altitude_reference"] = "user_defined"
    assert "alt" not in json.loads(location(fix))


def test_every_location_has_an_accuracy_above_zero(start, connect, broker, subscribe):
    gateway = start(outputs=owntracks(broker.url))
    live, air = subscribe(broker.port, "owntracks/#"), connect(gateway)
    # LIP's position errors 1, 6 and 7 are under 20 m, over 200 km, and unknown.
    for error in (1, 6, 7):
        air.send(error, short(error=error))
    assert [message.body["acc"] for message in live.wait("#", 3)] == [20, 200_000, 999]
    exact = Position(radio="7", time=NOON, received_at=NOON, longitude=1, latitude=2, accuracy_m=0)
    assert json.loads(location(exact))["acc"] == 1


def test_the_latest_fix_is_retained_and_restored(start, connect, broker, subscribe):
    gateway = start(outputs=owntracks(broker.url, owntracks_user="fire"))
    live, air = subscribe(broker.port, "#"), connect(gateway)
    now = datetime.now(UTC).replace(microsecond=0)
    air.send(1001, long(HERE, time=now))
    air.send(1001, long(THERE, time=now - timedelta(hours=1)))
    air.send(1001, long(None, reason=2))
    live.wait("lip/radio/1001/event/emergency")
    assert [message.retain for message in live.on("owntracks/fire/1001")] == [True]
    assert not live.on("lip/radio/+/position")
    latest = {"_type": "location", "lat": 45, "lon": 11.25, "tst": now.timestamp(), "tid": "01"}
    latest["acc"] = 999
    assert subscribe(broker.port, "owntracks/+/+").wait("#")[0].body == latest
    gateway.drain()
    broker.kill()
    broker.start()
    assert subscribe(broker.port, "owntracks/+/+").wait("#")[0].body == latest


def test_the_embedded_broker_applies_rights_and_scopes(start, connect, subscribe):
    port = free_port()
    clients = [client("root", "admin"), client("viewer", "read", radios=[1001]), client("nobody")]
    gateway = start(clients=clients, outputs=owntracks(f"mqtt://127.0.0.1:{port}", embedded=True))
    gateway.token, air = "toor", connect(gateway)
    for radio in (1002, 1001):
        air.send(radio, short())
    gateway.settle(2)
    gateway.drain()
    root, viewer, nobody = (
        subscribe(port, "owntracks/+/+", "lip/response/#", v5=False, login=(name, name[::-1]))
        for name in ("root", "viewer", "nobody")
    )
    viewer.publish("owntracks/lipgate/1001", {"forged": True}, retain=True)
    for radio in (1002, 1001):
        air.send(radio, short(THERE))
    assert [message.body["lon"] for message in root.wait("#", 4)] == [11.25, 11.25, -22.5, -22.5]
    assert [message.topic for message in viewer.wait("#", 2)] == ["owntracks/lipgate/1001"] * 2
    nobody.ask("radios", {}, "nobody")
    assert not nobody.on("owntracks/#")


def test_a_response_cannot_be_sent_to_a_radios_topic(start, broker, subscribe):
    start(outputs=owntracks(broker.url)).drain()
    app, properties = subscribe(broker.port, "#"), Properties(PacketTypes.PUBLISH)
    properties.ResponseTopic = "owntracks/lipgate/1001"
    app.publish("lip/request/app/radios", {}, properties=properties)
    assert app.wait("lip/response/#")[0].body["error"]["code"] == "bad_response_topic"
    assert not app.on("owntracks/#")


@pytest.mark.parametrize("settings", [{"owntracks_user": "a/#"}, {"prefix": "owntracks/lipgate"}])
def test_topics_that_would_mix_are_refused(settings):
    with pytest.raises(ValidationError):
        MqttOutput.Settings(name="broker", type="mqtt", format="owntracks", **settings)
