"""The OsmAnd output, against a server that answers as Traccar does."""

from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qsl, urlsplit

import pytest

from lipgate_plugins.outputs.osmand import output
from tests.support.basics import eventually
from tests.support.radios import THERE, long, short
from tests.support.receivers import HANG_UP, Receiver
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


def sent(gateway, air, traccar, *messages):
    """Send these from radio 1001 one by one, and return all queries so far."""
    for message in messages:
        count = len(traccar.accepted)
        air.send(1001, **message)
        traccar.wait(count + 1)
        gateway.drain()
    return [query(each) for each in traccar.accepted]


def alarms_of(queries):
    """The requests from which Traccar raises an alarm, by their index."""
    last, raised = {"timestamp": 0}, []
    for index, each in enumerate(queries):
        if int(each["timestamp"]) >= int(last["timestamp"]):
            raised += [index] if "alarm" in each and "alarm" not in last else []
            last = each
    return raised


def test_an_alarm_with_an_old_fix_is_dated_at_its_reception(gateway, air, traccar):
    old = long(THERE, reason=2, time=datetime.now(UTC) - timedelta(hours=1))
    queries = sent(gateway, air, traccar, {"data": short()}, {"data": old})
    since = datetime.fromisoformat(gateway.get("/v1/radios/1001")["emergency_since"])
    assert alarms_of(queries) == [1]
    assert (queries[1]["valid"], queries[1]["lat"]) == ("false", "-11.2500000")
    assert int(queries[1]["timestamp"]) == int(since.timestamp())


@pytest.mark.parametrize("restarts", [False, True])
def test_an_alarm_is_not_dated_before_the_last_position(gateway, air, traccar, restarts):
    sent(gateway, air, traccar, {"data": long(time=datetime.now(UTC) + timedelta(seconds=25))})
    if restarts:
        gateway.restart()
    position, alarm = sent(gateway, air, traccar, {"status": 0})
    assert alarms_of([position, alarm]) == [1]


def test_a_clearing_is_sent_so_that_the_next_alarm_counts(gateway, air, traccar):
    sent(gateway, air, traccar, {"data": short(reason=2)})
    assert gateway.call("DELETE", "/v1/radios/1001/emergency").status == 200
    cleared = query(traccar.wait(2)[1])
    assert (cleared["event"], cleared["valid"]) == ("emergency_cleared", "false")
    assert alarms_of(sent(gateway, air, traccar, {"status": 0})) == [0, 2]


def test_a_call_after_a_long_silence_counts_though_the_last_was_never_cleared(
    gateway, air, traccar, monkeypatch
):
    assert alarms_of(sent(gateway, air, traccar, {"status": 0}, {"data": short(reason=2)})) == [0]
    monkeypatch.setattr(output, "_NEW_CALL", timedelta(seconds=-1))
    assert alarms_of(sent(gateway, air, traccar, {"data": short(THERE, reason=2)})) == [0, 3]


def test_an_alarm_that_is_still_raised_is_not_dated_too_early_to_be_notified(
    gateway, air, traccar, monkeypatch
):
    monkeypatch.setattr(output, "_TOO_LATE", timedelta(0))
    traccar.status = 503
    air.send(1001, status=0)
    gateway.settle(1)
    since = datetime.fromisoformat(gateway.get("/v1/radios/1001")["emergency_since"])
    eventually(
        lambda: any(int(query(each)["timestamp"]) > since.timestamp() for each in traccar.attempts)
    )
    traccar.status = 200


def test_no_connection_serves_two_requests(gateway, air, traccar):
    air.send(1001, short())
    assert traccar.wait()[0].headers["Connection"] == "close"


def test_an_alarm_that_is_dated_forward_does_not_take_the_radio_back(
    gateway, air, traccar, monkeypatch
):
    monkeypatch.setattr(output, "_TOO_LATE", timedelta(0))
    traccar.status = 503
    air.send(1001, short(reason=2))
    air.send(1001, short(THERE))
    gateway.settle(2)
    moved = datetime.fromisoformat(gateway.get("/v1/radios/1001")["last_heard"]).timestamp()
    eventually(lambda: any(int(query(each)["timestamp"]) > moved for each in traccar.attempts))
    traccar.status = 200
    traccar.wait(3)
    alarm, *history = map(query, traccar.accepted)
    assert (alarm["alarm"], alarm["lat"]) == ("sos", "-11.2500000")
    assert [each["lat"] for each in history] == ["45.0000000", "-11.2500000"]


@pytest.fixture
def keeping(stack, start, connect):
    """A gateway that keeps two connections, its radios, and a server that leaves them open."""
    traccar = stack.enter_context(Receiver(keeps_alive=True))
    settings = {"name": "avl", "type": "osmand", "url": traccar.url, "radio_connections": 2}
    gateway = start(outputs=[settings])
    return gateway, connect(gateway), traccar


def test_the_radios_that_were_sent_last_keep_a_connection_each(keeping):
    gateway, air, traccar = keeping
    for count, radio in enumerate([1, 2, 1, 3, 1, 2], 1):
        air.send(radio, short(speed=count))
    traccar.wait(6)
    air.send(1, status=0)
    peers = [each.peer for each in traccar.wait(7)]
    by_peer = {peer: [query(r)["id"] for r in traccar.accepted if r.peer == peer] for peer in peers}
    assert sorted(by_peer.values()) == [["1"], ["1", "1", "1"], ["2"], ["2"], ["3"]]
    eventually(lambda: len(traccar.closed) == 3)
    gateway.stop()
    eventually(lambda: len(traccar.closed) == 5)


def test_a_kept_connection_that_the_server_drops_loses_nothing(keeping):
    gateway, air, traccar = keeping
    air.send(1001, short())
    first = traccar.wait()[0].peer
    traccar.status = lambda request: HANG_UP if request.peer == first else 200
    air.send(1001, short(THERE))
    assert query(traccar.wait(2)[1])["lat"] == "-11.2500000"
    gateway.drain()
