"""What a receiver refuses as bad: an emergency is repeated, and the rest can be sent again."""

import json

import pytest

from lipgate.core.delivery.refusals import Refusals
from lipgate.model import Update
from tests.support.basics import eventually
from tests.support.gateways import client, lipgate
from tests.support.radios import short
from tests.support.receivers import failing_for, subjects

RESEND = "/v1/rejects/resend"


@pytest.fixture
def receiver(receive):
    return receive(400)


@pytest.fixture
def gateway(start, receiver):
    clients = [client("root", "admin"), client("few", "admin", radios=[1]), client("app", "read")]
    outputs = [{"name": "cad", "type": "webhook", "url": receiver.url}]
    gateway = start(outputs=outputs, clients=clients)
    gateway.token = "toor"
    return gateway


def health(gateway):
    return gateway.get("/readyz")["outputs"]["cad"]


def test_a_receiver_that_refuses_everything_is_down_and_loses_nothing(gateway, air, receiver):
    air.send(1, short(reason=2))
    for radio in range(2, 12):
        air.send(radio, short())
    eventually(lambda: health(gateway).get("refused") == 11)
    shown = health(gateway)
    assert (shown["up"], shown["emergencies"], shown["radios"][0]["radio"]) == (False, 1, "1")
    assert shown["error"] == f"the receiver refuses everything: {receiver.url} answered 400"
    gateway.stop()
    receiver.status = 200
    gateway.start()
    receiver.wait()
    assert subjects(receiver) == [("1", "emergency", 1)]

    result = lipgate("resend", "cad", "--url", gateway.url, "--token", "toor")
    assert json.loads(result.stdout) == {"outputs": {"cad": 11}, "pushes": 0}
    eventually(lambda: len(subjects(receiver)) >= 12)
    assert subjects(receiver)[1:] == [(str(seq), "position", seq) for seq in range(1, 12)]
    assert gateway.call("POST", RESEND, {}).body == {"outputs": {}, "pushes": 0}
    assert health(gateway) == {"up": True, "error": None, "backlog": 0}


def test_a_refused_emergency_is_repeated_until_it_is_cleared(gateway, air, receiver):
    receiver.status = failing_for("666", 400)
    air.send(666, short(reason=2))
    air.send(1, short())
    receiver.wait()
    tried = len(receiver.attempts)
    eventually(lambda: len(receiver.attempts) >= tried + 2)
    assert (health(gateway)["refused"], health(gateway)["emergencies"]) == (1, 1)
    gateway.call("DELETE", "/v1/radios/666/emergency")
    eventually(lambda: health(gateway)["refused"] == 2)
    assert "emergencies" not in health(gateway)

    air.send(2, short())
    receiver.wait(2)
    receiver.status = 200
    gateway.call("POST", RESEND, {})
    receiver.wait(3)
    assert subjects(receiver)[2:] == [
        ("666", "emergency", 1),
        ("666", "emergency_cleared", 3),
        ("666", "position", 1),
    ]


def test_a_resend_neither_ends_a_new_emergency_nor_repeats_what_was_accepted(
    gateway, air, receiver
):
    air.send(1, short(reason=2))
    gateway.settle(1)
    gateway.call("DELETE", "/v1/radios/1/emergency")
    eventually(lambda: health(gateway).get("refused") == 2)
    receiver.status = 200
    air.send(1, short(reason=2))
    receiver.wait()
    receiver.status = 400
    air.send(1, short())
    eventually(lambda: health(gateway)["refused"] == 3)
    receiver.status = 200
    gateway.call("POST", RESEND, {})
    receiver.wait(2)
    assert subjects(receiver)[2:] == [("1", "position", 1), ("1", "position", 4)]


def test_a_resend_needs_an_administrator_of_all_radios_and_a_known_output(gateway):
    assert [gateway.call("POST", RESEND, {}, token=t).status for t in ("wef", "ppa")] == [403, 403]
    answer = gateway.call("POST", RESEND, {"output": "cat"})
    assert (answer.status, "cad" in answer.body["detail"]) == (404, True)


def test_the_refusals_of_a_large_fleet_take_little_room_and_are_all_resent():
    refusals = Refusals()
    updates = [Update(seq=seq, radio=str(seq % 10_000)) for seq in range(1, 30_001)]
    for update in updates:
        refusals.add(update, "no")
    assert (len(refusals.runs), refusals.count) == (501, 30_000)
    refusals.start_resending()
    assert refusals.to_resend(updates, set()) == updates
