"""Reports with a fault in the optional part, from the link to the outputs."""

import pytest

from lipgate import lip
from lipgate.simulator.network import Uplink
from tests.operations.tools import scrape
from tests.support.outputs import Recorder
from tests.support.radios import HERE, THERE, long, short, status, terminal
from tests.support.virtual import holds

PADDED = "0A0093E9424FA4F928802000"
OTHER_BASE = "0A4C2093E9424FA4F8C00208006AAAAAAAAAAAAAAAAA80"
DOUBLED = "0A0A0093E9424FA4F9280000"
CUT_TERMINAL, CUT_STATUS = terminal(1002)[:20], status(0)[:12]
RELAY = 7000


@pytest.fixture
def world(create):
    return create(air={"relays": [RELAY]})


def health(world):
    return world.core.api.monitor.readiness()["links"]["air"]


def places(world):
    positions = [update.position for update in world.updates if update.position]
    return [(each.radio, [each.longitude, each.latitude]) for each in positions]


def events(world):
    return [event for update in world.updates for event in update.events]


@pytest.mark.parametrize(
    ("data", "fault"),
    [(PADDED, "12 bits follow a short report"), (OTHER_BASE, "it parses with length base 8")],
)
def test_a_flawed_emergency_is_raised_counted_and_read_back(start, connect, data, fault):
    output = Recorder()
    output.failure = OSError("the receiver is down")
    gateway = start(extra_outputs=[output.plugin])
    air = connect(gateway)
    air.send(1001, data)
    air.send(1002, DOUBLED)
    gateway.settle(2)
    [radio] = gateway.get("/v1/radios")["radios"]
    position = radio["position"]
    assert position["geometry"]["coordinates"] == pytest.approx([13, 52], abs=1e-5)
    assert radio["emergency"] and fault in position["properties"]["detail"]["fault"]
    link = gateway.get("/readyz")["links"]["swmi"]
    assert (link["salvaged"], link["rejected"]) == (1, {"malformed": 1})
    assert scrape(gateway)["salvaged_total:swmi"] == 1

    gateway.stop()
    output.failure = None
    gateway.start()
    assert gateway.get("/v1/radios")["radios"] == [radio]
    [stored] = gateway.get("/v1/radios/1001/history")["features"]
    assert stored["properties"]["detail"] == position["properties"]["detail"]
    [event] = output.wait(1)[0].events
    assert (event.type, event.last_position.latitude) == ("emergency", pytest.approx(52))
    assert event.last_position.detail["fault"] == position["properties"]["detail"]["fault"]


def test_a_relays_report_counts_only_if_its_subject_comes_before_the_fault(world):
    world.hear(RELAY, long(THERE, elements=terminal(1003) + CUT_STATUS))
    world.hear(RELAY, long(THERE, elements=CUT_TERMINAL))
    world.hear(RELAY, long(THERE, elements=CUT_STATUS))
    world.hear(RELAY, short() + "00")
    assert places(world) == [("1003", THERE), (str(RELAY), HERE)]
    assert (health(world)["salvaged"], health(world)["rejected"]) == (2, {"unknown_subject": 2})


def test_a_relays_emergency_without_a_subject_is_raised_on_the_relay(world):
    world.hear(RELAY, long(THERE, reason=2, ack=True, elements=CUT_TERMINAL))
    world.restart()
    [event] = events(world)
    assert (event.type, event.radio, event.report) == ("emergency", str(RELAY), None)
    state = world.core.fleet.get(str(RELAY))
    assert (state.emergency, state.position, world.sent) == (True, None, [])


def test_another_sender_is_believed_unless_it_is_seen_to_name_a_third_party(world):
    world.hear(1001, long(HERE, elements=CUT_TERMINAL))
    world.hear(1001, long(THERE, reason=2, elements=terminal(1002) + CUT_STATUS))
    assert places(world) == [("1001", HERE)]
    assert [(event.type, event.radio) for event in events(world)] == [("emergency", "1001")]
    assert health(world)["rejected"] == {"third_party": 1}


def test_without_a_senders_address_the_terminal_must_come_before_the_fault(start, connect):
    gateway = start(link={"framing": "lip"})
    for elements in (terminal(1003) + CUT_STATUS, CUT_TERMINAL):
        connect(gateway).send_raw(bytes.fromhex(long(reason=2, elements=elements))[1:])
    gateway.settle(2)
    assert [radio["radio"] for radio in gateway.get("/v1/radios")["radios"]] == ["1003"]
    [reject] = gateway.get("/v1/rejects")["rejects"]
    assert reject["code"] == "unknown_sender"
    assert "whom its emergency is about: element 17" in reject["cause"]


def test_a_salvaged_report_is_acknowledged(world):
    world.hear(1001, long(ack=True, elements=CUT_STATUS))
    assert world.sent == [(1001, lip.ReportAcknowledgement())]


def test_a_status_counts_only_if_it_can_be_read(world):
    world.hear(1001, long(reason=4, elements=CUT_STATUS))
    assert (places(world), events(world)) == ([("1001", HERE)], [])
    user_data_in_base_8 = "00001 000000 0000001" + "10" * 36
    world.hear(1001, long(reason=4, elements=user_data_in_base_8 + status(0)))
    assert [event.type for event in events(world)] == ["emergency", "status"]


def test_a_radio_whose_empty_list_has_a_trigger_of_length_0_is_programmed(world, shared):
    listed = bytes.fromhex((shared / "cases/empty-trigger-list.log").read_text().split()[-1])
    radio, advance = world.radio(1001), world.network.advance

    def reworded(uplink):
        pdu = lip.decode_sds(uplink.data)
        is_empty = isinstance(pdu, lip.ReportTriggersResponse) and not pdu.triggers
        return Uplink(*uplink[:2], listed) if is_empty else uplink

    world.network.advance = lambda now: list(map(reworded, advance(now)))
    subscription = world.subscribe(every_s=60)
    world.wait(30)
    assert (world.standing(subscription), holds(radio)) == (
        {"1001": "in_force"},
        {"max_interval": 60},
    )
    assert health(world)["salvaged"] == 1
