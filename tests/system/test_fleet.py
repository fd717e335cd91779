"""From a datagram to the fleet's state and its events."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.basics import eventually
from tests.support.outputs import Recorder
from tests.support.radios import HERE, THERE, element, long, result, short, status, terminal


@pytest.fixture
def output():
    return Recorder()


@pytest.fixture
def gateway(start, output):
    return start(extra_outputs=[output.plugin], air={"relays": [7000]})


def where(gateway, radio=1001):
    return gateway.get(f"/v1/radios/{radio}/position")["geometry"]["coordinates"]


def ago(**span):
    return datetime.now(UTC) - timedelta(**span)


@pytest.mark.parametrize(
    "no_fix",
    [
        short(at=[0, 0]),
        long(at=None, elements=result(200)),
        long(at=[0, 0], uncertainty=0, elements=result(81)),
    ],
)
def test_no_fix_is_an_event_and_leaves_the_position_alone(gateway, air, output, no_fix):
    air.send(1001, short())
    air.send(1001, no_fix)
    update = output.wait(2)[1]
    [event] = update.events
    assert (update.position, event.type, event.report.has_fix) == (None, "no_fix", False)
    assert (event.last_position.seq, event.last_position.longitude) == (1, HERE[0])
    assert where(gateway) == HERE


@pytest.mark.parametrize("is_timed", [True, False])
def test_an_older_fix_is_delivered_but_replaces_nothing(gateway, air, output, is_timed):
    air.send(1001, long(time=ago(minutes=1)) if is_timed else short())
    air.send(1001, long(THERE, time=ago(minutes=2)))
    assert output.wait(2)[1].position.longitude == THERE[0]
    assert where(gateway) == HERE


@pytest.mark.parametrize(
    ("first", "second", "last"),
    [
        (short(), short(THERE, elapsed=2), HERE),
        (short(), short(THERE, elapsed=1), THERE),
        (short(elapsed=2), short(THERE, elapsed=2), THERE),
        (short(elapsed=2), {"seconds": 20}, THERE),
        (short(elapsed=2), {"hours": 1}, HERE),
    ],
)
def test_a_bound_on_the_age_counts_when_it_proves_a_fix_older(gateway, air, first, second, last):
    air.send(1001, first)
    air.send(1001, second if isinstance(second, str) else long(THERE, time=ago(**second)))
    gateway.settle(2)
    assert where(gateway) == last


def test_a_fix_of_the_same_second_replaces_one_stamped_on_reception(gateway, air):
    air.send(1001, short())
    air.send(1001, long(THERE, time=ago(seconds=1)))
    gateway.settle(2)
    assert where(gateway) == THERE


def test_an_emergency_without_a_fix_stays_raised_until_it_is_cleared(gateway, air, output):
    air.send(1001, short())
    air.send(1001, short(at=[0, 0], reason=2))
    air.send(1001, short(THERE))
    _, raised, later = output.wait(3)
    assert [event.type for event in raised.events] == ["emergency", "no_fix"]
    assert raised.events[0].last_position.longitude == HERE[0]
    assert later.position.emergency
    gateway.restart()
    assert gateway.get("/v1/radios/1001")["emergency"] is True

    for _ in range(2):
        answer = gateway.call("DELETE", "/v1/radios/1001/emergency")
        assert (answer.status, answer.body["emergency"]) == (200, False)
    air.send(1001, short())
    *_, cleared, after = output.wait(5)
    assert [event.type for event in cleared.events] == ["emergency_cleared"]
    assert (after.seq, after.position.emergency) == (5, False)


def test_a_second_emergency_is_an_event_even_if_the_first_was_never_cleared(air, output):
    air.send(1001, short(reason=2))
    air.send(1001, short(THERE, reason=2))
    first, second = (update.events[0] for update in output.wait(2))
    assert (second.type, second.emergency_since) == ("emergency", first.time)
    assert second.last_position.longitude == THERE[0]


@pytest.mark.parametrize("fields", [{"status": 0}, {"data": long(reason=4, elements=status(0))}])
def test_status_0_is_an_emergency(gateway, air, output, fields):
    air.send(1001, **fields)
    assert [event.type for event in output.wait(1)[0].events] == ["emergency", "status"]
    assert gateway.get("/v1/radios/1001")["emergency"] is True


def test_a_status_is_an_event_and_a_delivery_report_is_not(gateway, air, output):
    air.send(1001, status=0x7C05)
    air.send(1001, status=32772)
    [event] = output.wait(1)[0].events
    assert (event.seq, event.type, event.status, event.report) == (1, "status", 32772, None)
    assert gateway.call("GET", "/v1/radios/1001/position").body["code"] == "no_position"


def test_presence_follows_power_and_changes_are_marked(gateway, air, output):
    for reason in (0, 129, 12, 1):
        air.send(1001, short(reason=reason))
    assert [update.state_changed for update in output.wait(4)] == [True, False, False, True]
    assert [event.type for event in output.events] == ["power_on", "low_battery", "power_off"]
    assert gateway.get("/v1/radios/1001")["presence"] == "off"


def test_a_power_off_report_that_comes_late_leaves_the_radio_online(gateway, air):
    air.send(1001, short(reason=0))
    air.send(1001, long(THERE, reason=1, time=ago(hours=8)))
    gateway.settle(2)
    assert (gateway.get("/v1/radios/1001")["presence"], where(gateway)) == ("online", HERE)


def test_a_radio_that_powers_off_indoors_is_off(gateway, air):
    air.send(1001, short())
    air.send(1001, long(THERE, reason=1, time=ago(minutes=1)))
    gateway.settle(2)
    assert gateway.get("/v1/radios/1001")["presence"] == "off"


def test_gaps_in_the_message_reference_are_counted(gateway, air):
    for reason, number in [(129, 250), (129, 253), (129, 253), (129, 1), (0, 90), (129, 91)]:
        air.send(1001, long(reason=reason, elements=element(6, f"{number:08b}")))
        air.send(1001, short())
    gateway.settle(12)
    gateway.restart()
    assert gateway.get("/v1/radios/1001")["missed_reports"] == 2 + 3


def test_a_relayed_report_leaves_the_way_to_the_radio_as_it_was(gateway, air, connect):
    air.send(1001, short())
    gateway.settle(1)
    connect(gateway).send(7000, long(THERE, elements=terminal(1001)))
    gateway.settle(2)
    gateway.begin("POST", "/v1/radios/1001/locate")
    assert air.receive()["to"] == 1001


def test_a_silent_radio_goes_stale_once(start, connect, output):
    gateway = start(extra_outputs=[output.plugin], gateway={"stale_after_s": 0.2})
    air = connect(gateway)
    air.send(1001, short())
    assert output.wait(2)[1].events[0].type == "stale"
    gateway.restart()
    air.send(1002, short())
    eventually(lambda: len(output.events) >= 2)
    assert [event.radio for event in output.events] == ["1001", "1002"]


def test_the_fleet_is_the_same_after_a_restart(gateway, air):
    air.send(1001, long(time=ago(hours=1), uncertainty=4))
    air.send(1001, short(at=[0, 0], reason=2))
    air.send("262-1001-999", short(reason=1))
    gateway.settle(3)
    before = gateway.get("/v1/radios")
    assert [radio["radio"] for radio in before["radios"]] == ["999", "1001"]
    gateway.restart()
    assert gateway.get("/v1/radios") == before


def test_a_report_about_another_radio_is_believed_only_from_a_relay(gateway, air):
    air.send(1001, long(elements=terminal(1001)))
    air.send(1001, long(THERE, elements=terminal(1002)))
    air.send(7000, long(THERE, elements=terminal(1003)))
    gateway.settle(3)
    assert [radio["radio"] for radio in gateway.get("/v1/radios")["radios"]] == ["1001", "1003"]
    assert (where(gateway), where(gateway, 1003)) == (HERE, THERE)
    assert gateway.get("/v1/rejects")["rejects"][0]["code"] == "third_party"


def test_a_disbelieved_emergency_is_raised_on_its_sender_without_the_position(gateway, air):
    air.send(1001, long(reason=2, elements=terminal(1002)))
    gateway.settle(1)
    [radio] = gateway.get("/v1/radios")["radios"]
    assert (radio["radio"], radio["emergency"], radio["position"]) == ("1001", True, None)


def test_a_full_fleet_still_takes_known_radios_and_emergencies(start, connect):
    gateway = start(limits={"radios": 1})
    air = connect(gateway)
    for radio, reason in [(1, 129), (2, 129), (1, 129), (3, 2)]:
        air.send(radio, short(reason=reason))
    gateway.settle(4)
    assert [radio["radio"] for radio in gateway.get("/v1/radios")["radios"]] == ["1", "3"]
    assert gateway.get("/readyz")["links"]["swmi"]["rejected"] == {"too_many_radios": 1}
