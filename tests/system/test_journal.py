"""Accepted means on disk, and what is on disk is delivered."""

import signal
from unittest.mock import ANY

from tests.support.basics import eventually
from tests.support.outputs import Recorder
from tests.support.radios import HERE, THERE, long, short
from tests.support.stores import failing_disk

ACKNOWLEDGEMENT = "0A5000"  # 01 0100 00000000


def test_only_a_report_that_asks_is_acknowledged(air):
    air.send(1001, long())
    air.send(1002, long(ack=True))
    assert air.receive() == {"from": 9001, "to": 1002, "bits": 24, "data": ACKNOWLEDGEMENT}
    assert air.is_quiet()


def test_nothing_is_acknowledged_or_shown_until_the_disk_takes_it(gateway, air):
    with failing_disk(gateway):
        air.send(1001, long(ack=True))
        eventually(lambda: gateway.call("GET", "/readyz").status == 503)
        assert gateway.call("GET", "/readyz").body["store"]["error"] == "disk is full"
        assert gateway.get("/v1/radios")["radios"] == []
        assert air.is_quiet()
    assert air.receive()["data"] == ACKNOWLEDGEMENT
    assert gateway.get("/readyz")["ready"]
    assert gateway.get("/v1/radios/1001/position")["properties"]["seq"] == 1


def test_a_full_buffer_refuses_reports_but_not_an_emergency(start, connect):
    gateway = start(limits={"pending_messages": 10})
    air = connect(gateway)
    with failing_disk(gateway):
        for radio in range(12):
            air.send(radio, short())
        air.send(99, short(reason=2))
        link = lambda: gateway.call("GET", "/readyz").body["links"]["swmi"]  # noqa: E731
        eventually(lambda: link()["received"] == 13)
        assert link()["rejected"] == {"overload": 2}
    gateway.settle(13)
    assert gateway.get("/v1/radios/99")["emergency"]


def test_what_was_acknowledged_survives_a_kill(spawn, connect):
    gateway = spawn()
    air = connect(gateway)
    for radio in range(1, 51):
        air.send(radio, long(ack=True))
    acknowledged = {str(air.receive()["to"]) for _ in range(50)}
    gateway.stop(signal.SIGKILL)
    gateway.start()
    assert {radio["radio"] for radio in gateway.get("/v1/radios")["radios"]} == acknowledged
    air.send(1, short())
    gateway.settle(1)
    assert gateway.get("/v1/radios/1/position")["properties"]["seq"] > 50


def test_a_gateway_that_stops_with_unwritten_messages_fails(spawn, connect):
    gateway = spawn()
    with failing_disk(gateway):
        connect(gateway).send(1001, short())
        eventually(lambda: gateway.call("GET", "/readyz").status == 503)
        assert gateway.stop() == 1
    assert "1 messages are lost" in gateway.log


def test_a_failing_output_holds_up_no_other_and_resumes_after_a_restart(start, connect):
    healthy, broken = Recorder("healthy"), Recorder("broken")
    broken.failure = ZeroDivisionError("a plugin's own fault")
    gateway = start(extra_outputs=[healthy.plugin, broken.plugin])
    air = connect(gateway)
    for data in (short(), short(at=[0, 0]), long(THERE, reason=0)):
        air.send(1001, data)
    healthy.wait(3)
    assert gateway.get("/readyz")["outputs"]["broken"] == {
        "up": False,
        "down_since": ANY,
        "error": "a plugin's own fault",
        "backlog": 3,
    }
    gateway.stop()
    broken.failure = None
    gateway.start()
    assert broken.wait(3) == healthy.updates
    assert [update.seq for update in healthy.updates] == [1, 2, 3]


def test_a_new_output_starts_at_the_end_of_the_journal(start, connect):
    first = start()
    connect(first).send(1001, short())
    first.settle(1)
    first.stop()
    output = Recorder()
    connect(start(extra_outputs=[output.plugin])).send(1001, short())
    assert [update.seq for update in output.wait(1)] == [2]


def test_emergencies_overtake_a_backlog_in_their_own_order(start, connect):
    output = Recorder()
    output.failure = OSError("down")
    gateway = start(extra_outputs=[output.plugin])
    air = connect(gateway)
    for count in range(1, 301):
        air.send(1001, short())
        if count % 100 == 0:
            gateway.settle(count)
    air.send(1001, short(reason=2))
    gateway.settle(301)
    gateway.call("DELETE", "/v1/radios/1001/emergency")
    air.send(1001, short(THERE, reason=2))
    gateway.settle(302)
    gateway.stop()
    output.failure = None
    gateway.start()
    gateway.drain()
    assert [update.seq for update in output.updates] == [301, 302, 303, *range(1, 304)]
    assert [(event.type, event.last_position.longitude) for event in output.events] == [
        ("emergency", HERE[0]),
        ("emergency_cleared", HERE[0]),
        ("emergency", THERE[0]),
    ]
    assert len([update for update in output.updates if update.position]) == 302
