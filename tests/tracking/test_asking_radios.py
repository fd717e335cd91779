"""What the standard demands of the gateway when a radio asks about radio 1001."""

import pytest

from lipgate import lip
from tests.support.radios import bits, element, long, result, sds, short, terminal
from tests.support.virtual import EMERGENCY, Type, every, holds

ABOUT = lip.Terminal(lip.Address(type=lip.AddressType.SSI, ssi=1001))
LIST = lip.ReportTriggersRequest(elements=(ABOUT,))
ON, OFF = "10000000", "00000000"


@pytest.fixture
def world(create):
    requesters = [{"radios": ["7000"], "about": ["1001-1009"]}]
    return create(air={"requesters": requesters}, limits={"subscriptions": 3})


def pdu(text):
    return lip.decode_sds(bytes.fromhex(sds(text)))


def add(*elements):
    return lip.AddTriggerRequest(
        acknowledge=True, report_type=lip.ReportType.LONG_NO_TIME, elements=(ABOUT, *elements)
    )


def switch(flags, acknowledge="1", ssi=1001):
    return pdu("01 1010 0" + acknowledge + flags + terminal(ssi))


def switched(flags, more="", ssi=1001):
    return pdu("01 1010 1" + flags + more + terminal(ssi))


def answers(world, request, requester=7000, wait_s=15):
    world.sent.clear()
    world.hear(requester, request)
    world.wait(wait_s)
    return [each for to, each in world.sent if to == requester]


def test_disabling_stops_the_reports_and_keeps_the_triggers_over_a_restart(world):
    radio = world.radio(1001)
    answers(world, add(every(30)))
    assert answers(world, switch(OFF), wait_s=100) == [switched(OFF)]
    assert holds(radio) == {}
    world.restart()
    [listed] = answers(world, LIST)
    assert (listed.enabled.reporting, listed.triggers) == (False, (every(30),))
    response, *reports = answers(world, switch(ON), wait_s=100)
    assert (response, [each.reason for each in reports]) == (switched(ON), [129] * 4)


def test_disabling_leaves_other_clients_and_immediate_requests_alone(world):
    world.radio(1001)
    subscription = world.subscribe(every_s=30)
    assert answers(world, switch(OFF, acknowledge="0"), wait_s=100) == []
    assert len(world.notices(subscription)) >= 3
    assert [each.reason for each in answers(world, sds("01 0001 0 11" + terminal(1001)))] == [32]


def test_triggers_can_be_changed_while_they_are_disabled(world):
    radio = world.radio(1001)
    answers(world, switch(OFF))
    assert [each.result for each in answers(world, add(every(30), EMERGENCY), wait_s=60)] == [24]
    removal = lip.TriggerRemoval(triggers=(lip.TriggerKey(type=Type.MAX_INTERVAL),))
    assert answers(world, lip.RemoveTriggerRequest(elements=(ABOUT, removal))) == []
    assert answers(world, switch(ON)) == [switched(ON)]
    assert holds(radio) == {"emergency": None}


def test_disabled_triggers_are_limited(world):
    for ssi in (1001, 1002, 1003):
        assert answers(world, switch(OFF, ssi=ssi)) == [switched(OFF, ssi=ssi)]
    assert answers(world, switch(OFF, ssi=1004))[0].find(lip.Result) == lip.Result(9)


def test_triggers_that_no_longer_fit_the_limit_all_stay_disabled(world):
    answers(world, switch(OFF))
    answers(world, add(every(30), EMERGENCY))
    other = lip.Terminal(lip.Address(type=lip.AddressType.SSI, ssi=1002))
    answers(world, lip.AddTriggerRequest(report_type=3, elements=(other, every(30), EMERGENCY)))
    world.radio(1001)
    assert answers(world, switch(ON), wait_s=100) == [switched(OFF, result(9))]


def test_a_refusal_is_sent_only_if_an_acknowledgement_is_wanted(world):
    assert answers(world, switch(ON), 7001) == [switched(OFF, result(3))]
    assert answers(world, switch(ON, acknowledge="0"), 7001) == []
    removal = lip.RemoveTriggerRequest(elements=(ABOUT, lip.TriggerRemoval(all_triggers=True)))
    assert answers(world, removal, 7001) == []
    assert answers(world, pdu("01 1011 0 0 1010" + terminal(1001))) == []
    assert answers(world, pdu("01 1011 0 1 1010" + terminal(1001))) == [
        pdu("01 1011 1 0" + result(12) + terminal(1001))
    ]


@pytest.mark.parametrize(
    "parameter",
    [
        lip.AltitudeAccuracy(required_m=15),
        lip.AltitudeAccuracy(),
        lip.PositionAccuracy(required_m=10),
        lip.MaxAge(10),
        lip.StopTime(lip.DayTime(1, 31, 0, 0)),
    ],
)
def test_a_parameter_that_is_dropped_is_left_out_of_the_response(world, parameter):
    kept = every(60, lip.HeadingAccuracy())
    for request in (add(every(60, lip.HeadingAccuracy(), parameter)), add(parameter, kept)):
        [response] = answers(world, request)
        assert (response.result, response.elements) == (25, (ABOUT, kept))
    assert answers(world, LIST)[0].triggers == (kept,)


def within_27_m(code):
    return element(2, "10" + code + bits((10, 6)))


@pytest.mark.parametrize(
    ("wish", "report", "code"),
    [
        (within_27_m("10"), short(reason=32, error=2), lip.Result(15)),
        (within_27_m("10"), long(reason=32), lip.Result(15)),
        (within_27_m("10"), short(reason=32, error=1), None),
        (within_27_m("01"), long(reason=32, uncertainty=20, elements=result(15)), None),
        (element(5, "1010" + bits((3, 3))), long(reason=32, uncertainty=2), lip.Result(15)),
        (element(5, "1001" + bits((3, 3))), long(reason=32, uncertainty=2), None),
    ],
)
def test_a_required_accuracy_is_checked_for_a_radio_that_does_not(world, wish, report, code):
    answers(world, sds("01 0001 0 00" + wish + terminal(1001)), wait_s=1)
    world.hear(1001, report)
    world.wait(10)
    [answer] = [p for to, p in world.sent if to == 7000]
    assert (answer.find(lip.Result), answer.location.latitude) == (code, 45)
