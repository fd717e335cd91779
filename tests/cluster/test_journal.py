"""Several writers, and one journal."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta
from http.client import IncompleteRead

import psycopg
import pytest

from tests.cluster.helpers import ACKNOWLEDGEMENT, health, holds, known, place, report
from tests.support.basics import eventually
from tests.support.gateways import GatewayThread
from tests.support.outputs import Recorder
from tests.support.postgres import ask
from tests.support.radios import HERE, THERE, long, short


def track(gateway, radio):
    return gateway.get(f"/v1/radios/{radio}/history")["features"]


def test_each_node_serves_the_whole_fleet(node, connect):
    a, b = node("a"), node("b")
    connect(a).send(1001, short(HERE))
    connect(b).send(1002, short(THERE))
    for each in (a, b):
        assert known(each, 1001)["position"]["geometry"]["coordinates"] == HERE
        assert known(each, 1002)["position"]["geometry"]["coordinates"] == THERE
    assert a.get("/v1/radios") == b.get("/v1/radios") == node("late").get("/v1/radios")


def test_a_radio_carries_its_state_from_node_to_node(node, connect):
    a, b = node("a"), node("b")
    report(connect(a), 1001, 1, reason=2)
    report(connect(b), 1001, 2)
    assert b.get("/v1/radios/1001/position")["properties"]["emergency"]
    assert b.call("DELETE", "/v1/radios/1001/emergency").status == 200
    report(connect(a), 1001, 3)
    assert [each["properties"]["emergency"] for each in track(a, 1001)] == [True, True, False]


def test_a_reader_misses_nothing_while_three_nodes_write(node, connect):
    recorder, count = Recorder(), 600
    nodes = [node("a", extra_outputs=[recorder.plugin]), node("b"), node("c")]
    airs = [connect(each) for each in nodes]
    with nodes[1].open("GET", "/v1/stream") as stream:
        for number in range(count):
            airs[number % 3].send(1001 + number % 7, short(place(number + 1)))
        events = (json.loads(line[5:]) for line in stream if line.startswith(b"data:"))
        streamed = [next(events)["properties"]["seq"] for _ in range(count)]
    assert streamed == [each.seq for each in recorder.wait(count)] == list(range(1, count + 1))
    assert len({each.longitude for each in recorder.positions}) == count


def test_a_writer_that_stalls_holds_the_others_up_for_a_while_only(node, connect, postgres_url):
    a = node("a")
    air = connect(a)
    with closing(psycopg.connect(postgres_url)) as stalled:
        stalled.execute("SELECT FROM lipgate.head FOR UPDATE")
        air.send(1001, long(ack=True))
        assert air.is_quiet()
    assert air.receive()["data"] == ACKNOWLEDGEMENT

    b = node("b")
    b.relay.cut_after = b"FOR UPDATE"
    connect(b).send(1002, short())
    eventually(lambda: b.relay.cut_after is None)
    report(air, 1003)
    b.relay.restore()
    known(a, 1002)


def test_a_commit_whose_answer_is_lost_is_not_written_twice(node, connect):
    a, b = node("a"), node("b")
    air = connect(a)
    a.relay.break_after = b"COMMIT"
    air.send(1001, long(place(1), ack=True))
    known(b, 1001)
    report(connect(b), 1001, 2)
    assert air.receive()["data"] == ACKNOWLEDGEMENT
    assert a.relay.break_after is None
    report(air, 1001, 3)
    assert [each["properties"]["seq"] for each in track(a, 1001)] == [1, 2, 3]


def test_a_message_that_reaches_both_nodes_counts_once(node, connect):
    a, b = node("a"), node("b")
    airs = connect(a), connect(b)
    for number in (1, 1, 2):  # a parked radio does repeat itself
        for air in airs:
            air.send(1001, short(place(number)))
    a.settle(3)
    b.settle(3)
    assert len(track(a, 1001)) == 3
    assert sum(health(each)["links"]["swmi"]["duplicates"] for each in (a, b)) == 3


@pytest.mark.parametrize("is_away", [False, True])
def test_an_erasure_reaches_every_node(node, connect, is_away):
    a, b = node("a"), node("b")
    report(connect(a), 1001)
    report(connect(a), 1001, 1)
    eventually(lambda: known(b, 1001)["position"])
    if is_away:
        b.relay.cut()
    assert a.call("DELETE", "/v1/radios/1001/history").body["erased"] == 2
    b.relay.restore()
    eventually(lambda: b.get("/v1/radios/1001")["position"] is None)
    report(connect(a), 1002, 1)
    with b.open("GET", "/v1/stream?after=0") as stream:
        assert b'"1002"' in next(line for line in stream if line.startswith(b"data:"))


def test_without_the_database_a_node_holds_what_it_can_and_recovers(node, connect, caplog):
    recorder = Recorder()
    a = node("a", limits={"pending_messages": 10}, extra_outputs=[recorder.plugin])
    air = connect(a)
    a.relay.cut()
    for radio in range(1001, 1013):
        air.send(radio, long(ack=True))
    air.send(99, long(ack=True, reason=2))
    eventually(lambda: a.call("GET", "/readyz").status == 503)
    eventually(lambda: "Emergencies wait for the store, from these radios: 99" in caplog.text)
    assert "no contact with PostgreSQL" in caplog.text
    assert health(a)["links"]["swmi"]["rejected"] == {"overload": 2}
    assert a.call("POST", "/v1/radios/1001/locate").body["code"] == "store_failing"
    assert air.is_quiet() and not recorder.updates
    a.relay.restore()
    assert {air.receive()["to"] for _ in range(11)} == {*range(1001, 1011), 99}
    assert len({each.seq for each in recorder.wait(11)}) == 11
    eventually(lambda: health(a)["ready"] and holds(a) == ["lead", "output recorder"])


def test_nodes_that_start_together_make_one_schema_and_one_leader(postgres_url, stack, tmp_path):
    def start(name):
        (tmp_path / name).mkdir()
        settings = {"node": name, "database": postgres_url}
        return stack.enter_context(GatewayThread(tmp_path / name, gateway=settings))

    with ThreadPoolExecutor(5) as threads:
        nodes = list(threads.map(start, "abcde"))
    assert sorted(map(holds, nodes)) == [[], [], [], [], ["lead"]]
    assert ask(postgres_url, "SELECT count(*) FROM lipgate.head") == [(1,)]


def test_history_says_so_when_the_store_cannot_be_read(node, connect, postgres_url, caplog):
    report(connect(node("a")), 1001, 1)
    b = node("b")
    ask(postgres_url, "ALTER TABLE lipgate.journal RENAME TO away")
    for path in ("/ogc/collections/history/items", "/v1/radios/1001/history?f=gpx"):
        answer = b.call("GET", path)
        assert (answer.status, answer.body["code"]) == (503, "store_failing")
    with b.open("GET", "/v1/stream?after=0") as stream, pytest.raises(IncompleteRead):
        stream.read()
    assert "Traceback" not in caplog.text
    ask(postgres_url, "ALTER TABLE lipgate.away RENAME TO journal")


def test_a_clock_and_a_last_known_fix_carry_over_to_another_node(node, connect):
    a, b = node("a"), node("b")
    ahead = datetime.now(UTC) + timedelta(hours=1)
    connect(a).send(1001, long(HERE, time=ahead))
    first = known(b, 1001)["position"]["properties"]
    # By reception alone, this older fix would be the newer one.
    connect(b).send(1001, long(THERE, time=ahead - timedelta(minutes=5)))
    eventually(lambda: len(track(a, 1001)) == 2)
    connect(a).send(1001, short(HERE, elapsed=3))
    eventually(lambda: known(b, 1001)["position"]["properties"]["last_known"])
    assert known(b, 1001)["position"]["properties"]["time"] == first["time"]
    assert (known(a, 1001), track(a, 1001)) == (known(b, 1001), track(b, 1001))
