"""No row is lost or repeated, whatever happens to the gateway, its store or the log."""

import signal
from contextlib import closing

import pytest

from tests.support.basics import eventually, until_says
from tests.support.gateways import GatewayThread, lipgate
from tests.support.mariadb import TABLE, row
from tests.support.outputs import Recorder
from tests.support.radios import Air, short
from tests.support.relay import Relay
from tests.support.stores import failing_disk
from tests.tetraflex.helpers import (
    EMERGENCY,
    health,
    reports,
    senders,
    state,
    udp_link,
    until_journal,
    until_reading,
)


def test_kills_during_a_catch_up(spawn, log):
    gateway = until_reading(spawn(links=[log.link()]))
    radios = range(1, 6001)
    # An emergency must not take the checkpoint past the reports that it would overtake.
    log.add(*(row(n, short(reason=129 if n % 70 else EMERGENCY)) for n in radios))
    eventually(lambda: senders(gateway))
    gateway.stop(signal.SIGKILL)
    assert len(senders(gateway)) < len(radios)
    gateway.start()
    gateway.stop(signal.SIGKILL)
    gateway.start()
    until_journal(gateway, radios)
    assert state(gateway, 5600)["emergency"]


def test_an_outage_of_the_server(reading, log, mariadb):
    gateway = reading()
    log.add(*reports([1]))
    until_journal(gateway, [1])
    mariadb.stop()
    try:
        until_says(lambda: health(gateway)["error"], f"127.0.0.1:{mariadb.port}: Can't connect")
        assert not health(gateway)["up"]
    finally:
        mariadb.start()
    log.add(*reports([2, 3]))
    until_journal(gateway, [1, 2, 3])
    until_reading(gateway)


def test_a_server_that_hangs_is_given_up(reading, log, stack):
    relay = stack.enter_context(Relay(log.server.port))
    gateway = reading({"port": relay.port, "timeout_s": 0.5})
    relay.cut()
    log.add(*reports([1, 2]))
    until_says(lambda: health(gateway)["error"], "timed out")
    relay.restore()
    until_journal(gateway, [1, 2])


def test_a_server_that_hangs_does_not_hold_up_the_stop(spawn, log):
    gateway = until_reading(spawn(links=[log.link(timeout_s=3600)]))
    with closing(log.server.connect(log.name)) as other:
        other.query("LOCK TABLES sdsdata WRITE")
        eventually(lambda: "Waiting for table" in str(log.ask("SHOW PROCESSLIST")))
        assert gateway.stop() == 0


def test_keys_that_commit_out_of_order_even_across_a_restart(reading, log):
    gateway = reading()
    with closing(log.begin(*reports([1]))) as first, closing(log.begin(*reports([2]))) as second:
        log.add(*reports([3]))
        until_journal(gateway, [3])
        second.commit()
        until_journal(gateway, [3, 2])
        gateway.stop()
        first.commit()
    gateway.start()
    log.add(*reports([4]))
    until_journal(gateway, [3, 2, 1, 4])


@pytest.fixture
def after_three(reading, log):
    gateway = reading()
    log.add(*reports([1, 2, 3], ago_s=30))
    until_journal(gateway, [1, 2, 3])
    gateway.stop()
    return gateway


@pytest.mark.parametrize("new", [[4], [4, 5, 6], [4, 5, 6, 7, 8]])
def test_a_replaced_table_is_read_from_its_start(after_three, log, new, caplog):
    log.ask("DROP TABLE sdsdata")
    log.ask(TABLE)
    log.add(*reports(new))
    after_three.start()
    until_journal(after_three, [1, 2, 3, *new])
    assert caplog.text.count("emptied or replaced") == 1


@pytest.mark.parametrize("kept", [0, 2])
@pytest.mark.parametrize("next_key", [1, 4])
def test_a_table_that_is_purged_or_restored_repeats_nothing(after_three, log, kept, next_key):
    log.ask("DELETE FROM sdsdata WHERE DbId > %s", kept)
    log.ask(f"ALTER TABLE sdsdata AUTO_INCREMENT = {next_key}")
    after_three.start()
    until_reading(after_three)
    log.add(*reports([4, 5]))
    until_journal(after_three, [1, 2, 3, 4, 5])


def test_another_table_is_begun_at_its_newest_row(after_three, log):
    log.add(*reports([4]))
    log.ask("CREATE VIEW other AS SELECT * FROM sdsdata")
    after_three.document["links"] = [log.link(table="other")]
    after_three.start()
    until_reading(after_three)
    log.add(*reports([5]))
    until_journal(after_three, [1, 2, 3, 5])


def test_a_failing_store_bounds_the_reading_and_leaves_room_for_other_links(start, log, stack):
    udp, address = udp_link()
    gateway = until_reading(start(links=[log.link(), udp], limits={"pending_messages": 500}))
    with failing_disk(gateway):
        log.add(*reports(range(1, 2001)))
        until_says(lambda: gateway.call("GET", "/readyz").body["store"]["error"], "disk is full")
        links = lambda: gateway.call("GET", "/readyz").body["links"]  # noqa: E731
        eventually(lambda: links()["damm"]["received"] >= 400)
        air = stack.enter_context(Air(address))
        for radio in range(5001, 5201):
            air.send(radio, short())
        eventually(lambda: links()["swmi"]["received"] == 200)
        assert (links()["damm"]["received"], links()["swmi"]["rejected"]) == (400, {})
    until_journal(gateway, range(1, 2001))


@pytest.mark.sqlite
def test_an_emergency_passes_a_full_disk_and_is_stored_after_a_restart(reading, log):
    recorder = Recorder()
    gateway = reading(extra_outputs=[recorder.plugin], gateway={"drain_s": 0.1})
    with failing_disk(gateway):
        log.add(*reports(range(1, 1000)), row(1000, short(reason=EMERGENCY)))
        eventually(lambda: [e for e in recorder.events if e.type == "emergency"])
        gateway.stop()
    gateway.start()
    until_journal(gateway, range(1, 1001))


@pytest.mark.sqlite
def test_the_checkpoint_is_in_a_backup(spawn, log, stack, tmp_path):
    gateway, copy = until_reading(spawn(links=[log.link()])), tmp_path / "restored" / "lip.db"
    log.add(*reports([1]))
    until_journal(gateway, [1])
    copy.parent.mkdir()
    assert lipgate("backup", copy, "--config", gateway.config).returncode == 0
    log.add(*reports([2]))
    until_journal(stack.enter_context(GatewayThread(copy.parent, links=[log.link()])), [1, 2])


@pytest.mark.postgresql
def test_the_checkpoint_moves_to_postgresql(after_three, log, postgres_url, tmp_path):
    config = tmp_path / "target.toml"
    config.write_text(f'[gateway]\nssi = 9001\ndatabase = "{postgres_url}"\n')
    assert lipgate("migrate", tmp_path / "lip.db", "--config", config).returncode == 0
    log.add(*reports([4]))
    after_three.document["gateway"]["database"] = postgres_url
    after_three.start()
    until_journal(after_three, [1, 2, 3, 4])
    after_three.stop()
