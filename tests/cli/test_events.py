"""`events`, `acknowledge` and `clear`."""

import csv
import io
from datetime import datetime, timedelta, timezone

import pytest

from tests.cli.running import documents, on_a_terminal, table
from tests.support.gateways import client, lipgate
from tests.support.radios import short


@pytest.fixture
def gateway(brigade, connect):
    gateway = brigade(clients=[client("desk", "read", "dispatch"), client("map", "read")])
    gateway.token = "ksed"
    air = connect(gateway)
    air.send(1001, short())
    air.send(1001, status=0x8005)
    air.send(1002, status=0x8004)
    air.send(1002, status=0)
    gateway.settle(4)
    return gateway


@pytest.fixture(autouse=True)
def _token(monkeypatch):
    monkeypatch.setenv("LIPGATE_TOKEN", "ksed")


def found(gateway, *options):
    return [(each["radio"], each["type"]) for each in documents(gateway, "events", *options)]


def csv_rows(gateway, *options):
    finished = lipgate("events", "--csv", *options, "--url", gateway.url, text=False)
    assert (finished.returncode, finished.stderr) == (0, b"")
    return list(csv.DictReader(io.StringIO(finished.stdout.decode("utf-8-sig"), newline="")))


def test_events_are_filtered(gateway):
    assert documents(gateway, "events") == gateway.get("/v1/events")["events"]
    assert found(gateway, "--radio", 1001, "--radio", "7-9") == [("1001", "status")]
    assert found(gateway, "--group", "fire") == [("1001", "status")]
    assert found(gateway, "--type", "emergency,stale") == [("1002", "emergency")]


def test_a_time_may_be_a_day_or_have_any_offset(gateway):
    [event] = gateway.get("/v1/events?radio=1001")["events"]
    moment, only = datetime.fromisoformat(event["time"]), [("1001", "status")]
    in_india = moment.astimezone(timezone(timedelta(hours=5.5)))
    for start, stop, expected in [
        (moment.date(), moment.date(), only),
        (moment.replace(tzinfo=None), in_india + timedelta(seconds=1), only),
        (moment + timedelta(seconds=1), "2100-01-01", []),
        ("2020-01-01", in_india - timedelta(seconds=1), []),
    ]:
        assert found(gateway, "--radio", 1001, "--start", start, "--stop", stop) == expected


def test_the_table_says_what_happened(gateway):
    head, *rows = table(on_a_terminal("events", "--url", gateway.url))
    assert head == ["Time", "Radio", "Event", "Details", "Last position"]
    assert ["1002 Medic 2", "emergency"] in [row[1:3] for row in rows]
    assert rows[-1][1:4] == ["1001 Engine 1", "status", "32773 Responding"]
    assert rows[-1][4].startswith("45.00000N 11.25000E")
    assert on_a_terminal("events", "--radio", 5, "--url", gateway.url) == "No event matches.\n"


def test_a_limit_may_span_pages(start, connect):
    gateway = start()
    air, statuses = connect(gateway), range(0x8000, 0x8000 + 1100)
    for count, status in enumerate(statuses, 1):
        air.send(1001, status=status)
        if count % 100 == 0:
            gateway.settle(count)
    newest = list(reversed(statuses))
    for options, count, in_csv in [
        ((), 100, 1100),
        (("--limit", 0), 1100, 1100),
        (("--limit", 1050), 1050, 1050),
    ]:
        assert [e["status"] for e in documents(gateway, "events", *options)] == newest[:count]
        assert [int(row["status"]) for row in csv_rows(gateway, *options)] == newest[:in_csv]
    assert "latest 1050" in lipgate("events", "--limit", 1050, "--url", gateway.url).stderr
    assert lipgate("events", "--limit", 1100, "--url", gateway.url).stderr == ""


def test_an_emergency_is_handled_with_notes(gateway):
    [state] = documents(gateway, "acknowledge", 1002, "--note", "Calling & waiting")
    assert (state["emergency"], state["emergency_acknowledged_by"]) == (True, "desk")
    assert "EMERGENCY, acknowledged by desk" in on_a_terminal("radios", "--url", gateway.url)
    note = 'Fehlalarm:\n"Knopf" gedrückt'
    shown = on_a_terminal("clear", 1002, "--note", note, "--url", gateway.url)
    assert shown == "1002 Medic 2 is not in emergency now.\n"
    assert [(row["type"], row["by"], row["note"]) for row in csv_rows(gateway, "--limit", 2)] == [
        ("emergency_cleared", "desk", note),
        ("emergency_acknowledged", "desk", "Calling & waiting"),
    ]


def test_a_note_is_optional(gateway):
    assert "acknowledged by desk" in on_a_terminal("acknowledge", 1002, "--url", gateway.url)
    assert documents(gateway, "clear", 1002)[0]["emergency"] is False


@pytest.mark.parametrize(
    ("command", "status", "cause"),
    [
        ("events --start yesterday", 2, "2026-03-01"),
        ("events --csv --json", 2, "choose"),
        ("events --type emergncy", 1, "emergency"),
        ("events --csv --type text --token pam", 1, "[forbidden]"),
        ("acknowledge 1001", 1, "[no_emergency]"),
        ("clear 1002 --token pam", 1, "[forbidden]"),
    ],
)
def test_a_failure_names_its_cause(gateway, command, status, cause):
    finished = lipgate(*command.split(), "--url", gateway.url)
    assert (finished.returncode, finished.stdout) == (status, "")
    assert cause in finished.stderr
