import time

import pytest

from lipgate.cli.config import ConfigError, build_config
from lipgate.core import clock
from tests.storage.helpers import DAY_MS, pile_up, seqs
from tests.support.basics import eventually
from tests.support.outputs import Recorder
from tests.support.radios import short
from tests.support.stores import ask_store, is_shared


@pytest.fixture
def down():
    output = Recorder()
    output.failure = OSError("down")
    return output


def retention(gateway):
    return gateway.core.retention


def test_old_entries_go_even_behind_some_from_the_future(gateway):
    gateway.stop()
    for count, age_days in [(600, -400), (1200, 31), (10, 29)]:
        pile_up(gateway, count, age_days)
    gateway.start()
    eventually(lambda: retention(gateway).deleted_by_age == 1200)
    assert seqs(gateway) == [*range(1, 601), *range(1801, 1811)]


def test_no_age_costs_an_undelivered_entry_until_its_output_is_removed(start, connect, down):
    first = start()
    first.stop()
    pile_up(first, 5, age_days=9000)
    gateway = start(extra_outputs=[down.plugin], retention={"max_age_days": 0})
    gateway.stop()
    pile_up(gateway, 7, age_days=9000)
    gateway.document["retention"] = {}
    gateway.start()
    eventually(lambda: retention(gateway).deleted_by_age)
    assert seqs(gateway) == list(range(6, 13))
    gateway.stop()
    without = start()
    eventually(lambda: retention(without).deleted_by_age == 7)
    without.restart()
    connect(without).send(1001, short())
    without.settle(1)
    assert seqs(without) == [13]


@pytest.mark.parametrize(("step_days", "warnings"), [(2, 0), (40, 1)])
def test_a_clock_step_that_deletes_history_is_warned_of(
    gateway, monkeypatch, caplog, step_days, warnings
):
    monkeypatch.setattr("lipgate.core.journal.retention._IDLE_S", 0.05)
    gateway.stop()
    pile_up(gateway, 3, age_days=31)
    pile_up(gateway, 1200)
    gateway.start()
    eventually(lambda: retention(gateway).deleted_by_age == 3)
    real = clock.now_ms
    monkeypatch.setattr(clock, "now_ms", lambda: real() + step_days * DAY_MS)
    eventually(lambda: retention(gateway).deleted_by_age == 3 + 1200 * warnings)
    time.sleep(0.2)
    assert caplog.text.count("The clock has jumped ahead") == warnings


def test_a_clock_that_is_ahead_at_the_start_is_warned_of(gateway, monkeypatch, caplog):
    gateway.stop()
    pile_up(gateway, 5)
    real = clock.now_ms
    monkeypatch.setattr(clock, "now_ms", lambda: real() + 40 * DAY_MS)
    gateway.start()
    eventually(lambda: retention(gateway).deleted_by_age == 5)
    assert "The clock has jumped ahead by 960.0 h" in caplog.text


def test_size_takes_the_oldest(start):
    gateway = start(retention={"max_size_mb": 1})
    gateway.stop()
    pile_up(gateway, 60_000)
    gateway.start()
    eventually(lambda: 0 < retention(gateway).database_bytes <= 1e6)
    left = seqs(gateway)
    assert left == list(range(retention(gateway).deleted_by_size + 1, 60_001))
    assert len(left) > (3500 if is_shared(gateway) else 5000)
    assert retention(gateway).dropped_undelivered == 0


@pytest.mark.sqlite
def test_the_file_shrinks(start):
    gateway = start(retention={"max_size_mb": 1})
    gateway.stop()
    pile_up(gateway, 60_000)
    before = (gateway.folder / "lip.db").stat().st_size
    gateway.start()
    eventually(lambda: 0 < retention(gateway).database_bytes <= 1e6)

    def has_shrunk():
        gateway.restart()
        return (gateway.folder / "lip.db").stat().st_size < before - 1e6

    eventually(has_shrunk)


def test_only_the_hard_cap_drops_a_backlog_and_it_spares_emergencies(start, connect, down, caplog):
    limits = {"max_size_mb": 1, "hard_max_size_mb": 1.5}
    gateway = start(extra_outputs=[down.plugin], retention=limits)
    connect(gateway).send(7, short(reason=2))
    gateway.settle(1)
    gateway.stop()
    pile_up(gateway, 30_000)
    gateway.start()
    eventually(lambda: 0 < retention(gateway).database_bytes <= 1.5e6)
    gateway.stop()
    dropped = retention(gateway).dropped_undelivered
    assert retention(gateway).database_bytes > 1.4e6
    assert seqs(gateway) == [1, *range(dropped + 2, 30_002)]
    logged = [each.args for each in caplog.records if "hard_max_size_mb" in each.message]
    assert sum(count for count, _ in logged) == dropped > 0
    assert {names for _, names in logged} == {"recorder"}


def test_an_emergency_that_the_hard_cap_drops_is_logged_as_one(start, down, caplog):
    gateway = start(
        extra_outputs=[down.plugin], retention={"max_size_mb": 1, "hard_max_size_mb": 1}
    )
    gateway.stop()
    pile_up(gateway, 30_000)
    ask_store(gateway, "UPDATE journal SET flags = 1")
    gateway.start()
    eventually(lambda: "dropping 500 emergencies" in caplog.text)


def test_a_hard_cap_below_the_size_is_a_mistake(tmp_path):
    with pytest.raises(ConfigError, match="less than max_size_mb"):
        build_config({"gateway": {"ssi": 1}, "retention": {"hard_max_size_mb": 5}}, tmp_path)
