"""What runs on one node at a time, and how another takes it over."""

import signal
from itertools import groupby

import pytest

from lipgate.plugin import PluginError
from tests.brew.servers import Scripted, brew
from tests.cluster.helpers import health, holds, known, report
from tests.support.basics import eventually
from tests.support.gateways import GatewayProcess, mqtt
from tests.support.outputs import Recorder
from tests.support.postgres import ask


def seqs(recorder):
    return [each.seq for each in recorder.updates]


@pytest.mark.parametrize("how", ["stopped", "cut off"])
def test_an_output_goes_on_from_its_cursor_and_the_old_holder_stops(node, connect, how):
    first, second = Recorder(), Recorder()
    a, b = node("a", extra_outputs=[first.plugin]), node("b", extra_outputs=[second.plugin])
    air = connect(b)
    report(air, 1001, 1)
    first.wait(1)
    standby = {"up": True, "error": None, "backlog": 0, "standby": True}
    eventually(lambda: health(b)["outputs"]["recorder"] == standby)
    first.failure = PluginError("away")
    report(air, 1001, 2)
    eventually(lambda: not health(a)["outputs"]["recorder"]["up"])
    assert not second.updates
    a.stop() if how == "stopped" else a.relay.cut()
    second.wait(1)
    if how == "cut off":
        eventually(lambda: not holds(a) and holds(b) == ["lead", "output recorder"])
        first.failure = None
        a.relay.restore()
        eventually(lambda: health(a)["ready"])
    report(air, 1001, 3)
    second.wait(2)
    assert (seqs(first), seqs(second)) == ([1], [2, 3])


def test_a_node_that_thaws_leaves_the_newest_position_retained(node, connect, broker, subscribe):
    a, b = (node(name, GatewayProcess, outputs=mqtt(broker.url)) for name in "ab")
    air, app = connect(b), subscribe(broker.port, "lip/radio/+/position")
    report(air, 1001, 1)
    app.wait("#")
    a.process.send_signal(signal.SIGSTOP)
    try:
        report(air, 1001, 2)
        report(air, 1001, 3)
        eventually(lambda: app.messages[-1].body["properties"]["seq"] == 3)
        eventually(lambda: holds(b) == ["lead", "output broker"])
    finally:
        a.process.send_signal(signal.SIGCONT)
    eventually(lambda: "PostgreSQL is back" in a.log and not holds(a))
    assert holds(b) == ["lead", "output broker"]
    assert (
        subscribe(broker.port, "lip/radio/+/position").wait("#")[0].body["properties"]["seq"] == 3
    )
    assert "Traceback" not in a.log + b.log


def test_shards_are_dealt_round_and_each_radio_keeps_its_order(node, connect):
    first, second = Recorder(shards=4), Recorder(shards=4)
    a = node("a", extra_outputs=[first.plugin])
    assert len(holds(a)) == 1 + 4
    b = node("b", extra_outputs=[second.plugin])
    eventually(lambda: holds(b) == ["output recorder#2/4", "output recorder#4/4"])
    assert holds(a) == ["lead", "output recorder#1/4", "output recorder#3/4"]
    air, radios = connect(a), range(1001, 1021)
    for number in range(1, 4):
        for radio in radios:
            report(air, radio, number)
    eventually(lambda: len(first.updates) + len(second.updates) == 60)
    assert {u.radio for u in first.updates}.isdisjoint(u.radio for u in second.updates)
    assert first.updates and second.updates
    b.stop()
    for radio in radios:
        report(air, radio, 4)
    eventually(lambda: len(first.updates) + len(second.updates) == 80)
    arrived = sorted(second.updates + first.updates, key=lambda each: each.radio)
    for _, updates in groupby(arrived, key=lambda each: each.radio):
        longitudes = [each.position.longitude for each in updates]
        assert longitudes == sorted(set(longitudes)) and len(longitudes) == 4


def test_a_link_that_only_one_may_hold_is_taken_over(node, stack):
    server = stack.enter_context(Scripted())
    links = [brew(server.url)[0] | {"exclusive": True}]
    a, b = node("a", links=links), node("b", links=links)
    [name] = health(b)["links"]
    server.receive()
    eventually(lambda: health(b)["links"][name]["up"])
    assert health(b)["ready"] and health(b)["links"][name]["standby"]
    assert len(server.requests) == 1
    a.relay.cut()
    eventually(lambda: "standby" not in health(b)["links"][name] and len(server.requests) == 2)
    assert health(a)["links"][name]["standby"]


def test_a_subscriptions_webhook_is_taken_over_with_its_backlog(node, connect, receive):
    a, b, receiver = node("a"), node("b"), receive(503)
    body = {"radios": [1001], "deliver": {"url": receiver.url, "secret": "hunter2"}}
    assert b.call("POST", "/v1/subscriptions", body).status == 201
    report(connect(b), 1001, 1)
    eventually(lambda: receiver.attempts)
    a.relay.cut()
    eventually(lambda: holds(b) == ["lead"])
    receiver.status = 200
    assert [each["id"] for each in receiver.wait()[0].json["features"]] == ["1001"]


def test_the_leader_keeps_the_backlog_of_a_node_that_is_away(node, connect, postgres_url):
    recorder = Recorder()
    a = node("a", retention={"max_age_days": 1e-9})
    b = node("b", extra_outputs=[recorder.plugin])
    air = connect(a)
    report(air, 1001, 1)
    recorder.wait(1)
    b.stop()
    report(air, 1001, 2)
    eventually(lambda: ask(postgres_url, "SELECT seq FROM lipgate.journal") == [(2,)])
    b.start()
    assert [each.seq for each in recorder.wait(2)] == [1, 2]


def test_a_radio_goes_stale_once(node, connect):
    recorder, settings = Recorder(), {"stale_after_s": 0.4}
    node("a", gateway=settings)
    b = node("b", gateway=settings, extra_outputs=[recorder.plugin])
    report(connect(b), 1001, 1)
    eventually(lambda: known(b, 1001)["presence"] == "stale")
    report(connect(b), 1002, 1)
    assert [each.radio for each in recorder.wait(3)[:3]] == ["1001", "1001", "1002"]


def test_nodes_that_differ_in_their_settings_say_so(node, caplog):
    node("a")
    node("b")
    assert "differs" not in caplog.text
    node("c", gateway={"ssi": 9002})
    assert "Node c differs in gateway.ssi, so" in caplog.text


def test_nodes_that_differ_in_their_shards_say_so(node, caplog):
    for name in "ab":
        node(name, extra_outputs=[Recorder(shards=2).plugin])
    assert "shards" not in caplog.text
    node("c", extra_outputs=[Recorder().plugin])
    eventually(lambda: "differ in the shards of output recorder" in caplog.text)
