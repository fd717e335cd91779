"""What the demo shows from its first moment."""

import json
import signal
import socket
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from urllib.request import urlopen

import pytest

from tests.cli.running import running
from tests.support.basics import TIMEOUT_S, eventually, free_port


@contextmanager
def demo(*options):
    """Gives a function that calls the demo's HTTP interface."""
    http = free_port()
    ports = ("--mqtt-port", free_port(), "--udp-port", free_port(socket.SOCK_DGRAM))

    def call(path, body=None):
        data = body and json.dumps(body).encode()
        with urlopen(f"http://127.0.0.1:{http}/{path}", data, TIMEOUT_S) as answer:
            return json.load(answer)

    with running("demo", "--http-port", http, *ports, *options) as process:
        assert any(line.startswith("Ctrl-C") for line in process.stdout)
        yield call
        process.send_signal(signal.SIGINT)
        assert (process.wait(TIMEOUT_S), process.stderr.read()) == (0, "")


@pytest.fixture(scope="module")
def call():
    with demo() as call:
        yield call


def events(call, query):
    return call(f"v1/events?limit=1000&{query}")["events"][::-1]


def time_of(document):
    return datetime.fromisoformat(document["time"])


def test_the_plan_lies_under_the_whole_fleet(call):
    [overlay] = call("console/session")["overlays"]
    features = call(overlay["url"])["features"]
    assert {"Hospital", "Fire station"} <= {each["properties"].get("name") for each in features}
    [roads] = [f["geometry"] for f in features if f["geometry"]["type"] == "MultiLineString"]
    longitudes, latitudes = zip(*(at for road in roads["coordinates"] for at in road), strict=True)
    for radio in call("v1/radios")["radios"]:
        if radio["position"]:
            longitude, latitude = radio["position"]["geometry"]["coordinates"][:2]
            assert min(longitudes) - 0.01 < longitude < max(longitudes) + 0.01
            assert min(latitudes) - 0.01 < latitude < max(latitudes) + 0.01


def test_each_unit_has_a_status_and_has_crossed_zones(call):
    names = {radio["unit_status_name"] for radio in call("v1/radios")["radios"]}
    assert {"Free by radio", "Free at station", "Responding", "On scene", "Out of service"} <= names
    assert None not in names
    zones = {zone["id"] for zone in call("v1/zones")["features"]}
    assert {event["zone"] for event in events(call, "type=enter")} == zones
    assert len(zones) == 4


def test_an_earlier_emergency_was_handled(call):
    types = ["emergency", "emergency_acknowledged", "emergency_cleared"]
    alarm, *handling = found = events(call, f"radio=1004&type={','.join(types)}")
    assert [event["type"] for event in found] == types
    assert [(each["by"], bool(each["note"])) for each in handling] == [("desk-1", True)] * 2
    assert time_of(handling[1]) - time_of(alarm) == timedelta(minutes=3)
    assert not call("v1/radios/1004")["emergency"]


def test_a_track_of_an_hour_has_one_gap(call):
    start = (datetime.now(UTC) - timedelta(hours=2)).strftime("%Y-%m-%dT%H:%M:%SZ")
    fixes = call(f"v1/radios/1002/history?limit=1000&start={start}")["features"]
    times = sorted(time_of(fix["properties"]) for fix in fixes)
    assert times[-1] - times[0] > timedelta(minutes=59)
    assert sum(b - a > timedelta(minutes=1) for a, b in pairwise(times)) == 1


def test_an_earlier_text_was_confirmed_and_answered(call):
    found = events(call, "radio=1003&type=message,text")
    assert [each.get("outcome") or each["text"] for each in found] == [
        *("queued", "sent", "received"),
        "Understood.",
    ]


def test_a_crew_confirms_a_text_and_answers_it(call):
    assert call("v1/radios/1007/messages", {"text": "Report"})["outcome"] == "received"
    eventually(lambda: [e["text"] for e in events(call, "radio=1007&type=text")] == ["Understood."])


def test_one_radio_reports_an_ellipse_and_one_an_arc(call):
    ellipse, arc = (call(f"v1/radios/{ssi}/position")["properties"] for ssi in (1018, 1024))
    assert ellipse["detail"]["ellipse"]["semi_major_m"] > 200
    assert arc["detail"]["arc"]["outer_radius_m"] == 500


@pytest.mark.parametrize("radios", [1, 60])
def test_other_sizes(radios):
    with demo("--radios", radios, "--zones", 30) as call:
        assert len(call("v1/zones")["features"]) == 34
        statuses = [radio["unit_status"] for radio in call("v1/radios")["radios"]]
        assert (len(statuses), None in statuses) == (radios, False)
