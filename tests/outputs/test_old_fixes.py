"""One gateway feeds every kind of output, and each tells the truth about an old or a late fix."""

import socket
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pytest

from tests.outputs.tak import Inbox
from tests.support.basics import eventually
from tests.support.radios import HERE, THERE, long, short
from tests.support.xml import parse

UNDER_5_S, UNDER_5_MIN, UNDER_30_MIN, NOT_KNOWN = range(4)
EMERGENCY = 2


@pytest.fixture
def site(stack, start, connect, broker, subscribe, receive):
    sock = socket.socket(type=socket.SOCK_DGRAM)
    sock.bind(("127.0.0.1", 0))
    site = SimpleNamespace(traccar=receive(), geojson=receive(), mlp=receive())
    site.tak, site.mqtt = stack.enter_context(Inbox(sock)), subscribe(broker.port, "#")
    outputs = {
        "tak": {"type": "cot", "url": f"udp://127.0.0.1:{sock.getsockname()[1]}"},
        "traccar": {"type": "osmand", "url": site.traccar.url},
        "geojson": {"type": "webhook", "url": site.geojson.url},
        "mlp": {"type": "webhook", "url": site.mlp.url, "format": "mlp"},
        "broker": {"type": "mqtt", "url": broker.url},
        "home": {"type": "mqtt", "url": broker.url, "format": "owntracks", "prefix": "home"},
    }
    site.gateway = start(outputs=[{"name": name} | each for name, each in outputs.items()])
    air, sent = connect(site.gateway), []

    def send(data=None, **fields):
        air.send(1001, data, **fields)
        sent.append(data)
        site.gateway.settle(len(sent))
        site.gateway.drain()

    site.send = send
    return site


def queries(site):
    return [dict(parse_qsl(urlsplit(each.path).query)) for each in site.traccar.accepted]


def features(site):
    return [each for request in site.geojson.accepted for each in request.json["features"]]


def mlp_times(site, tag):
    found = (parse(each.body).iterfind(f".//{tag}//pd/time") for each in site.mlp.accepted)
    return [datetime.strptime(t.text + "Z", "%Y%m%d%H%M%S%z") for each in found for t in each]


def cot_time(moment):
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def longitudes(events):
    return [float(each.find("point").get("lon")) for each in events]


@pytest.mark.parametrize(
    ("elapsed", "least_s", "most_s", "words"),
    [
        (UNDER_5_S, 0, 5, "from {latest}."),
        (UNDER_5_MIN, 5, 300, "from between {earliest} and {latest}."),
        (UNDER_30_MIN, 300, 1800, "from between {earliest} and {latest}."),
        (NOT_KNOWN, 0, None, "from {latest} or earlier."),
    ],
)
def test_all_date_a_fix_alike_and_its_alarm_now(site, elapsed, least_s, most_s, words):
    site.send(short(elapsed=elapsed))
    site.send(status=0)
    [feature] = features(site)
    received = datetime.fromisoformat(feature["properties"]["received_at"])
    latest = received - timedelta(seconds=least_s)
    earliest = received - timedelta(seconds=most_s or 0)
    # GeoJSON can tell the age, so it keeps the time of reception.
    assert feature["properties"]["time"] == cot_time(received)
    assert feature["properties"]["max_age_s"] == most_s
    assert site.mqtt.wait("lip/radio/1001/position")[0].body == feature

    marker, alert = site.tak.wait("a-f-G")[0], site.tak.wait("b-a-o-tbl")[0]
    assert marker.get("time") == marker.get("start") == cot_time(latest)
    assert marker.get("stale") == cot_time(latest + timedelta(minutes=5))
    words = words.format(earliest=cot_time(earliest), latest=cot_time(latest))
    assert alert.findtext(".//remarks").endswith(words)
    assert marker.findtext(".//remarks", "").endswith(words) == bool(least_s)
    assert alert.get("time") >= cot_time(received)

    position, alarm = queries(site)
    location = site.mqtt.wait("owntracks/#")[0].body
    assert int(position["timestamp"]) == location["tst"] == int(latest.timestamp())
    assert int(alarm["timestamp"]) >= int(received.timestamp())
    assert mlp_times(site, "slrep") == mlp_times(site, "emerep") == [latest.replace(microsecond=0)]


@pytest.mark.parametrize("has_own_time", [False, True])
def test_a_late_fix_is_history_and_moves_no_marker(site, broker, subscribe, has_own_time):
    then = datetime.now(UTC) - timedelta(minutes=20)
    site.send(short(HERE))
    site.send(long(THERE, time=then) if has_own_time else short(THERE, elapsed=UNDER_30_MIN))
    # This event follows the late fix to each receiver, so nothing is still on its way.
    site.send(long(None, reason=EMERGENCY))
    site.mqtt.wait("+/radio/1001/event/emergency", 2)
    assert longitudes(site.tak.wait("b-a-o-tbl")[:1]) == longitudes(site.tak.events("a-f-G"))
    assert longitudes(site.tak.events("a-f-G")) == [HERE[0]]
    assert [each.body["lon"] for each in site.mqtt.on("owntracks/#")] == [HERE[0]]
    assert [each.retain for each in site.mqtt.on("lip/radio/1001/position")] == [True, False]
    retained = subscribe(broker.port, "lip/radio/+/position").wait("#")[0]
    assert retained.body["geometry"]["coordinates"] == HERE

    assert [each["geometry"]["coordinates"] for each in features(site)] == [HERE, THERE]
    fresh, late, alarm = queries(site)
    assert int(late["timestamp"]) <= int(fresh["timestamp"]) - 240
    assert (alarm["alarm"], float(alarm["lon"])) == ("sos", HERE[0])
    fresh, late = mlp_times(site, "slrep")
    assert late <= fresh - timedelta(minutes=4)


def test_an_emergency_with_an_old_fix_reaches_all_with_that_fix(site):
    site.send(short(HERE))
    site.send(short(THERE, reason=EMERGENCY, elapsed=UNDER_30_MIN))
    old = datetime.now(UTC) - timedelta(minutes=5)
    alert, marker = site.tak.wait("b-a-o-tbl")[0], site.tak.wait("a-f-G", 2)[1]
    assert longitudes([alert, marker]) == [THERE[0]] * 2
    assert marker.get("time") <= cot_time(old) < alert.get("time")
    location = site.mqtt.wait("owntracks/#", 2)[1]
    assert (location.body["lon"], location.retain) == (THERE[0], True)
    assert location.body["tst"] <= old.timestamp()
    assert site.mqtt.wait("lip/radio/1001/position", 2)[1].retain
    eventually(lambda: site.mqtt.on("lip/radio/1001/state")[-1].body["emergency"])
    fresh, alarm = queries(site)
    assert (alarm["alarm"], alarm["valid"], float(alarm["lon"])) == ("sos", "false", THERE[0])
    assert int(alarm["timestamp"]) >= int(fresh["timestamp"])
    assert mlp_times(site, "emerep")[0] <= old
