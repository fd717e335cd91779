"""The OsmAnd output, against a server that answers as Traccar does."""

from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qsl, urlsplit

import pytest

from tests.support.basics import eventually
from tests.support.radios import THERE, long, short
from tests.support.xml import parse


def query(request):
    return dict(parse_qsl(urlsplit(request.path).query))


@pytest.fixture
def traccar(receive):
    return receive(lambda request: 400 if query(request)["id"] == "666" else 200)


@pytest.fixture
def gateway(start, traccar):
    return start(outputs=[{"name": "avl", "type": "osmand", "url": f"{traccar.url}/?key=k"}])


def test_a_position_is_a_query_in_knots(air, traccar):
    # 28 km/h, 7 steps of 22.5 degrees, and within 20 m.
    air.send(1001, short(speed=28))
    then = datetime.now(UTC).replace(microsecond=0) - timedelta(minutes=5)
    air.send(1002, long(THERE, time=then))
    full, bare = map(query, traccar.wait(2))
    assert (full["key"], full["id"], full["valid"], "alarm" in full) == ("k", "1001", "true", False)
    numbers = [float(full[name]) for name in ("lat", "lon", "speed", "bearing", "accuracy")]
    assert numbers == [45, 11.25, 15.12, 157.5, 20]
    assert bare.keys() == {"key", "id", "lat", "lon", "timestamp", "valid"}
    assert (float(bare["lat"]), int(bare["timestamp"])) == (-11.25, then.timestamp())


def test_an_emergency_is_an_sos_with_whatever_is_known(gateway, air, traccar):
    messages = [{"status": 0}, {"data": short(reason=2)}, {"data": long(None, reason=2)}]
    for count, message in enumerate([*messages, {"data": short(THERE)}], 1):
        air.send(1001, **message)
        gateway.settle(count)
        gateway.drain()
    assert [(q.get("alarm"), q["valid"], q.get("lat")) for q in map(query, traccar.accepted)] == [
        ("sos", "false", None),
        ("sos", "true", "45.0000000"),
        ("sos", "false", "45.0000000"),
        (None, "true", "-11.2500000"),
    ]


def test_an_unknown_device_blocks_and_repeats_no_other(gateway, air, traccar):
    answer, traccar.status = traccar.status, 503
    for radio in (1, 666, 2, 666):
        air.send(radio, short())
    air.send(3, short(THERE, reason=2))
    gateway.settle(5)
    eventually(lambda: any("alarm" in query(each) for each in traccar.attempts))
    traccar.status = answer
    gateway.drain()
    assert [(q["id"], q.get("alarm"), q["valid"]) for q in map(query, traccar.accepted)] == [
        ("3", "sos", "true"),
        ("1", None, "true"),
        ("2", None, "true"),
        ("3", None, "true"),
    ]
    assert gateway.get("/readyz")["outputs"]["avl"]["refused"] == 2


def test_a_fix_that_is_known_to_be_old_is_dated_back(gateway, air, traccar):
    air.send(1001, short())
    air.send(1001, short(THERE, elapsed=2))
    fresh, old = (int(query(each)["timestamp"]) for each in traccar.wait(2))
    assert 240 < fresh - old <= 300
    air.send(1002, short(elapsed=2))
    gateway.settle(3)
    written = parse(gateway.get("/v1/radios/1002/position?f=mlp")).findtext(".//time")
    assert datetime.strptime(written + "Z", "%Y%m%d%H%M%S%z").timestamp() < fresh - 240
