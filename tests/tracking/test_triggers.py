"""What radios are told because of subscriptions."""

import pytest

from lipgate import lip
from lipgate.simulator.radio import Manners
from tests.support.radios import short
from tests.support.virtual import EMERGENCY, POWER_ON, Type, every, holds

LIST, ADD, REMOVE = lip.ReportTriggersRequest, lip.AddTriggerRequest, lip.RemoveTriggerRequest


@pytest.fixture
def unpolled(create):
    """A gateway that does not poll, so that a subscription shows the state of the triggers."""
    return create(air={"poll_fallback": False})


def end(world, subscription):
    assert world.ask("unsubscribe", subscription=subscription)["state"] == "ended"
    world.wait(5)


def test_the_radio_holds_the_least_set_and_is_sent_only_the_difference(world):
    radio = world.radio(1001, EMERGENCY)
    slow = world.subscribe(every_s=120)
    assert world.standing(slow) == {"1001": "pending"}
    world.wait(5)
    assert (holds(radio)["max_interval"], world.kinds_sent()) == (120, [LIST, ADD])
    fast = world.subscribe(every_s=60)
    world.wait(5)
    assert (holds(radio)["max_interval"], world.kinds_sent()) == (60, [ADD])
    slowest = world.subscribe(every_s=300)
    world.wait(5)
    assert (world.kinds_sent(), world.standing(slowest)) == ([], {"1001": "in_force"})
    end(world, fast)
    assert (holds(radio)["max_interval"], world.kinds_sent()) == (120, [ADD])
    end(world, slowest)
    end(world, slow)
    assert (holds(radio), world.kinds_sent()) == ({"emergency": None}, [REMOVE])


def test_wishes_are_rounded_in_the_callers_favour_and_share_one_message(world):
    radio = world.radio(1001, EMERGENCY)
    answer = world.ask(
        "subscribe", radios=[1001], every_s=100, every_m=250, on=["power"], statuses=[40000]
    )
    assert {"type": "max_interval", "recurring": True, "interval_s": 90} in answer["triggers"]
    world.wait(5)
    assert world.kinds_sent() == [LIST, ADD]
    assert holds(radio) == {
        "emergency": None,
        "power_on": None,
        "power_off": None,
        "status": 40000,
        "max_interval": 90,
        "max_distance": 200,
    }


def test_a_stricter_programmed_trigger_is_left_alone(world):
    radio = world.radio(1001, EMERGENCY, every(30))
    subscription = world.subscribe(every_s=60, on=["emergency"])
    world.wait(5)
    assert world.standing(subscription) == {"1001": "in_force"}
    end(world, subscription)
    assert (radio.triggers, world.kinds_sent()) == ([EMERGENCY, every(30)], [LIST])


def test_a_looser_programmed_trigger_is_put_back_as_it_was_after_a_restart(world):
    programmed = every(600, lip.AltitudeAccuracy())
    radio = world.radio(1001, programmed)
    subscription = world.subscribe(every_s=60)
    world.wait(5)
    assert radio.triggers == [every(60, lip.AltitudeAccuracy())]
    world.restart()
    end(world, subscription)
    assert (radio.triggers, world.kinds_sent()) == ([programmed], [LIST, ADD, ADD])


def test_a_radio_that_nobody_subscribed_to_is_never_reconfigured(world):
    radio = world.radio(1001, POWER_ON)
    world.radio(1002)
    world.subscribe([1002], every_s=60)
    passive = world.subscribe([1001], on=["stale"])
    world.act(radio, "power_on")
    world.act(radio, "reset")
    world.wait(100)
    world.restart()
    world.wait(100)
    assert (list(radio.received), world.standing(passive)) == ([], {"1001": "in_force"})


def test_a_trigger_that_a_client_set_itself_outlives_subscriptions(world):
    radio = world.radio(1001)
    subscription = world.subscribe(every_s=60)
    world.wait(5)
    world.ask("add_triggers", radio=1001, triggers=[{"type": "max_interval", "interval_s": 300}])
    world.wait(5)
    assert holds(radio) == {"max_interval": 60}
    end(world, subscription)
    assert holds(radio) == {"max_interval": 300}


def test_a_trigger_that_a_client_removed_is_set_again(world):
    radio = world.radio(1001, EMERGENCY)
    world.subscribe(every_s=60)
    world.wait(5)
    assert world.ask("remove_trigger", radio=1001, all=True)["outcome"] == "accepted"
    world.wait(5)
    assert holds(radio) == {"max_interval": 60}


def test_what_another_server_set_meanwhile_is_not_loosened(world):
    radio = world.radio(1001)
    subscription = world.subscribe(every_s=120)
    world.wait(3700)
    radio.receive(ADD(report_type=lip.ReportType.SHORT, elements=(every(30),)), 8000, world.now)
    end(world, subscription)
    assert holds(radio) == {"max_interval": 30}


def test_a_borrowed_trigger_is_not_put_back_after_its_stop_time(world):
    radio = world.radio(1001)
    trigger = {"type": "max_interval", "interval_s": 300, "stop": world.iso(100)}
    world.ask("add_triggers", radio=1001, triggers=[trigger])
    subscription = world.subscribe(every_s=600)
    world.wait(200)
    assert holds(radio) == {"max_interval": 600}
    end(world, subscription)
    assert holds(radio) == {}


@pytest.mark.parametrize("marks_last_part", [True, False])
@pytest.mark.parametrize("others", [[EMERGENCY], [EMERGENCY, POWER_ON]])
def test_a_lost_part_of_a_list_does_not_expose_a_programmed_trigger(world, marks_last_part, others):
    manners = Manners(triggers_per_pdu=1, marks_last_part=marks_last_part)
    radio = world.radio(1001, every(30), *others, manners=manners)
    world.wait(35 if len(others) == 1 else 0)  # with one part left, only its reports betray it
    receive, lose = radio.receive, iter([1])
    radio.receive = lambda *a, **k: receive(*a, **k)[next(lose, 0) :]
    subscription = world.subscribe(every_s=60)
    world.wait(20)
    assert (holds(radio)["max_interval"], world.kinds_sent()) == (30, [LIST, LIST])
    assert world.standing(subscription) == {"1001": "in_force"}


def test_what_the_radio_chose_or_refused_is_shown_and_not_asked_again(unpolled):
    world = unpolled
    world.radio(1001, manners=Manners(least_interval_s=120))
    world.radio(1002, manners=Manners(unsupported=frozenset({Type.MAX_INTERVAL})))
    subscription = world.subscribe([1001, 1002], every_s=60)
    world.wait(10)
    first, second = world.ask("subscription", subscription=subscription)["radios"]
    assert (first["state"], first["in_force"], "120 s" in first["detail"]) == (
        "modified",
        False,
        True,
    )
    assert (second["state"], "result code 26" in second["detail"]) == ("refused", True)
    world.sent.clear()
    world.restart()
    world.wait(1000)
    assert world.sent == []


@pytest.mark.parametrize(("assume", "state"), [(False, "refused"), (True, "in_force")])
def test_a_radio_that_will_not_list_is_changed_only_on_request(create, assume, state):
    world = create(air={"assume_no_triggers": assume, "poll_fallback": False})
    radio = world.radio(1001, EMERGENCY, manners=Manners(lists_triggers=False))
    subscription = world.subscribe(every_s=60)
    world.wait(30)
    assert (world.standing(subscription), "max_interval" in holds(radio)) == (
        {"1001": state},
        assume,
    )
    end(world, subscription)
    world.wait(1000)
    assert holds(radio) == {"emergency": None}


def test_disabled_reporting_is_shown_and_left_disabled(world):
    world.radio(1001)
    world.ask("set_reporting", radio=1001, enabled=False)
    subscription = world.subscribe(every_s=60)
    world.wait(600)
    assert (world.standing(subscription), world.notices(subscription)) == ({"1001": "disabled"}, [])
    world.ask("set_reporting", radio=1001, enabled=True)
    assert world.standing(subscription) == {"1001": "in_force"}


def test_an_unreachable_radio_costs_little_and_is_set_up_once_it_is_heard(world):
    radio = world.radio(1001)
    world.network.silent.add(1001)
    subscription = world.subscribe(every_s=60)
    world.wait(600)
    assert len(world.sent) <= 14
    assert world.standing(subscription) == {"1001": "unreachable"}
    world.network.silent.clear()
    world.hear(1001, short())
    world.wait(5)
    assert (holds(radio), world.standing(subscription)) == (
        {"max_interval": 60},
        {"1001": "in_force"},
    )


def test_a_radio_that_reports_but_ignores_us_is_asked_ever_more_rarely(world):
    world.radio(1001, beacon_s=10, manners=Manners(obeys=frozenset({1})))
    subscription = world.subscribe(every_s=60)
    world.wait(3600)
    assert len(world.sent) <= 12
    [standing] = world.ask("subscription", subscription=subscription)["radios"]
    assert "SSI 9001" in standing["detail"]
    assert len(world.notices(subscription)) in (60, 61)


@pytest.mark.parametrize("sign", ["reason 15", "power on", "none"])
def test_a_radio_that_lost_its_triggers_is_brought_up_to_date(world, sign):
    radio = world.radio(1001, POWER_ON)
    world.subscribe(every_s=60)
    world.wait(100)
    if sign == "reason 15":
        world.act(radio, "reset")
    else:
        radio.reset(world.now)
    if sign == "power on":
        world.act(radio, "power_on")
    world.wait(250 if sign == "none" else 5)
    assert holds(radio) == {"power_on": None, "max_interval": 60}


def test_start_and_stop_hold_even_if_the_gateway_is_down_then(world):
    radio = world.radio(1001)
    subscription = world.subscribe(every_s=30, start=world.iso(100), stop=world.iso(300))
    world.wait(90)
    assert (holds(radio), world.standing(subscription)) == ({}, {"1001": "inactive"})
    world.wait(20)
    assert holds(radio) == {"max_interval": 30}
    world.stop()
    world.wait(300)
    world.start()
    world.wait(5)
    assert holds(radio) == {}
    assert world.ask("subscription", subscription=subscription)["state"] == "ended"
    world.wait(3700)
    assert world.ask("subscriptions") == {"subscriptions": []}


def test_a_range_takes_in_radios_as_they_are_heard(world):
    inside, outside = world.radio(1500), world.radio(2500)
    subscription = world.subscribe(["1000-1999"], every_s=60)
    world.wait(5)
    assert world.sent == []
    world.hear(1500, short())
    world.hear(2500, short())
    world.wait(5)
    assert (holds(inside), holds(outside)) == ({"max_interval": 60}, {})
    assert world.standing(subscription) == {"1500": "in_force"}


def test_the_directory_gives_names_groups_and_profiles_and_is_reloaded(create, tmp_path):
    file = tmp_path / "radios.csv"
    file.write_text("radio,name,groups,profile\n1001,Engine 1,Fire,car\n1002,,,\n")
    world = create(directory={"file": "radios.csv"}, profiles=[{"name": "car", "every_s": 300}])
    first, second = world.radio(1001), world.radio(1002)
    world.wait(5)
    assert (holds(first), holds(second)) == ({"max_interval": 300}, {})
    assert world.updates[-1].position.name == "Engine 1"
    assert "did you mean fire?" in world.ask("subscribe", radios=["group:fier"])["detail"]
    world.subscribe(["group:FIRE"], every_s=60)

    file.write_text("radio,name\n1001,a\n1001,b\n")
    world.wait(5)
    assert "line 3" in world.core.api.monitor.readiness()["directory"]["error"]
    assert holds(first) == {"max_interval": 60}

    file.write_text("radio,name,groups\n1001,Reserve,\n1002,Engine 2,fire\n")
    world.wait(8)
    assert (holds(first), holds(second)) == ({}, {"max_interval": 60})
    assert world.ask("position", radio=1001)["properties"]["name"] == "Reserve"
    assert [each["name"] for each in world.ask("radios", group="Fire")["radios"]] == ["Engine 2"]


def test_a_start_time_that_has_passed_is_not_sent_back(world):
    radio = world.radio(1001)
    world.ask("add_triggers", radio=1001, triggers=[{"type": "emergency", "start": world.iso(60)}])
    world.wait(1000)
    subscription = world.subscribe(on=["emergency"])
    world.wait(5)
    end(world, subscription)
    assert radio.occur(Type.EMERGENCY, world.now)


def test_a_trigger_that_a_client_sets_while_the_list_is_read_stays(world):
    radio = world.radio(1001, manners=Manners(marks_last_part=False))
    subscription = world.subscribe(every_s=120)
    world.wait(0.6)
    world.ask("add_triggers", radio=1001, triggers=[{"type": "max_interval", "interval_s": 30}])
    world.wait(10)
    end(world, subscription)
    assert holds(radio) == {"max_interval": 30}


def test_a_trigger_that_came_by_a_group_stays(world):
    radio = world.radio(1001)
    world.network.groups[500] = {1001}
    subscription = world.subscribe(every_s=120)
    world.wait(5)
    trigger = {"type": "max_interval", "interval_s": 30}
    world.ask("add_triggers", radio=500, group=True, triggers=[trigger])
    world.wait(2)
    end(world, subscription)
    assert holds(radio) == {"max_interval": 30}


def test_what_a_radio_was_given_while_a_request_was_in_doubt_stays(world):
    world.radio(1001)
    first = world.subscribe(every_s=300)
    world.wait(5)
    world.network.silent.add(1001)
    second = world.subscribe(every_s=120)
    world.wait(600)
    world.network.silent.clear()
    radio = world.radio(1001, every(30))
    world.wait(60)
    end(world, first)
    end(world, second)
    assert holds(radio) == {"max_interval": 30}


def test_a_trigger_that_reports_to_another_server_is_left_to_it(unpolled):
    world = unpolled
    programmed = every(60, lip.Destination(lip.Address(type=lip.AddressType.SSI, ssi=9002)))
    radio = world.radio(1001, programmed)
    subscription = world.subscribe(every_s=30)
    world.wait(5)
    assert (radio.triggers, world.standing(subscription)) == ([programmed], {"1001": "redirected"})


@pytest.mark.parametrize(
    ("parameters", "state"),
    [({"destination": 9002}, "redirected"), ({"min_interval_s": 1200}, "modified")],
)
def test_a_trigger_that_brings_no_reports_is_not_in_force(unpolled, parameters, state):
    world = unpolled
    world.radio(1001)
    world.ask("set_parameters", radio=1001, **parameters)
    subscription = world.subscribe(every_s=60)
    world.wait(3000)
    assert world.standing(subscription) == {"1001": state}
    assert world.kinds_sent().count(LIST) <= 2


def test_a_radio_that_ignores_the_list_request_can_be_set_on_request(create):
    world = create(air={"assume_no_triggers": True})
    radio = world.radio(1001)
    receive = radio.receive
    radio.receive = lambda pdu, *a, **k: [] if isinstance(pdu, LIST) else receive(pdu, *a, **k)
    world.subscribe(every_s=60)
    world.wait(60)
    assert holds(radio) == {"max_interval": 60}


def test_one_clients_silent_radios_do_not_hold_up_anothers(world):
    world.subscribe(range(5000, 6000), client="many", every_s=60)
    world.wait(5)
    radio = world.radio(1001)
    world.subscribe(every_s=60)
    world.wait(15)
    assert holds(radio) == {"max_interval": 60}


def test_a_radio_that_keeps_asking_for_its_configuration_is_read_once_a_minute(world):
    world.radio(1001, every(30))
    world.subscribe(every_s=60)
    for _ in range(60):
        world.wait(10)
        world.hear(1001, short(reason=15))
    assert 10 <= len(world.sent) <= 12


def test_a_radio_that_joins_a_subscription_later_is_audited(world):
    world.subscribe(["1000-1999"])
    for _ in range(2):
        world.hear(1500, short())
    world.wait(1)
    [record] = world.ask("audit", radio=1500)["records"]
    assert (record["client"], record["verb"]) == ("app", "track")
