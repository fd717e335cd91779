"""What the link makes of a row."""

import json
import time
from contextlib import closing

import pytest

from tests.support.basics import eventually, until_says
from tests.support.mariadb import local_time, row
from tests.support.outputs import Recorder
from tests.support.radios import HERE, short
from tests.support.stores import ask_store
from tests.tetraflex.helpers import (
    EMERGENCY,
    age_s,
    health,
    reports,
    state,
    until_journal,
    until_reading,
)

HELLO = "020148656C6C6F"  # a simple text message


def test_the_sample_rows_are_read_to_the_bit(reading, log, shared):
    lines = (shared / "samples/tetraflex-rows.jsonl").read_text().splitlines()
    samples, recorder = [json.loads(line) for line in lines], Recorder()
    gateway = reading({"time_zone": "Australia/Perth"}, extra_outputs=[recorder.plugin])
    log.add(*(s["row"] | {"UserData": bytes.fromhex(s["row"]["UserData"])} for s in samples))
    until_journal(gateway, range(1001, 1006))
    stored = ask_store(gateway, "SELECT data, bits FROM journal ORDER BY seq")
    for (data, bits), sample, update in zip(stored, samples, recorder.wait(5), strict=True):
        expected = sample["expect"]
        assert (data, bits) == (bytes.fromhex(expected["sds"] + "0"), expected["bits"])
        report = update.position or update.events[0].report
        assert (report.reason, report.result) == (
            expected["reason_code"],
            expected.get("result_code"),
        )
    fix = state(gateway, 1001)["position"]
    assert fix["geometry"]["coordinates"][:2] == pytest.approx(samples[0]["expect"]["coordinates"])
    assert fix["properties"]["time"] == "2026-02-25T03:50:44.000Z"
    assert fix["properties"]["received_at"] == "2026-02-25T03:50:45.000Z"


def test_it_begins_after_the_newest_row(reading, log):
    log.add(*reports([1, 2]))
    gateway = reading()
    log.add(*reports([3]))
    until_journal(gateway, [3])
    radio = state(gateway, 3)
    assert (radio["presence"], radio["position"]["geometry"]["coordinates"]) == ("online", HERE)
    assert 0 <= age_s(radio["last_heard"]) < 60


def test_a_bad_row_is_rejected_with_its_key_and_the_rest_go_on(reading, log):
    gateway = reading()
    bad = {
        "CallingSsi is empty": row(None, short()),
        "CallingSsi is -5": row(-5, short()),
        "radio 7: UserData is empty": row(7, short(), UserData=None),
        "radio 7: UserDataLength is 2041": row(7, short(), UserDataLength=2041),
        "radio 7: UserDataLength is -1": row(7, short(), UserDataLength=-1),
        "radio 7: UserDataLength is empty": row(7, short(), UserDataLength=None),
        "radio 7: ProtocolIdentifier is 256": row(7, HELLO, ProtocolIdentifier=256),
        "radio 8: ": row(8, short(), UserDataLength=30),
    }
    log.add(*reports([1]), *bad.values(), *reports([2]))
    until_journal(gateway, [1, 2])
    rejects = {each["peer"]: each for each in gateway.get("/v1/rejects")["rejects"]}
    assert len(rejects) == len(bad)
    for key, cause in enumerate(bad, 2):
        assert rejects[f"DbId {key}"]["cause"].startswith(cause)
    assert rejects["DbId 9"]["code"] == "truncated"
    assert HELLO[4:] not in json.dumps(rejects)
    gateway.restart()
    log.add(*reports([3]))
    until_journal(gateway, [1, 2, 3])
    assert health(gateway)["rejected"] == {}


@pytest.mark.parametrize("timestamp", [None, "0000-00-00 00:00:00", "9999-12-31 23:59:59"])
def test_an_emergency_without_a_usable_time_is_raised_and_not_dated_now(reading, log, timestamp):
    gateway = reading()
    gateway.stop()
    stopped_s = time.time()
    log.add(row(7, short(reason=EMERGENCY), Timestamp=timestamp))
    gateway.start()
    radio = state(gateway, 7)
    assert radio["emergency"]
    assert time.time() - stopped_s < age_s(radio["last_heard"]) < 120


def test_texts_are_read_only_if_a_column_says_whom_they_are_for(reading, log):
    log.ask("ALTER TABLE sdsdata ADD Called INT")
    rows = [row(1, HELLO, Called=9001), row(2, HELLO, Called=5), row(3, HELLO, Called=None)]
    rows.append(row(4, short(), Called=None))
    gateway = reading(air={"texts": True})
    log.add(*rows)
    until_journal(gateway, [4])
    gateway.document["links"] = [log.link(columns={"addressee": "Called"})]
    gateway.restart()
    log.add(*rows)
    until_journal(gateway, [4, 1, 4])
    assert [each["text"] for each in gateway.get("/v1/events?type=text")["events"]] == ["Hello"]


def test_another_log_fits_by_its_settings_whatever_its_names(reading, log):
    table = "`sds`` ; DROP %s`"
    log.ask(f"CREATE TABLE {table} (`order` SERIAL, `at %` TIMESTAMP(3), `från` TEXT, pdu BLOB)")
    columns = {"key": "order", "time": "at %", "sender": "från", "data": "pdu"}
    link = {"table": "sds` ; DROP %s", "columns": columns | {"protocol": "", "length": ""}}
    gateway = reading(link)
    log.ask(f"INSERT INTO {table} VALUES (NULL, NOW(3) - INTERVAL 1 HOUR, '77', x'{short()}')")
    radio = state(gateway, 77)
    assert radio["position"]["geometry"]["coordinates"] == HERE
    assert age_s(radio["last_heard"]) == pytest.approx(3600, abs=60)


def test_a_length_can_count_octets(reading, log):
    gateway = reading({"length_unit": "octets"})
    log.add(row(1, short(), UserDataLength=10))
    until_journal(gateway, [1])
    assert ask_store(gateway, "SELECT data FROM journal") == [(bytes.fromhex(short()),)]


@pytest.mark.parametrize(("zone", "side"), [("Asia/Tokyo", "ahead of"), ("America/Lima", "behind")])
def test_a_wrong_time_zone_shows_in_the_health_until_it_is_set(reading, log, zone, side):
    gateway = reading()
    log.add(row(1, short(), Timestamp=local_time(zone=zone)))
    until_says(lambda: health(gateway)["error"], f"{side} the server's clock; check time_zone")
    assert age_s(state(gateway, 1)["last_heard"]) >= 0
    gateway.document["links"] = [log.link(time_zone=zone)]
    gateway.restart()
    until_reading(gateway)
    log.add(row(2, short(), Timestamp=local_time(300, zone)))
    assert age_s(state(gateway, 2)["last_heard"]) == pytest.approx(300, abs=60)
    assert health(gateway)["error"] is None


@pytest.fixture
def set_clock(mariadb):
    """Stops the server's clock at a Unix time, for the link's next connections."""
    yield lambda unix: mariadb.ask(f"SET GLOBAL init_connect = 'SET timestamp = {unix}'")
    mariadb.ask("SET GLOBAL init_connect = ''")


@pytest.mark.parametrize("link", [{}, {"time_zone": "Europe/Oslo"}])
def test_the_hour_that_comes_twice_on_a_server_whose_clock_is_wrong(reading, log, set_clock, link):
    change = 1_761_440_400  # 2025-10-26 01:00 UTC, when 03:00 in Oslo became 02:00
    set_clock(change - 3600)
    gateway = reading(link)
    gateway.stop()
    times = ["02:10", "02:50", "02:05", "02:39"]
    log.add(*(row(n, short(), Timestamp=f"2025-10-26 {at}") for n, at in enumerate(times, 1)))
    set_clock(change + 40 * 60)
    gateway.start()
    minutes = [round(age_s(state(gateway, n)["last_heard"]) / 60) for n in (1, 2, 3, 4)]
    assert minutes == [90, 50, 35, 1]


def test_a_key_that_never_comes_is_given_up(reading, log, set_clock):
    def gaps():
        ((value,),) = ask_store(gateway, "SELECT value FROM records WHERE kind = 'checkpoint'")
        return json.loads(value)["gaps"]

    gateway = reading()
    with closing(log.begin(*reports([1]))):
        log.add(*reports([2]))
    until_journal(gateway, [2])
    assert gaps()
    set_clock(round(time.time()) + 120)
    gateway.restart()
    eventually(lambda: not gaps())


def test_other_protocols_are_counted_so_that_a_wrong_column_shows(reading, log):
    gateway = reading({"columns": {"protocol": "UserDataLength"}})
    log.add(row(1, short()))
    assert eventually(lambda: health(gateway)["other_protocols"]) == {"0x50": 1}


@pytest.mark.parametrize("ahead_s", [300, 7200, 20 * 365 * 86400])
def test_a_row_from_the_future_hides_no_row_of_an_emptied_table(reading, log, ahead_s):
    gateway = reading()
    log.add(*reports([1]), row(2, short(), -ahead_s))
    until_journal(gateway, [1, 2])
    log.ask("TRUNCATE sdsdata")
    log.add(*reports([3, 4, 5]))
    until_journal(gateway, [1, 2, 3, 4, 5])


def test_rows_from_before_a_new_links_first_login_are_read(start, log):
    log.add(row(1, short(), 60))
    gateway = start(links=[log.link(table="late")])
    eventually(lambda: health(gateway)["error"])
    second = local_time()
    eventually(lambda: local_time() > second)  # The table's times are whole seconds.
    log.add(*reports(range(2, 252)))
    log.ask("RENAME TABLE sdsdata TO late")
    until_journal(gateway, range(2, 252))
