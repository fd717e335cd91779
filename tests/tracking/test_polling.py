"""What subscribers get from radios that do only a part of LIP."""

from collections import Counter
from unittest.mock import ANY

import pytest
from geographiclib.geodesic import Geodesic

from lipgate import lip
from lipgate.simulator.habits import OTHER_SERVER, manners_of
from lipgate.simulator.movement import Fix
from tests.support.fleets import run_fleet
from tests.support.radios import HERE, long, result, short
from tests.support.virtual import EMERGENCY, every, holds

POLL, LIST, ADD = lip.ImmediateRequest, lip.ReportTriggersRequest, lip.AddTriggerRequest
POWER_OFF, USER_DISABLED_REPORTING = 1, 22
FENCE = {"type": "Circle", "coordinates": HERE, "radius_m": 150}


def status(world, subscription, client="app"):
    [only] = world.ask("subscription", client, subscription=subscription)["radios"]
    return only


def causes(world, subscription):
    return [notice.cause for notice in world.notices(subscription)]


def polls(world):
    """How often each radio was polled since the last call."""
    counts = Counter(radio for radio, pdu in world.sent if isinstance(pdu, POLL))
    world.sent.clear()
    return counts


def passing(start_s, speed_ms, from_m):
    """East through HERE, from so far to the west of it."""

    def track(now):
        there = Geodesic.WGS84.Direct(HERE[1], HERE[0], 90, (now - start_s) * speed_ms - from_m)
        return Fix(there["lon2"], there["lat2"], speed_kmh=speed_ms * 3.6, heading_deg=90)

    return track


def lose_first(radio, kind):
    receive, lost = radio.receive, []

    def lossy(pdu, *arguments, **options):
        if isinstance(pdu, kind) and not lost:
            lost.append(pdu)
            return []
        return receive(pdu, *arguments, **options)

    radio.receive = lossy


@pytest.mark.parametrize(
    ("habit", "served_by"),
    [
        ("only_immediate", "polling"),
        ("refuses_add", "polling"),
        ("will_stop", "polling"),
        ("cancels_trigger", "polling"),
        ("ignores_list", "polling"),
        ("refuses_list", "polling"),
        ("slow", "trigger"),
        ("lossy", ANY),
        ("long_interval", "polling"),
        ("min_interval", "polling"),
        ("other_destination", "polling"),
    ],
)
def test_a_radio_with_a_habit_is_served_and_keeps_its_own_triggers(world, habit, served_by):
    radio = world.radio(1001, EMERGENCY, manners=manners_of(habit))
    subscription = world.subscribe(every_s=60)
    world.wait(900)
    assert 13 <= len(world.notices(subscription)) <= 16
    assert status(world, subscription)["state"] == "in_force"
    assert status(world, subscription)["served_by"] == served_by
    world.ask("unsubscribe", subscription=subscription)
    world.wait(300)
    assert radio.triggers == [EMERGENCY]
    world.sent.clear()
    world.wait(3600)
    assert world.sent == []


def test_a_radio_that_does_all_of_lip_is_never_polled(world):
    world.radio(1001)
    subscription = world.subscribe(every_s=60)
    world.wait(3600)
    assert world.kinds_sent() == [LIST, ADD]
    assert status(world, subscription)["served_by"] == "trigger"


def test_a_radio_whose_own_reports_suffice_is_neither_polled_nor_unreachable(world):
    world.radio(1001, every(30), manners=manners_of("only_immediate"))
    subscription = world.subscribe(every_s=60)
    world.wait(300)
    polls(world)
    world.wait(1800)
    assert polls(world) == {}
    assert status(world, subscription)["state"] == "in_force"
    assert status(world, subscription)["served_by"] == "own_reports"


def test_polling_starts_when_reports_stop_and_stops_when_they_come_again(world):
    programmed = every(60)
    radio = world.radio(1001, programmed, manners=manners_of("only_immediate"))
    subscription = world.subscribe(every_s=60)
    world.wait(600)
    quiet = world.radio(1001, manners=radio.manners)
    before = len(world.notices(subscription))
    world.wait(120)
    assert len(world.notices(subscription)) > before
    assert any(isinstance(pdu, POLL) for pdu in quiet.received)
    world.radio(1001, beacon_s=30, manners=radio.manners)
    world.wait(300)
    polls(world)
    world.wait(900)
    assert (polls(world), status(world, subscription)["served_by"]) == ({}, "own_reports")


@pytest.mark.parametrize(
    ("wish", "expected"),
    [
        ({"area": {**FENCE, "radius_m": 1000}}, ["enter", "leave"]),
        ({"speed_limit_kmh": 30}, ["speeding"]),
    ],
)
def test_areas_and_speed_limits_are_served_by_polling(world, wish, expected):
    world.radio(1001, track=passing(world.now, 10, 4000), manners=manners_of("only_immediate"))
    subscription = world.subscribe(**wish)
    world.wait(900)
    assert causes(world, subscription) == expected


def test_polls_do_not_stand_in_for_an_event_trigger(world):
    world.radio(1001, manners=manners_of("refuses_add"))
    subscription = world.subscribe(every_s=60, on=["emergency"])
    world.wait(300)
    found = status(world, subscription)
    assert (found["state"], found["served_by"]) == ("refused", "polling")


def test_a_lost_add_is_repeated_without_another_list(world):
    radio = world.radio(1001)
    lose_first(radio, ADD)
    world.subscribe(every_s=60)
    world.wait(60)
    assert [kind for kind in world.kinds_sent() if kind is not POLL] == [LIST, ADD, ADD]
    assert holds(radio) == {"max_interval": 60}


def test_three_losses_do_not_start_a_long_pause(world):
    radio = world.radio(1001)
    world.network.silent.add(1001)
    world.subscribe(every_s=60)
    while sum(isinstance(pdu, LIST) for _, pdu in world.sent) < 3:
        world.wait(1)
    world.wait(1)
    world.network.silent.clear()
    world.wait(120)
    assert holds(radio) == {"max_interval": 60}


@pytest.mark.parametrize("habit", ["only_immediate", "refuses_add", "refuses_list"])
def test_what_a_radio_cannot_do_is_remembered_across_a_restart(world, habit):
    world.radio(1001, manners=manners_of(habit))
    subscription = world.subscribe(every_s=60)
    world.wait(6000)
    world.restart()
    world.sent.clear()
    before = len(world.notices(subscription))
    world.wait(600)
    assert set(world.kinds_sent()) == {POLL}
    assert len(world.notices(subscription)) - before >= 9


def test_our_trigger_is_removed_when_its_reports_go_to_another_server(world):
    radio = world.radio(1001, EMERGENCY, manners=manners_of("other_destination"))
    subscription = world.subscribe(every_s=60)
    world.wait(600)
    assert radio.triggers == [EMERGENCY]
    assert "basic parameters" in status(world, subscription)["detail"]
    assert {to for _, to, _ in world.elsewhere} <= {OTHER_SERVER}
    world.elsewhere.clear()
    world.wait(1800)
    assert world.elsewhere == []


def test_result_17_makes_the_gateway_read_the_triggers_again(world):
    radio = world.radio(1001)
    world.subscribe(every_s=60)
    world.wait(100)
    radio.reset(world.now)
    world.hear(1001, long(elements=result(17)))
    world.wait(10)
    assert holds(radio) == {"max_interval": 60}


@pytest.mark.parametrize(
    "report", [short(reason=POWER_OFF), long(elements=result(USER_DISABLED_REPORTING))]
)
def test_a_radio_that_is_off_or_whose_user_disabled_reporting_is_not_polled(world, report):
    world.radio(1001, manners=manners_of("only_immediate"))
    subscription = world.subscribe(every_s=60)
    world.wait(290)
    world.hear(1001, report)
    polls(world)
    world.wait(3600)
    assert polls(world) == {}
    before = len(world.notices(subscription))
    world.hear(1001, short())
    world.wait(300)
    assert len(world.notices(subscription)) - before >= 5


def test_a_radio_with_reporting_disabled_is_not_polled(world):
    world.radio(1001, manners=manners_of("disabled"))
    subscription = world.subscribe(every_s=60)
    world.wait(3600)
    assert (polls(world), status(world, subscription)["state"]) == ({}, "disabled")


def test_a_radio_that_falls_silent_is_polled_ever_more_rarely(world):
    world.radio(1001, manners=manners_of("only_immediate"))
    subscription = world.subscribe(every_s=60)
    world.wait(600)
    world.network.silent.add(1001)
    world.wait(3600)
    assert status(world, subscription)["state"] == "unreachable"
    polls(world)
    world.wait(3600)
    assert polls(world) == {1001: 4}


def test_without_the_fallback_a_radio_whose_reports_stop_is_silent(create):
    world = create(air={"poll_fallback": False})
    world.radio(1001)
    subscription = world.subscribe(every_s=60)
    world.wait(300)
    world.network.silent.add(1001)
    seen = set()
    for _ in range(300):
        world.wait(1)
        seen.add(status(world, subscription)["state"])
    assert seen == {"in_force", "silent", "pending", "unreachable"}


def test_the_fallback_can_be_turned_off(create):
    world = create(air={"poll_fallback": False})
    world.radio(1001, manners=manners_of("only_immediate"))
    world.radio(1002, manners=manners_of("only_immediate"))
    slow, fast = world.subscribe([1001], every_s=60), world.subscribe([1002], every_s=20)
    world.wait(590)
    assert polls(world) == {1002: 30}
    assert (status(world, slow)["state"], status(world, fast)["state"]) == (
        "unreachable",
        "in_force",
    )


def test_short_intervals_keep_their_share_and_clients_divide_the_rest(create):
    """The share is 0.5 polls a second, of which the short intervals have 0.2."""
    world = create(link={"requests_per_second": 1})
    fleets = {"fast": range(1, 3), "small": range(101, 104), "large": range(201, 261)}
    for ssi in (ssi for fleet in fleets.values() for ssi in fleet):
        world.radio(ssi, manners=manners_of("only_immediate"))
    subscriptions = {
        client: world.subscribe(fleet, client=client, every_s=10 if client == "fast" else 60)
        for client, fleet in fleets.items()
    }
    world.wait(3600)
    polls(world)
    world.wait(1200)
    counts = polls(world)
    assert 0.45 * 1200 <= counts.total() <= 0.5 * 1200 + 2
    assert min(counts[ssi] for ssi in fleets["fast"]) >= 119
    assert min(counts[ssi] for ssi in fleets["small"]) >= 19
    assert {counts[ssi] for ssi in fleets["large"]} <= {4, 5, 6}
    assert set(world.standing(subscriptions["small"], "small").values()) == {"in_force"}
    for each in world.ask("subscription", "large", subscription=subscriptions["large"])["radios"]:
        assert (each["state"], each["served_by"]) == ("over_budget", "polling")
        assert 200 <= each["interval_s"] <= 320


def test_an_emergency_locate_does_not_wait_behind_polls(create):
    world = create(link={"requests_per_second": 1})
    for ssi in range(1, 101):
        world.radio(ssi, manners=manners_of("only_immediate"))
    world.subscribe(range(1, 101), every_s=30)
    world.wait(1800)
    world.radio(500)
    world.hear(500, short(reason=2))
    assert "geometry" in world.ask("locate", radio=500, timeout_s=3)


def test_a_small_fence_fires_for_a_radio_whose_short_reports_are_coarse(world):
    world.radio(1001, track=passing(world.now, 1, 900), manners=manners_of("coarse"))
    subscription = world.subscribe(area=FENCE)
    world.wait(1800)
    assert causes(world, subscription) == ["enter", "leave"]
    assert status(world, subscription)["state"] == "in_force"


def test_the_subscriber_is_told_when_a_radio_stays_too_coarse_for_a_fence(world):
    world.radio(1001, track=passing(world.now, 1, 900), manners=manners_of("short_only"))
    subscription = world.subscribe(area=FENCE)
    world.wait(1800)
    found = status(world, subscription)
    assert (causes(world, subscription), found["state"]) == ([], "modified")
    assert "within 200 m" in found["detail"]
    assert polls(world)[1001] <= 3


@pytest.mark.parametrize(("seed", "loss"), [(1, 0), (2, 0), (3, 0), (4, 0.1), (5, 0.1)])
def test_a_fleet_that_mixes_habits_is_served_and_none_freezes(world, seed, loss):
    outcomes = run_fleet(world, seed, size=40, run_s=1500, loss=loss)
    assert [each for each in outcomes if each.answers_half and each.delivered < 0.9] == []
    assert [each for each in outcomes if each.is_frozen] == []
