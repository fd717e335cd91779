"""Another server, or an older copy of the database, takes the place of the one that nodes use."""

import signal
import socket
import subprocess

import pytest

from tests.cluster.helpers import ACKNOWLEDGEMENT, health, holds, known, place, report
from tests.support.basics import eventually
from tests.support.gateways import GatewayThread
from tests.support.outputs import Recorder
from tests.support.postgres import Postgres, ask, program
from tests.support.radios import long
from tests.support.relay import Relay

EMERGENCY = 2  # reason for sending


def url_of(name, ports, options=""):
    return f"postgresql://lipgate@{','.join(f'127.0.0.1:{port}' for port in ports)}/{name}{options}"


def last_seq(gateway, radio):
    return known(gateway, radio)["position"]["properties"]["seq"]


@pytest.fixture
def start_on(stack, tmp_path):
    def start(name, url, **sections):
        (tmp_path / name).mkdir()
        settings = {"node": name, "database": url}
        return stack.enter_context(GatewayThread(tmp_path / name, gateway=settings, **sections))

    return start


class Pair:
    """A primary, and a replica that follows it through `relay`. The URL lists the replica first."""

    def __init__(self, stack):
        self.primary = stack.enter_context(Postgres())
        self.relay = stack.enter_context(Relay(self.primary.port))
        self.replica = stack.enter_context(
            Postgres(source=self.primary.url("postgres", self.relay.port))
        )
        self.url = url_of("postgres", [self.replica.port, self.primary.port])

    def wait_for_replica(self):
        [(end,)] = ask(self.primary.url("postgres"), "SELECT pg_current_wal_lsn()::text")
        sql = "SELECT pg_last_wal_replay_lsn() >= %s::pg_lsn"
        eventually(lambda: ask(self.replica.url("postgres"), sql, end) == [(True,)])

    def lose_what_follows(self):
        self.wait_for_replica()
        self.relay.cut()


@pytest.fixture
def pair(stack):
    return Pair(stack)


@pytest.mark.parametrize(("count", "timeout_s"), [(2, 3), (1, 5)])
def test_a_node_reconnects_past_silent_addresses(
    postgres, postgres_url, stack, start_on, connect, count, timeout_s
):
    # The first addresses refuse at the start, and later take a connection and never answer.
    silent = [stack.enter_context(socket.socket()) for _ in range(count)]
    for each in silent:
        each.bind(("127.0.0.1", 0))
    name = postgres_url.rpartition("/")[2]
    ports = [*(each.getsockname()[1] for each in silent), postgres.port]
    a = start_on("a", url_of(name, ports, f"?connect_timeout={timeout_s}"))
    for each in silent:
        each.listen()
    sql = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s"
    ask(postgres.url("postgres"), sql, name)
    eventually(lambda: not health(a)["ready"])
    report(connect(a), 1001)
    eventually(lambda: health(a)["ready"] and holds(a) == ["lead"])
    assert last_seq(a, 1001) == 1


def test_a_node_reconnects_after_a_server_fell_silent_just_after_the_login(node, connect):
    a = node("a")
    a.relay.stall_at = b"SET search_path"
    a.relay.break_after = b"FROM head"
    eventually(lambda: a.relay.stall_at is None)
    report(connect(a), 1001)


def test_nodes_go_on_with_a_promoted_replica(pair, start_on, connect, caplog):
    recorder = Recorder()
    a, b = start_on("a", pair.url, extra_outputs=[recorder.plugin]), start_on("b", pair.url)
    report(connect(a), 1001)
    known(b, 1001)
    pair.wait_for_replica()
    pair.primary.stop(signal.SIGQUIT)
    eventually(lambda: not health(b)["ready"])
    air = connect(b)
    air.send(1002, long(ack=True, reason=EMERGENCY))
    pair.replica.promote()
    assert air.receive()["data"] == ACKNOWLEDGEMENT
    eventually(lambda: [each.radio for each in recorder.events] == ["1002"])
    eventually(lambda: [*holds(a), *holds(b)].count("lead") == 1)
    assert a.get("/v1/radios") == b.get("/v1/radios")
    assert "lost commits" not in caplog.text


def test_nodes_that_saw_lost_commits_keep_their_states_and_use_no_seq_again(
    pair, start_on, connect, caplog
):
    recorder = Recorder()
    a, b = start_on("a", pair.url, extra_outputs=[recorder.plugin]), start_on("b", pair.url)
    report(connect(a), 1001, 1)
    pair.lose_what_follows()
    report(connect(a), 1001, 2, reason=EMERGENCY)
    report(connect(b), 1002, 3)
    recorder.wait(3)
    pair.primary.stop(signal.SIGQUIT)
    eventually(lambda: not health(a)["ready"])
    air = connect(a)
    air.send(1003, long(place(4), ack=True, reason=EMERGENCY))
    pair.replica.promote()
    assert air.receive()["data"] == ACKNOWLEDGEMENT
    report(connect(b), 1004, 5)

    eventually(lambda: {"1003", "1004"} <= {each.radio for each in recorder.updates})
    assert len({each.seq for each in recorder.positions}) == 5
    assert "has lost commits, from seq 2 to 3" in caplog.text
    assert "may not have been delivered, from these radios: 1001" in caplog.text
    late = start_on("late", pair.url)
    assert known(late, 1001)["emergency"] and last_seq(late, 1002) == 3
    assert a.get("/v1/radios") == b.get("/v1/radios") == late.get("/v1/radios")
    # The skipped numbers are no backlog, and an output that is behind them still gets what follows.
    assert a.core.journal.count_beyond(1) < 10
    assert ask(pair.replica.url("postgres"), "SELECT count(*) FROM lipgate.skips") == [(1,)]


def test_a_node_that_never_saw_the_lost_commits_uses_no_seq_again(pair, start_on, connect):
    a = start_on("a", pair.url)
    report(connect(a), 1001)
    pair.lose_what_follows()
    report(connect(a), 1002)
    a.stop()
    pair.primary.stop(signal.SIGQUIT)
    pair.replica.promote()
    new = start_on("new", pair.url)
    assert new.call("GET", "/v1/radios/1002").status == 404
    report(connect(new), 1003)
    assert 2 < last_seq(new, 1003) < 2**53


def test_a_dump_that_is_restored_twice_gives_no_seq_twice(postgres_url, start_on, connect):
    a = start_on("a", postgres_url)
    report(connect(a), 1001)
    command = [program("pg_dump"), "--schema=lipgate", postgres_url]
    dump = subprocess.run(command, check=True, capture_output=True).stdout
    seqs = []
    for _ in range(3):
        report(connect(a), 1002)
        seqs.append(last_seq(a, 1002))
        a.stop()
        ask(postgres_url, "DROP SCHEMA lipgate CASCADE")
        command = [program("psql"), "-v", "ON_ERROR_STOP=1", postgres_url]
        subprocess.run(command, input=dump, check=True, capture_output=True)
        a.start()
    assert seqs[0] == 2 < seqs[1] < seqs[2]


def test_a_node_goes_on_if_the_head_is_set_back_under_it(node, connect, postgres_url, caplog):
    a = node("a")
    report(connect(a), 1001)
    ask(postgres_url, "DELETE FROM lipgate.journal; UPDATE lipgate.head SET seq = 0")
    report(connect(a), 1002)
    assert last_seq(a, 1002) > 1
    assert "has lost commits, from seq 1 to 1" in caplog.text and "Traceback" not in caplog.text


@pytest.mark.parametrize("cursor", [50, 2**52])
def test_an_output_whose_cursor_is_beyond_the_head_misses_nothing(
    node, connect, postgres_url, cursor
):
    recorder = Recorder()
    a = node("a", extra_outputs=[recorder.plugin])
    a.stop()
    ask(postgres_url, "UPDATE lipgate.cursors SET seq = %s, urgent_seq = %s", cursor, cursor)
    a.start()
    report(connect(a), 1001, reason=EMERGENCY)
    assert recorder.wait(1)[0].events[0].type == "emergency"
