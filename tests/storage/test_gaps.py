"""Every reader of the journal copes with entries that are gone."""

import signal

import pytest

from tests.storage.helpers import history_seqs, next_streamed
from tests.support.gateways import mqtt
from tests.support.outputs import Recorder
from tests.support.radios import short
from tests.support.stores import ask_store


@pytest.mark.parametrize("left", [[], [1], [2, 4], [5]])
def test_readers_get_what_is_left_and_go_on(start, connect, left):
    output = Recorder()
    output.failure = OSError("down")
    gateway = start(extra_outputs=[output.plugin])
    air = connect(gateway)
    for _ in range(5):
        air.send(1001, short())
    gateway.settle(5)
    gateway.stop()
    kept = ", ".join(map(str, [0, *left]))
    ask_store(gateway, f"DELETE FROM journal WHERE seq NOT IN ({kept})")
    output.failure = None
    gateway.start()
    gateway.drain()
    assert history_seqs(gateway) == left
    assert [each["seq"] for each in gateway.get("/v1/journal")["messages"]] == left
    with gateway.open("GET", "/v1/stream?after=0") as stream:
        air.send(1001, short())
        assert [next_streamed(stream) for _ in range(len(left) + 1)] == [*left, 6]
    assert [update.seq for update in output.wait(len(left) + 1)] == [*left, 6]


def test_the_urgent_cursor_and_the_tail_pass_over_an_erased_emergency(start, connect):
    output = Recorder()
    output.failure = OSError("down")
    gateway = start(extra_outputs=[output.plugin])
    air = connect(gateway)
    for radio, reason in [(1, 129), (2, 129), (1, 129), (2, 2)]:
        air.send(radio, short(reason=reason))
    gateway.settle(4)
    gateway.call("DELETE", "/v1/radios/2/history")
    output.failure = None
    gateway.drain()
    assert [update.seq for update in output.updates] == [1, 3, 5]
    assert output.updates[-1].position_removed
    with gateway.open("GET", "/v1/stream?after=1") as stream:
        assert next_streamed(stream) == 3


@pytest.mark.sqlite
def test_numbers_skipped_after_a_crash_are_no_backlog(spawn, connect, broker):
    broker.kill()
    gateway = spawn(outputs=mqtt(broker.url))
    connect(gateway).send(1001, short())
    gateway.settle(1)
    gateway.stop(signal.SIGKILL)
    gateway.start()
    connect(gateway).send(1001, short())
    gateway.settle(1)
    assert gateway.get("/readyz")["outputs"]["broker"]["backlog"] == 2
    assert history_seqs(gateway) == [1, 100_002]
