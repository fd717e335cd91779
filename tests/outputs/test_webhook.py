"""The webhook output, against a real HTTP server."""

import ssl

import pytest
import trustme

from lipgate.cli.config import ConfigError, build_config
from tests.support.basics import eventually, free_port
from tests.support.gateways import GatewayProcess, lipgate
from tests.support.radios import HERE, THERE, long, short
from tests.support.receivers import is_genuine
from tests.support.xml import valid_mlp

SECRET = "hunter2-ü"


def hook(url, **settings):
    return [{"name": "cad", "type": "webhook", "url": url, **settings}]


def health(gateway):
    return gateway.get("/readyz")["outputs"]["cad"]


def listed(receiver, member):
    return [each for request in receiver.accepted for each in request.json[member]]


def test_positions_and_events_arrive_signed(start, connect, receive, tmp_path):
    (tmp_path / "secret").write_text(f"{SECRET}\n", "utf-8")
    receiver = receive()
    air = connect(start(outputs=hook(f"{receiver.url}/in?key=1", secret_file="secret")))
    air.send(1001, short())
    [request] = receiver.wait()
    assert (request.path, request.headers["Content-Type"]) == ("/in?key=1", "application/geo+json")
    assert (request.json["type"], request.json["events"]) == ("FeatureCollection", [])
    [feature] = request.json["features"]
    assert (feature["id"], feature["geometry"]["coordinates"]) == ("1001", HERE)
    assert is_genuine(request, SECRET)
    assert not is_genuine(request, "another")
    assert not is_genuine(request._replace(body=request.body + b" "), SECRET)
    earlier = {**request.headers, "Lipgate-Timestamp": "1"}
    assert not is_genuine(request._replace(headers=earlier), SECRET)

    air.send(1002, long(None, reason=2))
    body = receiver.wait(2)[1].json
    assert body["features"] == []
    assert [(e["type"], e["radio"], e["last_position"]) for e in body["events"]] == [
        ("emergency", "1002", None),
        ("no_fix", "1002", None),
    ]


def test_mlp_has_positions_and_emergencies_without_one(start, connect, receive):
    receiver = receive()
    gateway = start(outputs=hook(receiver.url, format="mlp"))
    air = connect(gateway)
    air.send(1001, short())
    air.send(1001, status=40000)
    air.send(1002, status=0)
    receiver.wait(2)
    gateway.call("DELETE", "/v1/radios/1002/emergency")
    receiver.wait(3)
    air.send(1003, long(None))
    slrep, raised, cleared, no_fix = (valid_mlp(r.body)[0] for r in receiver.wait(4))
    assert (slrep.tag, slrep.findtext("pos/msid")) == ("slrep", "1001")
    assert slrep.findtext(".//X").startswith("45 00 00")
    for report, trigger in ((raised, "EME_ORG"), (cleared, "EME_REL")):
        assert (report.tag, report[0].get("eme_trigger")) == ("emerep", trigger)
        assert [each.tag for each in report.find(".//eme_pos")] == ["msid", "poserr"]
    assert [each.tag for each in no_fix.find("pos")] == ["msid", "poserr"]
    assert "Lipgate-Signature" not in receiver.accepted[0].headers


def test_a_refused_slrep_neither_loses_nor_repeats_its_emerep(start, connect, receive):
    statuses = iter([503, 503])
    receiver = receive(lambda request: 200 if b"<emerep" in request.body else next(statuses, 400))
    gateway = start(outputs=hook(receiver.url, format="mlp"))
    connect(gateway).send(1001, short(reason=2))
    eventually(lambda: health(gateway).get("refused"))
    assert len(receiver.accepted) == 1


@pytest.mark.parametrize("status", [307, 401, 404, 503, None])
def test_a_failing_receiver_loses_nothing(start, connect, receive, status, caplog):
    receiver, elsewhere = receive(status), receive()
    receiver.location = elsewhere.url
    settings = {"secret": SECRET, "batch_size": 4, "timeout_s": 10 if status else 0.3}
    gateway = start(outputs=hook(f"{receiver.url}/hunter2", **settings))
    air = connect(gateway)
    air.send(1, status=0)
    for radio in range(2, 11):
        air.send(radio, short())
    gateway.settle(10)
    cause = f" answered {status}" if status else ": no answer in time"
    assert eventually(lambda: health(gateway)["error"]) == receiver.url + cause
    receiver.status = 200
    gateway.drain()
    radios = dict.fromkeys(each["id"] for each in listed(receiver, "features"))
    assert list(radios) == [str(radio) for radio in range(2, 11)]
    assert listed(receiver, "events")[0]["type"] == "emergency"
    assert max(len(request.json["features"]) for request in receiver.accepted) == 4
    assert (elsewhere.attempts, health(gateway).get("refused")) == ([], None)
    assert "hunter2" not in caplog.text


def test_a_refused_radio_does_not_take_its_batch_along(start, connect, receive):
    receiver = receive(503)
    gateway = start(outputs=hook(receiver.url))
    air = connect(gateway)
    for radio in range(1, 6):
        air.send(radio, short(THERE))
    gateway.settle(5)
    receiver.status = lambda r: 422 if any(f["id"] == "2" for f in r.json["features"]) else 204
    gateway.drain()
    assert [each["id"] for each in listed(receiver, "features")] == ["1", "3", "4", "5"]
    [reject] = gateway.get("/v1/rejects")["rejects"]
    assert reject["cause"] == f"seq 2 (position): {receiver.url} answered 422"


def test_check_tries_the_connection_the_certificate_and_the_secret(receive, tmp_path, monkeypatch):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    receiver = receive(lambda request: 200 if is_genuine(request, SECRET) else 401, 0, tls)
    url = f"{receiver.url}/hunter2"
    monkeypatch.setenv("LIPGATE_OUTPUTS__GOOD__SECRET", SECRET)
    outputs = [
        *hook(url, name="good", ca_file="ca.pem"),
        *hook(url, name="wrong", ca_file="ca.pem", secret="hunter22"),
        *hook(url, name="untrusted"),
        *hook(url, name="missing", ca_file="none.pem"),
        *hook(f"http://127.0.0.1:{free_port()}/hunter2", name="away", format="mlp"),
        *hook(url, name="traccar", type="osmand", ca_file="ca.pem"),
    ]
    gateway = GatewayProcess(tmp_path, outputs=outputs)
    gateway.write_config()
    result = lipgate("check", "--config", gateway.config)
    text = result.stdout + result.stderr
    for cause in ("answered 401", "TLS failed", "cannot load", "Connection refused"):
        assert text.count(cause) == 1, text
    assert "hunter2" not in text
    assert (result.returncode, len(receiver.attempts)) == (1, 2)
    assert [request.json["features"] for request in receiver.accepted] == [[]]


@pytest.mark.parametrize(
    "settings",
    [
        {"url": "ftp://127.0.0.1/hunter2"},
        {"url": "http://u:hunter2@127.0.0.1/"},
        {"url": "http://127.0.0.1:hunter2/"},
        {"url": "http://127.0.0.1/", "ca_file": "ca.pem"},
        {"url": "http://127.0.0.1/", "secret": ""},
    ],
)
def test_a_mistake_is_named_without_its_value(tmp_path, settings):
    with pytest.raises(ConfigError, match=list(settings)[-1]) as raised:
        build_config({"gateway": {"ssi": 1}, "outputs": hook(**settings)}, tmp_path)
    assert "hunter2" not in str(raised.value)
