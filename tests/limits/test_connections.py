import http.client
import json
import select
import socket
import ssl
from contextlib import suppress

import pytest

from lipgate.web.connections import MOST_REFUSALS
from lipgate_plugins.outputs.mqtt import embedded
from tests.operations.tools import scrape, tool
from tests.support.basics import TIMEOUT_S, eventually, free_port
from tests.support.gateways import client, mqtt
from tests.support.radios import short

HEALTH = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"
POST = b"POST /mlp HTTP/1.1\r\nHost: localhost\r\n"
MQTT_CONNECT = b"\x10\x0d\x00\x04MQTT\x04\x02\x00\x00\x00\x01a"


@pytest.fixture
def dial(stack):
    def dial(port, data=b""):
        sock = stack.enter_context(socket.create_connection(("127.0.0.1", port), TIMEOUT_S))
        sock.sendall(data)
        return sock

    return dial


def answer(sock):
    with http.client.HTTPResponse(sock) as response:
        response.begin()
        return response.status, response.read(), response.headers


def until_closed(sock):
    data = b""
    with suppress(ConnectionError):
        while more := sock.recv(65_536):
            data += more
    return data


def test_a_connection_too_many_is_told_so_until_a_place_is_free(start, dial):
    gateway = start(limits={"connections": 2})
    held = [dial(gateway.port), dial(gateway.port)]
    refusal = gateway.call("POST", "/v1/subscriptions", bytes(500_000))
    assert (refusal.status, refusal.body["code"]) == (503, "too_many_connections")
    assert refusal.headers["Retry-After"] == "5"
    held[0].sendall(HEALTH.replace(b"healthz", b"metrics"))
    text = answer(held[0])[1].decode()
    assert 'lipgate_limit_used{limit="connections"} 2.0' in text
    assert "lipgate_connections_refused_total 1.0" in text
    held[1].close()
    eventually(lambda: gateway.call("GET", "/healthz").status == 200)


def test_a_full_mlp_listener_leaves_http_alone_and_drops_its_refusals(start, dial):
    port = free_port()
    gateway = start(limits={"connections": 3}, mlp={"listen": f"127.0.0.1:{port}"})
    beyond = [dial(port) for _ in range(3 + 2 * MOST_REFUSALS)][3:]
    assert {until_closed(each) for each in beyond} == {b""}
    assert answer(dial(port, POST + b"\r\n"))[0] == 503
    values = scrape(gateway)
    assert values["connections_refused_total"] == 2 * MOST_REFUSALS + 1
    assert values["limit_used:connections"] == values["limit:connections"] == 3


@pytest.mark.parametrize(
    "sent", [b"", HEALTH[:-2], HEALTH, POST + b"Content-Length: 9\r\n\r\n<"], ids=str
)
def test_an_idle_or_half_sent_request_loses_its_place(start, dial, caplog, sent):
    gateway = start(limits={"connections": 1, "idle_s": 0.3})
    until_closed(dial(gateway.port, sent))
    eventually(lambda: gateway.call("GET", "/healthz").status == 200)
    assert not [each for each in caplog.records if each.levelname == "ERROR"]


@pytest.mark.parametrize("sent", [HEALTH[:-2] + b"X: ", POST + b"Content-Length: 9999\r\n\r\n"])
def test_a_trickle_does_not_keep_a_place(start, dial, sent):
    sock = dial(start(limits={"idle_s": 0.3}).port, sent)
    with pytest.raises(ConnectionError):
        eventually(lambda: sock.sendall(b"x"))


def test_a_client_that_reads_no_answers_loses_its_place(start, dial):
    gateway = start(limits={"connections": 1, "idle_s": 0.3})
    dial(gateway.port, HEALTH.replace(b"healthz", b"openapi.json") * 600)
    eventually(lambda: gateway.call("GET", "/healthz").status == 200)


def test_a_stream_and_a_waiting_request_are_not_idle(start, connect, dial):
    gateway = start(limits={"idle_s": 0.5})
    air = connect(gateway)
    air.send(1001, short())
    gateway.settle(1)
    with gateway.open("GET", "/v1/stream") as stream:
        located = gateway.begin("POST", "/v1/radios/1001/locate", {})
        air.receive()
        until_closed(dial(gateway.port))
        air.send(1001, short(reason=32))
        assert located.result().status == 200
        assert b"event: position\n" in iter(stream.readline, b"")


def test_a_tls_handshake_takes_a_place_and_the_refusal_is_encrypted(start, dial, tmp_path):
    pem = tmp_path / "own.pem"
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", "own.key"]
    tool("openssl", "req", "-x509", *key, "-subj", "/CN=localhost", "-out", pem, cwd=tmp_path)
    gateway = start(
        limits={"connections": 1, "idle_s": 3}, http={"cert_file": "own.pem", "key_file": "own.key"}
    )
    context = ssl.create_default_context(cafile=pem)

    def ask():
        with context.wrap_socket(dial(gateway.port), server_hostname="localhost") as sock:
            sock.sendall(HEALTH)
            return json.loads(answer(sock)[1])

    silent = dial(gateway.port)
    assert ask()["code"] == "too_many_connections"
    until_closed(silent)
    eventually(lambda: ask() == {"alive": True})


def test_garbage_from_a_stranger_writes_nothing_to_the_log(start, dial, caplog):
    gateway = start(clients=[client("cad", "read")], limits={"idle_s": 0.3})
    caplog.clear()
    bodies = [
        b"Content-Encoding: gzip\r\nContent-Length: 4\r\n\r\njunk",
        b"Transfer-Encoding: chunked\r\n\r\n1\r\na\r\njunk\r\n",
        b"Authorization: Basic \xff\r\nOrigin: \xff\r\n\r\n",
        b"Upgrade: websocket\r\nConnection: upgrade\r\n\r\njunk",
    ]
    heads = [POST.replace(b"/mlp", path) for path in (b"/mlp", b"/v1/subscriptions", b"/%ff")]
    garbage = [b"\x16\x03\x01junk", b"GET /" + b"a" * 9000, b"GET http://[ HTTP/1.1\r\n\r\n"]
    garbage += [head + body for head in heads for body in bodies]
    for sock in [dial(gateway.port, each) for each in garbage]:
        until_closed(sock)
    assert caplog.text == ""


def test_reads_and_strangers_are_counted_as_requests(start, connect):
    gateway = start(clients=[client("cad", "read")])
    for path in ("/ogc", "/v1/radios", "/v1/stream", "/metrics", "/nowhere"):
        gateway.call("GET", path)
    gateway.token = "dac"
    gateway.get("/ogc/collections")
    gateway.call("GET", "/v1/radios/7/history")
    gateway.open("GET", "/v1/stream").close()
    eventually(lambda: "requests_total:ok:stream:http" in scrape(gateway))
    assert {name: n for name, n in scrape(gateway).items() if "requests_" in name} == {
        "requests_total:unauthenticated:ogc:http": 1,
        "requests_total:unauthenticated:radios:http": 1,
        "requests_total:unauthenticated:stream:http": 1,
        "requests_total:unauthenticated:unknown:http": 1,
        "requests_total:ok:ogc:http": 1,
        "requests_total:unknown_radio:history:http": 1,
        "requests_total:ok:stream:http": 1,
    }


def test_the_embedded_broker_refuses_a_client_too_many(start, dial, monkeypatch):
    monkeypatch.setattr(embedded, "MOST_CONNECTIONS", 2)
    port = free_port()
    start(outputs=mqtt(f"mqtt://127.0.0.1:{port}", embedded=True)).drain()
    accepted, unavailable = b"\x20\x02\x00\x00", b"\x20\x02\x00\x03"
    first = eventually(lambda: (sock := dial(port, MQTT_CONNECT)).recv(4) == accepted and sock)
    assert until_closed(dial(port)) == unavailable
    first.sendall(b"\x30\x04\x00\x02$x")  # nobody may publish there
    until_closed(first)
    eventually(lambda: dial(port, MQTT_CONNECT).recv(4) == accepted)


@pytest.mark.parametrize("last_words", [b"", b"\x30", b"\x30\x10\x00\x01x"])
def test_the_embedded_broker_drops_a_client_whose_keep_alive_runs_out(
    start, dial, subscribe, monkeypatch, last_words
):
    monkeypatch.setattr(embedded, "MOST_CONNECTIONS", 3)
    port = free_port()
    start(outputs=mqtt(f"mqtt://127.0.0.1:{port}", embedded=True)).drain()
    watcher = subscribe(port, "w", v5=False)
    # A keep-alive of 1 s, and the will "1" on the topic w.
    dead = dial(port, b"\x10\x13\x00\x04MQTT\x04\x06\x00\x01\x00\x01a\x00\x01w\x00\x011")
    assert dead.recv(4) == b"\x20\x02\x00\x00"
    dead.sendall(last_words)
    until_closed(dead)
    assert watcher.wait("w")[0].body == 1
    eventually(lambda: dial(port, MQTT_CONNECT).recv(4) == b"\x20\x02\x00\x00")


def test_the_embedded_broker_keeps_a_client_that_pings(start, dial):
    port = free_port()
    start(outputs=mqtt(f"mqtt://127.0.0.1:{port}", embedded=True)).drain()
    connect = b"\x10\x0d\x00\x04MQTT\x04\x02\x00\x02\x00\x01a"  # a keep-alive of 2 s
    alive, dead = dial(port, connect), dial(port, connect)
    assert alive.recv(4) == dead.recv(4)

    def is_answered():
        alive.sendall(b"\xc0\x00")
        return alive.recv(2) == b"\xd0\x00"

    eventually(lambda: is_answered() and select.select([dead], [], [], 0.2)[0])
    assert (until_closed(dead), is_answered()) == (b"", True)


def test_the_embedded_broker_cuts_off_a_subscriber_that_does_not_read(
    start, dial, subscribe, monkeypatch, caplog
):
    monkeypatch.setattr(embedded, "MOST_WAITING", 5)
    port = free_port()
    start(outputs=mqtt(f"mqtt://127.0.0.1:{port}", embedded=True)).drain()
    stalled = dial(port, MQTT_CONNECT)
    stalled.recv(4)
    stalled.sendall(b"\x82\x06\x00\x01\x00\x01x\x00")  # SUBSCRIBE to x
    stalled.recv(5)
    app = subscribe(port, "y", v5=False)
    eventually(lambda: app.publish("x", "m" * 100_000) or "cuts off a client" in caplog.text)
    with suppress(ConnectionResetError):
        until_closed(stalled)
    app.publish("y", "still served")
    app.wait("y")
