"""Stored ids after a change of `mcc` or `mnc`."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from lipgate.store import StoreError
from tests.support.basics import eventually
from tests.support.gateways import GatewayThread
from tests.support.outputs import Recorder
from tests.support.radios import HERE, THERE, short
from tests.support.receivers import failing_for, subjects
from tests.support.stores import ask_store

EMERGENCY = 2  # reason for sending
FIRST, SECOND = {"mcc": 262, "mnc": 1}, {"mcc": 262, "mnc": 2}
VISITOR = "262-2-1001"


def start_with(gateway, settings):
    gateway.stop()
    for name in ("mcc", "mnc", "former_mcc", "former_mnc"):
        gateway.document["gateway"].pop(name, None)
    gateway.document["gateway"] |= settings
    gateway.start()


def fleet(gateway):
    return {each["radio"]: each["emergency"] for each in gateway.get("/v1/radios")["radios"]}


def track(gateway, radio):
    features = gateway.get(f"/v1/radios/{radio}/history")["features"]
    return [each["geometry"]["coordinates"] for each in features]


@pytest.mark.parametrize("is_recorded", [True, False])
@pytest.mark.parametrize("home", [SECOND, {}])
def test_two_ids_of_one_radio_become_one_with_its_emergency(start, connect, home, is_recorded):
    gateway = start(gateway=FIRST)
    air = connect(gateway)
    air.send(VISITOR, short(HERE, reason=EMERGENCY))
    air.send(1001, short(THERE))
    air.send("262-3-7", short())
    gateway.settle(3)
    since = gateway.get(f"/v1/radios/{VISITOR}")["emergency_since"]
    if not is_recorded:
        ask_store(gateway, "DELETE FROM records WHERE kind = 'home'")
    start_with(gateway, home)
    other = "262-3-7" if home else "7"
    assert fleet(gateway) == {"1001": True, other: False}
    radio = gateway.get("/v1/radios/1001")
    assert (radio["emergency_since"], radio["position"]["geometry"]["coordinates"]) == (
        since,
        THERE,
    )
    assert track(gateway, 1001) == [HERE, THERE]
    assert gateway.call("DELETE", f"/v1/radios/{VISITOR}/emergency").status == 200
    gateway.restart()
    assert fleet(gateway) == {"1001": False, other: False}


def test_subscriptions_plans_and_logs_follow_the_radio(start, connect):
    gateway = start(gateway=FIRST)
    air = connect(gateway)
    wish = {"radios": [VISITOR, "1001", "5-9"], "on": ["emergency"], "deliver": "stream"}
    key = gateway.call("POST", "/v1/subscriptions", wish).body["id"]
    air.send("262-2-2002", short())
    air.send("262-2-2002", "0A00")
    gateway.settle(2)
    gateway.stop()
    plan = json.dumps(
        {"theirs": [], "held": [], "unsure": [], "declined": [], "listed": None}
        | {"enabled": True, "since": 5}
    ).encode()
    ask_store(gateway, "INSERT INTO records VALUES ('plan', '262-2-3003', ?, NULL)", plan)
    start_with(gateway, SECOND)

    assert gateway.get(f"/v1/subscriptions/{key}")["request"]["radios"] == ["1001", "5-9"]
    with gateway.open("GET", f"/v1/stream?subscription={key}") as stream:
        air.send(VISITOR, short(reason=EMERGENCY))
        assert b'"1001"' in next(line for line in stream if line.startswith(b"data:"))
    plans = {
        radio for (radio,) in ask_store(gateway, "SELECT key FROM records WHERE kind = 'plan'")
    }
    assert "3003" in plans and "262-2-3003" not in plans
    assert gateway.get("/v1/audit?radio=1001")["records"][-1]["radios"] == ["1001"]
    assert gateway.get("/v1/rejects")["rejects"][0]["cause"].startswith("radio 2002: ")


def test_a_backlog_is_delivered_under_the_new_id_whichever_shard_gets_it(start, connect):
    recorder = Recorder(shards=2)
    recorder.failure = OSError("down")
    gateway = start(gateway=FIRST, extra_outputs=[recorder.plugin])
    air, ssis = connect(gateway), range(1001, 1009)
    for ssi in ssis:
        air.send(f"262-2-{ssi}", short(reason=EMERGENCY))
    gateway.settle(len(ssis))
    gateway.stop()
    ask_store(gateway, "UPDATE cursors SET seq = 8, urgent_seq = 8 WHERE name = 'recorder#1/2'")
    recorder.failure = None
    start_with(gateway, SECOND)
    eventually(lambda: {each.radio for each in recorder.events} == set(map(str, ssis)))


def test_what_is_held_for_a_radio_is_delivered_under_its_new_id(start, connect, receive):
    receiver = receive(failing_for(VISITOR, 500))
    outputs = [{"name": "cad", "type": "webhook", "url": receiver.url}]
    gateway = start(gateway=FIRST, outputs=outputs)
    air = connect(gateway)
    for radio in (VISITOR, 1, 2):
        air.send(radio, short())
    eventually(lambda: len(subjects(receiver)) == 2)
    start_with(gateway, SECOND)
    eventually(lambda: "1001" in str(subjects(receiver)))


def test_plain_ssis_move_to_the_former_network_once_if_that_is_asked_for(start, connect):
    gateway = start(gateway=FIRST)
    air = connect(gateway)
    air.send("262-1-1001", short(HERE, reason=EMERGENCY))
    air.send(VISITOR, short(THERE))
    gateway.settle(2)
    for _ in range(2):
        start_with(gateway, SECOND | {"former_mcc": 262, "former_mnc": 1})
        assert fleet(gateway) == {"1001": False, "262-1-1001": True}
        assert (track(gateway, "262-1-1001"), track(gateway, 1001)) == ([HERE], [THERE])


def test_plain_ssis_stay_by_default_and_the_log_says_so(start, connect, caplog):
    gateway = start(gateway=FIRST)
    connect(gateway).send(1001, short(reason=EMERGENCY))
    gateway.settle(1)
    start_with(gateway, SECOND)
    assert fleet(gateway) == {"1001": True}
    assert "now count as radios of 262-2, not of 262-1" in caplog.text


@pytest.mark.postgresql
def test_ids_change_only_when_no_other_node_runs(start, connect, postgres_url, stack, tmp_path):
    old = start(gateway=FIRST | {"database": postgres_url})
    connect(old).send(VISITOR, short(reason=EMERGENCY))
    old.settle(1)
    eventually(lambda: ask_store(old, "SELECT 1 FROM nodes"))
    settings = SECOND | {"database": postgres_url}
    nodes = [GatewayThread(tmp_path, gateway=settings | {"node": name}) for name in "abc"]
    with pytest.raises(StoreError, match="stop every node"):
        nodes[0].start()
    assert fleet(old) == {VISITOR: True}
    old.stop()
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(stack.enter_context, nodes))
    assert list(map(fleet, nodes)) == [{"1001": True}] * 3
