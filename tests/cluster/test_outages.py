"""What a node brings back from an outage, and how it stops during one."""

import asyncio
import signal
import time
from datetime import UTC, datetime, timedelta

import pytest

from tests.cluster.helpers import health, holds, known, place, report
from tests.support.basics import eventually
from tests.support.gateways import GatewayProcess
from tests.support.outputs import Recorder
from tests.support.radios import short

AIR = {"duplicate_window_s": 0.5}


def track(gateway, radio):
    return gateway.get(f"/v1/radios/{radio}/history")["features"]


@pytest.mark.parametrize("how", ["cut off", "cut off in its turn", "frozen"])
def test_what_both_nodes_heard_counts_once_after_an_outage_of_one(node, connect, how):
    a, b = node("a", air=AIR), node("b", GatewayProcess, air=AIR)
    near, far = connect(a), connect(b)
    if how == "frozen":
        b.process.send_signal(signal.SIGSTOP)
    elif how == "cut off":
        b.relay.cut()
    else:
        b.relay.cut_before = b"COMMIT"
    try:
        for number in range(1, 4):
            far.send(1001, short(place(number)))
            eventually(lambda: b.relay.cut_before is None)
            near.send(1001, short(place(number)))
            a.settle(number)
            time.sleep(1)
    finally:
        b.process.send_signal(signal.SIGCONT)
        b.relay.restore()
    b.settle(3)
    assert (len(track(a, 1001)), health(b)["links"]["swmi"]["duplicates"]) == (3, 3)


def test_a_node_catches_up_on_many_pages_while_another_writes(node, connect, monkeypatch):
    monkeypatch.setattr("lipgate.core.cluster.replicator._PAGE", 2)
    a, b = node("a"), node("b")
    air, store = connect(a), b.core.store
    read, late = store.changes, [1004]

    async def changes(after, limit):
        page = await read(after, limit)
        if page.head.seq == 3 and late:
            await asyncio.to_thread(report, air, late.pop())
        return page

    store.changes = changes
    b.relay.cut()
    for radio in (1001, 1002, 1003):
        report(air, radio)
    b.relay.restore()
    known(b, 1004)
    report(connect(b), 1005)


def test_a_parked_radio_counts_once_whichever_node_is_first(node, connect):
    nodes = node("a"), node("b")
    for count, order in enumerate([nodes, nodes[::-1], nodes], 1):
        for each in order:
            connect(each).send(1001, short())
            each.settle(count)
        assert len(track(nodes[0], 1001)) == count


def test_what_waited_for_a_frozen_node_is_not_dated_as_new(node, connect):
    a = node("a", GatewayProcess)
    a.process.send_signal(signal.SIGSTOP)
    connect(a).send(1001, short())
    time.sleep(2.5)
    thawed = datetime.now(UTC)
    a.process.send_signal(signal.SIGCONT)

    def heard(radio):
        return datetime.fromisoformat(known(a, radio)["last_heard"])

    assert heard(1001) < thawed - timedelta(seconds=2)
    time.sleep(0.5)
    report(connect(a), 1002)
    assert heard(1002) > thawed


@pytest.mark.parametrize("is_noticed", [False, True])
def test_a_node_stops_while_the_database_is_silent(node, connect, is_noticed):
    recorder = Recorder(shards=4)
    a = node("a", extra_outputs=[recorder.plugin])
    report(connect(a), 1001)
    a.relay.cut()
    if is_noticed:
        eventually(lambda: not holds(a))
    a.stop()


@pytest.mark.parametrize("how", ["cut off", "frozen"])
def test_a_report_that_waited_does_not_replace_a_newer_position(node, connect, how):
    a, b = node("a"), node("b", GatewayProcess)
    b.relay.cut() if how == "cut off" else b.process.send_signal(signal.SIGSTOP)
    try:
        for number in (1, 2):
            connect(b).send(1001, short(place(number)))
        time.sleep(2.5)
        report(connect(a), 1001, 3)
    finally:
        b.process.send_signal(signal.SIGCONT)
        b.relay.restore()
    eventually(lambda: len(track(a, 1001)) == 3)
    found = known(a, 1001)["position"]["geometry"]["coordinates"]
    assert found == pytest.approx(place(3), abs=1e-6)
