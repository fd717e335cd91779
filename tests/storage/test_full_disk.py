"""A gateway whose writes the kernel refuses, or never finishes."""

import resource
import signal
import socket
import threading
from functools import partial

import pytest

from tests.support.basics import TIMEOUT_S, eventually
from tests.support.gateways import lipgate, mqtt
from tests.support.outputs import Recorder
from tests.support.radios import THERE, long, short
from tests.support.stores import ask_store
from tests.support.xml import parse

pytestmark = [
    pytest.mark.sqlite,
    pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux"),
]

ALARM = "lip/radio/7/event/emergency"


def limit_files(gateway, size):
    resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


@pytest.fixture
def failing(spawn, connect, broker, subscribe):
    gateway = spawn(outputs=mqtt(broker.url))
    app, air = subscribe(broker.port), connect(gateway)
    gateway.drain()
    # This leaves room for the log's lines, but for no page of the database.
    limit_files(gateway, 4000)
    air.send(1, long(ack=True))
    eventually(lambda: gateway.call("GET", "/readyz").status == 503)
    air.send(2, short())
    air.send(7, short())
    air.send(7, long(THERE, reason=2, ack=True))
    return gateway, air, app


def test_only_emergencies_pass_until_the_disk_recovers(failing):
    gateway, air, app = failing
    alarm = app.wait(ALARM)[0].body
    assert app.wait("lip/radio/7/state")[0].body["emergency"]
    assert air.is_quiet()
    assert not app.on("lip/radio/1/position")
    assert "The store is failing" in gateway.log
    assert gateway.call("POST", "/v1/radios/1/locate", {}).body["code"] == "store_failing"
    limit_files(gateway, resource.RLIM_INFINITY)
    assert {air.receive()["to"], air.receive()["to"]} == {1, 7}
    track = [each.body["properties"] for each in app.wait("lip/radio/7/position", 2)]
    assert [each["seq"] for each in track] == [alarm["seq"] - 1, alarm["seq"]]
    app.wait("lip/radio/2/position")
    assert all(each.body == alarm for each in app.on(ALARM))
    assert gateway.get("/readyz")["ready"]
    assert "The store works again" in gateway.log


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_the_seq_of_an_emergency_that_was_never_written_is_not_used_again(failing, how):
    gateway, air, app = failing
    alarm = app.wait(ALARM)[0].body
    gateway.stop(how)
    if how == signal.SIGKILL:
        still_full = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (4000, 4000))
        refused = lipgate("run", "--config", gateway.config, preexec_fn=still_full)
        assert refused.returncode == 1
        assert "the database" in refused.stderr
    gateway.start()
    air.send(3, short())
    gateway.settle(1)
    ((seq,),) = ask_store(gateway, "SELECT seq FROM journal")
    assert seq > alarm["seq"]


def test_tak_keeps_the_alert_of_a_radio_that_is_not_on_disk(spawn, connect, stack):
    tak = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    tak.bind(("127.0.0.1", 0))
    tak.settimeout(TIMEOUT_S)
    url = "udp://{}:{}".format(*tak.getsockname())
    gateway = spawn(outputs=[{"name": "tak", "type": "cot", "url": url, "stale_s": 1}])
    gateway.drain()
    limit_files(gateway, 4000)
    connect(gateway).send(7, status=0)
    assert [parse(tak.recv(9000)).get("type") for _ in range(4)] == ["b-a-o-tbl"] * 4


def test_emergencies_pass_a_write_that_hangs(start, connect):
    recorder, released = Recorder(), threading.Event()
    gateway = start(extra_outputs=[recorder.plugin])
    air = connect(gateway)
    gateway.core.store._writer._thread.submit(released.wait, TIMEOUT_S)
    air.send(1, long(ack=True))
    eventually(lambda: "a write has taken" in str(gateway.call("GET", "/readyz").body))
    air.send(2, short())
    air.send(7, short())
    air.send(7, long(THERE, reason=2, ack=True))
    [alarm] = recorder.wait(1)
    assert (alarm.radio, alarm.events[0].type) == ("7", "emergency")
    assert air.is_quiet()
    released.set()
    assert {air.receive()["to"], air.receive()["to"]} == {1, 7}
    gateway.settle(4)
    assert gateway.get("/readyz")["ready"]
    rows = ask_store(gateway, "SELECT seq, radio FROM journal")
    assert rows == [(1, "1"), (2, "7"), (alarm.seq, "7"), (4, "2")]
