"""Rights, scopes, rates and the audit record, on every interface."""

import base64
import json
import re
import socket
import ssl
import tomllib
import urllib.request

import pytest
import trustme

from lipgate.core.control.service import OPERATIONS
from lipgate.plugin import PluginError
from tests.support.basics import eventually, free_port
from tests.support.gateways import client, lipgate, mqtt
from tests.support.radios import short

CLIENTS = [
    client("root", "admin"),
    client(
        "fire", "read", "locate", "configure", "report", "dispatch", radios=["group:fire", "ext-a"]
    ),
    client("viewer", "read", radios=["1-1001"]),
    client("nobody"),
]
ROOT, FIRE, VIEWER = "toor", "erif", "reweiv"
BODIES = {
    "add_triggers": {"triggers": [{"type": "emergency"}]},
    "remove_trigger": {"all": True},
    "set_reporting": {"enabled": False},
    "control_temporarily": {"validity": "until_told"},
    "send_message": {"text": "Hello"},
    "save_zone": {"type": "Point", "coordinates": [1, 1], "radius_m": 100},
    "subscribe": {"radios": [1002]},
    "positions": {
        "type": "Feature",
        "id": "b",
        "geometry": {"type": "Point", "coordinates": [1, 1]},
    },
}


@pytest.fixture
def secured(start, tmp_path, connect):
    def secured(**sections):
        (tmp_path / "radios.csv").write_text("radio,groups\n1001,fire\n1002,police\n")
        gateway = start(clients=CLIENTS, directory={"file": "radios.csv"}, **sections)
        gateway.token, gateway.air = ROOT, connect(gateway)
        for radio in (1001, 1002):
            gateway.air.send(radio, short())
        gateway.settle(2)
        return gateway

    return secured


@pytest.fixture
def gateway(secured):
    return secured()


def call(gateway, operation, token):
    path, body = (
        operation.path.format(radio=1002, subscription="x", zone="z"),
        BODIES.get(operation.verb),
    )
    if operation.method == "DELETE" and body:
        path, body = f"{path}?all=true", None
    return gateway.call(operation.method, path, body, headers={"Authorization": f"Bearer {token}"})


def test_every_operation_needs_a_token_a_right_and_the_radio_in_scope(gateway):
    for operation in OPERATIONS.values():
        assert call(gateway, operation, "wrong").status == 401, operation.verb
        assert call(gateway, operation, "ydobon").status == 403, operation.verb
        if "{radio}" in operation.path or operation.verb in (
            *BODIES,
            "audit",
            "rejects",
            "journal",
        ):
            assert call(gateway, operation, FIRE).status == 403, operation.verb
    assert gateway.air.is_quiet()
    assert gateway.call("POST", "/v1/radios/1001/locate", token=VIEWER).status == 403
    assert gateway.call("DELETE", "/v1/radios/1001/emergency", token=VIEWER).status == 403


def test_a_token_comes_as_bearer_or_basic_and_readiness_needs_none(gateway):
    gateway.token = None
    basic = {"Authorization": "Basic " + base64.b64encode(b"viewer:reweiv").decode()}
    assert gateway.call("GET", "/v1/radios", headers=basic).status == 200
    assert gateway.call("GET", "/v1/radios", headers={"Authorization": "Basic \xff"}).status == 401
    assert "Bearer" in gateway.call("GET", "/v1/stream").headers["WWW-Authenticate"]
    assert gateway.get("/readyz") == {"ready": True}


def test_lists_streams_and_subscriptions_are_narrowed_to_the_scope(gateway):
    assert [r["radio"] for r in gateway.get("/v1/radios", token=VIEWER)["radios"]] == ["1001"]
    created = gateway.call("POST", "/v1/subscriptions", {"radios": ["*"]}, token=FIRE)
    assert (created.status, [r["radio"] for r in created.body["radios"]]) == (201, ["1001"])
    gateway.air.send(1002, short())
    gateway.air.send(1001, short())
    for query, token in [("after=2", VIEWER), (f"after=0&subscription={created.body['id']}", FIRE)]:
        with gateway.open("GET", f"/v1/stream?{query}", token=token) as stream:
            data = next(line for line in stream if line.startswith(b"data: "))
        assert json.loads(data[6:])["properties"]["seq"] == 4
    assert gateway.call("GET", "/v1/stream?radio=1002", token=VIEWER).status == 403


def test_a_subscription_is_its_owners_and_follows_the_owners_rights(gateway):
    path = gateway.call("POST", "/v1/subscriptions", {"radios": [1001]}).headers["Location"]
    assert gateway.call("DELETE", path, token=FIRE).status == 404
    assert gateway.get("/v1/subscriptions", token=FIRE) == {"subscriptions": []}
    path = gateway.call("POST", "/v1/subscriptions", {"radios": [1001]}, token=FIRE).headers[
        "Location"
    ]
    gateway.document["clients"] = [CLIENTS[0], client("fire", "read")]
    gateway.restart()
    assert gateway.get(path)["state"] == "suspended"
    assert gateway.call("DELETE", path).status == 200
    assert gateway.call("GET", path).status == 404


def test_forwarding_needs_the_receiver_in_scope(gateway):
    body = BODIES["positions"] | {"id": "a"}
    assert gateway.call("POST", "/v1/positions", body, token=FIRE).status == 200
    assert (
        gateway.call("POST", "/v1/positions", body | {"forward_to": [1002]}, token=FIRE).status
        == 403
    )


@pytest.mark.parametrize("destination", [1002, {"type": "ipv4", "ip": "127.0.0.1"}])
def test_a_destination_must_be_in_scope(gateway, destination):
    body = {"destination": destination}
    assert gateway.call("POST", "/v1/radios/1001/report", body, token=FIRE).status == 403


def test_a_group_outside_the_scope_is_as_good_as_absent(gateway):
    answer = gateway.call("POST", "/v1/subscriptions", {"radios": ["group:police"]}, token=FIRE)
    assert (answer.status, "no group" in answer.body["detail"]) == (400, True)


def test_a_remembered_answer_needs_the_right_too(gateway):
    arguments = ("DELETE", "/v1/radios/1001/emergency", None, {"Idempotency-Key": "k"}, FIRE)
    assert gateway.call(*arguments).status == 200
    gateway.document["clients"] = [client("fire", "configure", radios=[7])]
    gateway.restart()
    assert gateway.call(*arguments).status == 403


def test_the_audit_record_says_who_did_what_to_whom(gateway):
    gateway.call("POST", "/v1/radios/1001/locate", {"timeout_s": 2}, token=FIRE)
    gateway.call("POST", "/v1/radios/1002/locate", token=FIRE)
    made = gateway.call("POST", "/v1/subscriptions", {"radios": ["1000-1999"]}).body
    gateway.call("DELETE", f"/v1/subscriptions/{made['id']}")
    gateway.restart()
    records = gateway.get("/v1/audit")["records"]
    assert [(r["client"], r["verb"], r["radios"], r["outcome"]) for r in records] == [
        ("root", "unsubscribe", ["1001", "1002"], "ok"),
        ("root", "subscribe", ["1001", "1002"], "ok"),
        ("fire", "locate", ["1002"], "forbidden"),
        ("fire", "locate", ["1001"], "timeout"),
    ]
    assert gateway.get("/v1/audit?radio=1002&client=fire")["records"] == [records[2]]
    assert gateway.get(f"/v1/audit?before={records[2]['id']}")["records"] == [records[3]]


def test_each_client_has_its_own_rate(start):
    gateway = start(
        clients=[client("slow", "read", requests_per_second=0.002), client("fast", "read")]
    )
    first, second = (gateway.call("GET", "/v1/radios", token="wols") for _ in range(2))
    assert (first.status, second.status, second.body["code"]) == (200, 429, "rate_limited")
    assert 400 < int(second.headers["Retry-After"]) <= 501
    assert gateway.call("GET", "/v1/radios", token="tsaf").status == 200


def test_an_idempotency_key_makes_a_retry_safe(start):
    gateway, key = start(), {"Idempotency-Key": "k"}
    made = [gateway.call("POST", "/v1/subscriptions", {"radios": [1]}, key).body for _ in range(2)]
    assert made[0] == made[1]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://evil.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Host": "evil.example", "Origin": "http://evil.example"}, 403),
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        ({"Sec-Fetch-Site": "none"}, 200),
    ],
)
def test_a_page_on_another_origin_cannot_use_an_open_gateway(start, headers, status):
    answer = start().call("GET", "/v1/radios", headers=headers)
    assert answer.status == status
    assert "Access-Control-Allow-Origin" not in answer.headers


def test_https_with_a_token_from_the_token_command(start, tmp_path):
    made = lipgate("token", "app", "--may", "read,locate", "--radios", "1-9")
    [token] = re.findall(r"\b[0-9a-f]{48}\b", made.stderr)
    assert token not in made.stdout
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "s.pem"
    )
    gateway = start(http={"cert_file": "s.pem"}, **tomllib.loads(made.stdout))
    url = gateway.url.replace("http", "https")
    context = ssl.create_default_context(cafile=tmp_path / "ca.pem")
    opener = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=context)
    )
    assert opener.open(f"{url}/healthz").status == 200
    options = ["--url", url, "--token", token]
    assert "--ca-file" in lipgate("radios", *options).stderr
    assert lipgate("radios", *options, "--ca-file", tmp_path / "ca.pem").returncode == 0


def test_no_secret_reaches_the_log(spawn):
    outputs = mqtt(f"mqtt://127.0.0.1:{free_port()}", username="u", password="hunter2")
    gateway = spawn(clients=CLIENTS, outputs=outputs)
    gateway.call("GET", "/v1/radios/x", token=ROOT)
    with socket.create_connection(("127.0.0.1", gateway.port)) as broken:
        broken.sendall(f"GET / HTTP/1.1\r\nAuthorization : Bearer {ROOT}\x01\r\n\r\n".encode())
        assert b" 400 " in broken.recv(100)
    gateway.stop()
    assert "is down" in gateway.log
    assert ROOT not in gateway.log
    assert "hunter2" not in gateway.log


def test_over_mqtt_the_topic_names_the_client(secured, broker, subscribe):
    gateway = secured(outputs=mqtt(broker.url))
    app = subscribe(broker.port)
    assert app.ask("position", {"radio": 1001}, "viewer")["ok"]
    for name in ("viewer", "stranger", "anonymous"):
        assert app.ask("position", {"radio": 1002}, name)["error"]["code"] == "forbidden"
    request = {"id": "s1", "radios": ["group:fire"], "on": ["stale", "status"]}
    made, again = (app.ask("subscribe", request, "fire")["result"]["id"] for _ in range(2))
    quiet = app.ask("subscribe", request | {"deliver": "stream"}, "fire")["result"]["id"]
    for radio in (1002, 1001):
        gateway.air.send(radio, status=40000)
    [notice] = app.wait("lip/subscription/#")
    assert (notice.topic, made == again != quiet) == (f"lip/subscription/fire/{made}", True)
    assert (notice.body["radio"], notice.body["cause"], notice.body["status"]) == (
        "1001",
        "status",
        40000,
    )
    assert (
        app.ask("positions", BODIES["positions"] | {"id": "a"}, "fire")["result"]["accepted"] == 1
    )
    assert len(app.on("lip/subscription/#")) == 1


def test_the_embedded_broker_enforces_tokens_and_scopes(secured, subscribe):
    port = free_port()
    gateway = secured(outputs=mqtt(f"mqtt://127.0.0.1:{port}", embedded=True))
    gateway.drain()
    for login in (None, ("viewer", ROOT), ("(lipgate)", "")):
        assert not subscribe(port, v5=False, login=login).accepted
    root = subscribe(port, "#", v5=False, login=("root", ROOT))
    viewer = subscribe(port, "#", v5=False, login=("viewer", VIEWER))
    viewer.publish("lip/radio/1001/position", {"forged": True}, retain=True)
    viewer.publish("lip/request/root/audit", {})
    viewer.publish("lip/request/viewer/radios", {"id": "kept"}, retain=True)
    assert viewer.wait("lip/response/#")[0].body["error"]["code"] == "retained_request"
    root.ask("radios", {}, "root")
    for radio in (1002, 1001):
        gateway.air.send(radio, short())
    viewer.wait("lip/radio/1001/position", 2)
    assert {message.topic for message in viewer.messages} == {
        "lip/gateway/test/state",
        "lip/radio/1001/position",
        "lip/radio/1001/state",
        "lip/response/viewer/radios",
    }
    eventually(lambda: len(root.on("lip/radio/+/position")) == 4)
    assert all("forged" not in m.body and "audit" not in m.topic for m in root.messages)


def test_a_last_will_cannot_forge_a_position(secured, subscribe):
    port = free_port()
    gateway = secured(outputs=mqtt(f"mqtt://127.0.0.1:{port}", embedded=True))
    root = subscribe(port, "lip/radio/7/#", v5=False, login=("root", ROOT))
    will = ("lip/radio/7/position", "forged")
    subscribe(port, v5=False, login=("viewer", VIEWER), will=will).client.socket().shutdown(2)
    assert gateway.air.is_quiet()
    gateway.air.send(7, short())
    assert root.wait("lip/radio/7/position")[0].body["id"] == "7"


def test_an_open_embedded_broker_must_be_on_loopback(start):
    with pytest.raises(PluginError, match="loopback"):
        start(outputs=mqtt(f"mqtt://0.0.0.0:{free_port()}", embedded=True))
