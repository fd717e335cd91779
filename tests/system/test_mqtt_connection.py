"""Brokers that are absent, locked, frozen or our own."""

import asyncio
import json
import signal
import ssl

import pytest
import trustme

from lipgate_plugins.outputs.mqtt.connection import Connection
from lipgate_plugins.outputs.mqtt.settings import MqttSettings
from tests.support.basics import TIMEOUT_S, eventually, free_port, until_says
from tests.support.brokers import password_file
from tests.support.gateways import mqtt
from tests.support.postgres import defaults
from tests.support.radios import HERE, THERE, short


def until_trouble(gateway, cause):
    until_says(lambda: gateway.get("/readyz")["outputs"]["broker"]["error"], cause)


def seqs(messages):
    return [message.body["properties"]["seq"] for message in messages]


def test_a_broker_that_is_down_at_start_gets_the_backlog_in_order(
    spawn, connect, mosquitto, subscribe
):
    port = free_port()
    gateway = spawn(outputs=mqtt(f"mqtt://127.0.0.1:{port}"))
    air = connect(gateway)
    for count in range(1, 501):
        air.send(count % 7, short())
        if count % 100 == 0:
            gateway.settle(count)
    air.send(3, short(reason=2))
    gateway.settle(501)
    until_trouble(gateway, "refused")
    assert gateway.get("/readyz")["ready"]
    # Held still, so that the subscriber is there before the first message.
    gateway.process.send_signal(signal.SIGSTOP)
    client = subscribe(mosquitto(port=port).port, "lip/radio/+/position", "lip/radio/+/event/#")
    gateway.process.send_signal(signal.SIGCONT)
    assert seqs(client.wait("lip/radio/+/position", 501)) == list(range(1, 502))
    assert client.messages[0].topic == "lip/radio/3/event/emergency"
    assert gateway.log.count("is down") == 1


def test_a_restarted_broker_gets_its_retained_state_and_requests_back(
    start, connect, broker, subscribe
):
    gateway = start(outputs=mqtt(broker.url))
    air = connect(gateway)
    air.send(1001, short(reason=2))
    air.send(1002, short())
    gateway.settle(2)
    gateway.drain()
    broker.kill()
    air.send(1002, short(THERE))
    gateway.settle(3)
    broker.start()
    gateway.drain()
    client = subscribe(broker.port)
    assert client.wait("lip/radio/1001/state")[0].body["emergency"]
    assert client.wait("lip/radio/1001/position")[0].body["geometry"]["coordinates"] == HERE
    assert client.wait("lip/gateway/test/state")[0].body["online"]
    assert client.ask("radios", {})["ok"]
    assert seqs(client.on("lip/radio/1002/position")) == [3]
    assert client.on("lip/radio/+/event/#") == []


def test_a_frozen_broker_is_noticed_and_loses_nothing(start, connect, broker, subscribe):
    gateway = start(outputs=mqtt(broker.url, keepalive_s=1))
    client = subscribe(broker.port)
    broker.process.send_signal(signal.SIGSTOP)
    air = connect(gateway)
    for _ in range(50):
        air.send(1001, short())
    gateway.settle(50)
    until_trouble(gateway, broker.url)
    assert gateway.get("/readyz")["outputs"]["broker"]["backlog"] == 50
    broker.process.send_signal(signal.SIGCONT)
    eventually(lambda: set(seqs(client.on("lip/radio/1001/position"))) == set(range(1, 51)))


def test_the_last_will_tells_of_a_killed_gateway(spawn, broker, subscribe):
    gateway = spawn(outputs=mqtt(broker.url))
    client = subscribe(broker.port)
    assert client.wait("lip/gateway/test/state")[0].body["online"]
    gateway.stop(signal.SIGKILL)
    will = client.wait("lip/gateway/test/state", 2)[1]
    assert (will.body["online"], will.retain) == (False, True)


def test_the_brokers_receive_maximum_is_kept(start, connect, mosquitto, subscribe):
    broker = mosquitto("allow_anonymous true", "max_inflight_messages 1")
    gateway = start(outputs=mqtt(broker.url))
    client = subscribe(broker.port)
    air = connect(gateway)
    for _ in range(100):
        air.send(1001, short())
    assert seqs(client.wait("lip/radio/1001/position", 100)) == list(range(1, 101))


def test_a_refused_publish_stays_in_the_backlog(start, connect, mosquitto, subscribe):
    rules = "topic readwrite lip/#\ntopic deny lip/radio/1002/position\n"
    broker = mosquitto("allow_anonymous true", "acl_file {folder}/acl", files={"acl": rules})
    gateway = start(outputs=mqtt(broker.url))
    client = subscribe(broker.port)
    air = connect(gateway)
    air.send(1002, short())
    until_trouble(gateway, "Not authorized")
    air.send(1001, short(reason=2))
    client.wait("lip/radio/1001/event/emergency")
    assert gateway.get("/readyz")["outputs"]["broker"]["backlog"] == 2
    (broker.folder / "acl").write_text("topic readwrite lip/#\n")
    broker.process.send_signal(signal.SIGHUP)
    client.wait("lip/radio/1002/position")
    gateway.drain()


def test_a_refused_message_does_not_repeat_the_emergency_beside_it(
    start, connect, mosquitto, subscribe
):
    rules = "topic readwrite lip/#\ntopic deny lip/radio/1001/state\n"
    broker = mosquitto("allow_anonymous true", "acl_file {folder}/acl", files={"acl": rules})
    gateway = start(outputs=mqtt(broker.url))
    client = subscribe(broker.port)
    air = connect(gateway)
    air.send(1001, status=0)
    until_trouble(gateway, "Not authorized")
    (broker.folder / "acl").write_text("topic readwrite lip/#\n")
    broker.process.send_signal(signal.SIGHUP)
    air.send(1002, short())
    client.wait("lip/radio/1002/position")
    assert len(client.on("lip/radio/1001/event/emergency")) == 1


@pytest.fixture
def locked(mosquitto, tmp_path):
    """TLS with a client certificate, and a password."""
    authority = trustme.CA()
    server, own = authority.issue_cert("127.0.0.1"), authority.issue_cert("gateway")
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    own.private_key_and_cert_chain_pem.write_to_path(tmp_path / "own.pem")
    (tmp_path / "secret").write_text("s3cret\r\n")
    broker = mosquitto(
        "cafile {folder}/ca.pem",
        "certfile {folder}/server.pem",
        "keyfile {folder}/server.key",
        "require_certificate true",
        "password_file {folder}/passwords",
        files={
            "ca.pem": authority.cert_pem.bytes().decode(),
            "server.pem": server.cert_chain_pems[0].bytes().decode(),
            "server.key": server.private_key_pem.bytes().decode(),
            "passwords": password_file(tmp_path, gateway="s3cret"),
        },
    )
    broker.tls = ssl.create_default_context(cafile=tmp_path / "ca.pem")
    own.configure_cert(broker.tls)
    broker.settings = {
        "url": f"mqtts://127.0.0.1:{broker.port}",
        "ca_file": "ca.pem",
        "cert_file": "own.pem",
        "username": "gateway",
        "password_file": "secret",
    }
    return broker


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_tls_and_credentials(start, connect, locked, subscribe, protocol):
    gateway = start(outputs=mqtt(**locked.settings, protocol=protocol))
    client = subscribe(locked.port, login=("gateway", "s3cret"), tls=locked.tls)
    air = connect(gateway)
    for radio in range(60):
        air.send(radio, short())
    client.wait("lip/radio/+/position", 60)
    assert len(client.ask("radios", {})["result"]["radios"]) == 60


@pytest.mark.parametrize("piece", [1, 3, 7, 100])
def test_each_puback_of_a_run_keeps_its_verdict_however_it_is_cut(piece):
    # MQTT 5.0, 3.4.2: the reason and the properties are optional, and 0x87 is "not authorized".
    pubacks = bytes.fromhex("40020001 40020002 4003000387 4003000410 400400050000 400400068700")

    async def answer(reader, writer):
        await reader.read(1000)
        writer.write(bytes.fromhex("2003000000"))
        await reader.readuntil(b"last")
        for start in range(0, len(pubacks), piece):
            writer.write(pubacks[start : start + piece])
            await asyncio.sleep(0.001)
        writer.close()

    async def publish():
        async with await asyncio.start_server(answer, "127.0.0.1", 0) as server:
            url = f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}"
            connection = Connection(MqttSettings(**mqtt(url)[0]), "5", "runs", None)
            await connection.open(will=None)
            receipts = [await connection.publish("x", b, False) for b in [b"1"] * 5 + [b"last"]]
            verdicts = await asyncio.wait_for(asyncio.gather(*receipts), TIMEOUT_S)
            connection.abort("done")
            return verdicts

    refused = "the broker said: Not authorized"
    assert asyncio.run(publish()) == [None, None, refused, None, None, refused]


def test_what_waited_for_a_full_tls_socket_arrives_whole(locked, subscribe):
    settings = MqttSettings(
        **mqtt(locked.settings["url"], username="gateway", password="s3cret", window=300)[0]
    )
    client = subscribe(locked.port, "x", login=("gateway", "s3cret"), tls=locked.tls)
    bodies = [[number, "m" * 50_000] for number in range(settings.window)]

    async def publish():
        connection, receipts = Connection(settings, "3.1.1", "full", locked.tls), []
        await connection.open(will=None)
        locked.process.send_signal(signal.SIGSTOP)
        for body in bodies:
            receipts.append(await connection.publish("x", json.dumps(body).encode(), False))
            await asyncio.sleep(0)
        locked.process.send_signal(signal.SIGCONT)
        async with asyncio.timeout(TIMEOUT_S):
            assert not any(await asyncio.gather(*receipts))
        connection.disconnect()

    asyncio.run(publish())
    assert [each.body for each in client.wait("x", len(bodies))] == bodies


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"password_file": "ca.pem"}, "Not authorized"),
        ({"ca_file": None}, "certificate verify failed"),
        ({"url": "mqtts://localhost:{port}"}, "certificate verify failed"),
    ],
)
def test_a_failed_login_says_why(start, locked, change, cause):
    settings = {k: v.format(port=locked.port) for k, v in (locked.settings | change).items() if v}
    until_trouble(start(outputs=mqtt(**settings)), cause)


def test_the_embedded_broker_serves_positions_and_requests(start, connect, subscribe):
    port = free_port()
    gateway = start(outputs=mqtt(f"mqtt://127.0.0.1:{port}", embedded=True))
    connect(gateway).send(1001, short())
    gateway.settle(1)
    gateway.restart()
    client = subscribe(port, v5=False)
    assert client.wait("lip/radio/1001/position")[0].body["geometry"]["coordinates"] == HERE
    other = subscribe(port, "lip/response/#", v5=False)
    assert other.ask("position", {"radio": "1001"})["result"]["id"] == "1001"
    assert [message.topic for message in other.messages] == ["lip/response/app/position"]


def test_the_embedded_broker_refuses_mqtt_5(start, subscribe):
    port = free_port()
    start(outputs=mqtt(f"mqtt://127.0.0.1:{port}", embedded=True))
    assert not subscribe(port, v5=True).accepted


def test_the_embedded_broker_stops_while_a_client_is_busy(start, connect, subscribe):
    port = free_port()
    gateway = start(outputs=mqtt(f"mqtt://127.0.0.1:{port}", embedded=True))
    for _ in range(8):
        client = subscribe(port, v5=False)
        connect(gateway).send(1001, short())
        gateway.restart()
        eventually(lambda: not client.client.is_connected())  # noqa: B023


def test_auto_falls_back_for_a_broker_without_mqtt_5(start, connect, subscribe, tmp_path):
    port = free_port()
    start(outputs=mqtt(f"mqtt://127.0.0.1:{port}", embedded=True))
    second = start(
        gateway={"node": "second", "database": defaults.database(tmp_path, "second.db")},
        outputs=mqtt(f"mqtt://127.0.0.1:{port}"),
    )
    connect(second).send(1001, short())
    assert seqs(subscribe(port, v5=False).wait("lip/radio/1001/position")) == [1]
