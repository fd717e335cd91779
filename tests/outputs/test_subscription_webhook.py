"""A subscription that is delivered to its client's webhook."""

import json
import signal

import pytest

from tests.support.basics import eventually
from tests.support.gateways import client
from tests.support.radios import HERE, short
from tests.support.receivers import failing_for, is_genuine, subjects

SECRET = "hunter2"


@pytest.fixture
def receiver(receive):
    return receive(lambda request: 200 if is_genuine(request, SECRET) else 401)


@pytest.fixture
def gateway(start, receiver):
    app = client("app", "locate", push_to=[f"{receiver.url}/hooks"])
    gateway = start(clients=[app, client("root", "admin")], gateway={"drain_s": 0})
    gateway.token = "toor"
    return gateway


def hook(gateway, url, secret=SECRET, **fields):
    request = {"radios": [1001, 1002], "deliver": {"url": url, "secret": secret}, **fields}
    return gateway.call("POST", "/v1/subscriptions", request, token="ppa")


def radios(receiver):
    return [each["id"] for request in receiver.accepted for each in request.json["features"]]


def test_it_gets_what_it_asked_for_and_the_secret_is_never_shown(gateway, air, receiver, caplog):
    url = f"{receiver.url}/hooks/a"
    hook(gateway, url, "a wrong one")
    positions, alarms = hook(gateway, url).body, hook(gateway, url, on=["emergency"]).body
    air.send(1003, short())
    air.send(1001, short())
    [feature] = receiver.wait()[0].json["features"]
    assert (feature["subscription"], feature["cause"]) == (positions["id"], "report")
    assert (feature["id"], feature["geometry"]["coordinates"]) == ("1001", HERE)
    air.send(1002, status=0)
    [event] = receiver.wait(2)[1].json["events"]
    assert (event["subscription"], event["type"]) == (alarms["id"], "emergency")
    for shown in (positions, gateway.get("/v1/subscriptions"), gateway.get("/v1/audit")):
        assert url in json.dumps(shown)
        assert SECRET not in json.dumps(shown)
    assert SECRET not in caplog.text


@pytest.mark.parametrize(("scope", "expected"), [("*", ["1001", "1002"]), ("1002", ["1002"])])
def test_its_backlog_survives_a_restart_within_the_scope(gateway, air, receiver, scope, expected):
    answer, receiver.status = receiver.status, 404
    hook(gateway, f"{receiver.url}/hooks")
    air.send(1001, short())
    eventually(lambda: gateway.get("/readyz")["pushes"]["failing"])
    gateway.stop()
    receiver.status, gateway.document["clients"][0]["radios"] = answer, [scope]
    gateway.start()
    air.send(1002, short())
    eventually(lambda: "1002" in radios(receiver))
    assert radios(receiver) == expected


def test_a_refusal_is_counted_and_blocks_nothing(gateway, air, receiver):
    receiver.status = lambda request: 400 if b'"1001"' in request.body else 200
    hook(gateway, f"{receiver.url}/hooks")
    air.send(1001, short())
    air.send(1002, short())
    receiver.wait()
    assert (radios(receiver), gateway.get("/readyz")["pushes"]["refused"]) == (["1002"], 1)


def test_nothing_is_posted_outside_push_to(gateway, air, receiver, caplog):
    for path, status in (("/other", 403), ("/hooksy", 403), ("/hooks/../other", 400)):
        assert hook(gateway, receiver.url + path).status == status
    empty = hook(gateway, f"{receiver.url}/hooks", "")
    assert empty.body["detail"].startswith("deliver.webhook.secret: ")
    assert gateway.get("/v1/subscriptions") == {"subscriptions": []}

    hook(gateway, f"{receiver.url}/hooks")
    gateway.document["clients"][0]["push_to"] = []
    gateway.restart()
    air.send(1001, short())
    eventually(lambda: gateway.get("/readyz")["pushes"]["refused"])
    assert (receiver.attempts, gateway.get("/readyz")["pushes"]["not_allowed"]) == ([], 1)
    assert f"pushes to {receiver.url} are refused until its URL is allowed" in caplog.text

    gateway.document["clients"][0]["push_to"] = [receiver.url]
    gateway.restart()
    assert gateway.call("POST", "/v1/rejects/resend", {}).body["pushes"] == 1
    assert eventually(lambda: radios(receiver)) == ["1001"]


def test_one_radio_that_fails_holds_up_no_other(gateway, air, receiver):
    receiver.status = failing_for("1001", 500)
    hook(gateway, f"{receiver.url}/hooks")
    for radio in (1001, 1001, 1002):
        air.send(radio, short())
    receiver.wait()
    assert gateway.get("/readyz")["pushes"]["held"] == 1
    receiver.status = 200
    eventually(lambda: len(subjects(receiver)) == 3)
    assert [seq for *_, seq in subjects(receiver)] == [3, 1, 2]


def test_an_idle_one_neither_reads_nor_saves_nor_holds_retention_back(
    gateway, air, receiver, monkeypatch
):
    hook(gateway, f"{receiver.url}/hooks")
    core, reads = gateway.core, []
    read = core.journal.read
    monkeypatch.setattr(
        core.journal, "read", lambda after, n: reads.append(after) or read(after, n)
    )
    for _ in range(20):
        air.send(7, short())
    gateway.settle(20)
    [delivery] = core.pushes.deliveries
    assert (delivery.cursor.seq, delivery.saved.seq, reads) == (20, 0, [])
    air.send(1001, short())
    receiver.wait()
    eventually(lambda: delivery.saved.seq == 21)
    assert reads == [20]


def test_a_crash_loses_no_notice_of_one_that_was_idle(spawn, connect, receiver):
    answer, receiver.status = receiver.status, 503
    gateway = spawn(clients=[client("app", "locate", push_to=[receiver.url])])
    gateway.token = "ppa"
    hook(gateway, receiver.url)
    air = connect(gateway)
    for radio in (7, 1001, 7, 1002, 7):
        air.send(radio, short())
    gateway.settle(5)
    gateway.stop(signal.SIGKILL)
    receiver.status = answer
    gateway.start()
    assert eventually(lambda: radios(receiver)) == ["1001", "1002"]
