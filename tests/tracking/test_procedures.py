"""Procedures down to their bits, and the sharing of airtime."""

import pytest

from lipgate import lip
from lipgate.simulator.radio import Manners
from tests.support.radios import HERE, bits, element, point, sds, short
from tests.support.virtual import EMERGENCY, every, holds


def day_time(day, hour, minute, second):
    return bits((day, 5), (hour, 5), (minute, 6), (second, 6))


def trigger(kind, parameter=""):
    return element(19, bits((kind, 8), (1, 1)) + parameter)


@pytest.mark.parametrize(
    ("verb", "fields", "expected"),
    [
        ("parameters", {}, "01 1001 0"),
        ("triggers", {}, "01 1000 0"),
        (
            "set_parameters",
            {"min_interval_s": 20, "destination": "7", "stop": "2026-03-02T01:02:03+01:00"},
            "01 0101 0 1 0000001 11"
            + element(4, bits((1, 4), (7, 24)))
            + element(16, day_time(2, 0, 2, 3)),
        ),
        (
            "add_triggers",
            {
                "triggers": [
                    {"type": "max_distance", "distance_m": 300, "priority": "high"},
                    {"type": "arrival_at_point", "longitude": HERE[0], "latitude": HERE[1]},
                    {"type": "sds_type_1", "sds_value": 5, "start": "2020-01-01T00:00:00Z"},
                    {"type": "lost_fix", "detection_interval_s": 20},
                ]
            },
            "01 0110 0 1 11"
            + (trigger(130, "0000010") + element(11, "10"))
            + trigger(17, point(HERE))
            + trigger(19, bits((5, 16)))
            + trigger(21, "0000010"),
        ),
        ("remove_trigger", {"all": True, "group": True}, "01 0111 0 0" + element(20, "0")),
        (
            "remove_trigger",
            {"type": "status", "status": 9},
            "01 0111 0 1" + element(20, bits((1, 1), (4, 8), (9, 16))),
        ),
        (
            "set_reporting",
            {"enabled": True, "lifetime": "until_attach"},
            "01 1010 0 1 10000000" + element(9, "01"),
        ),
        (
            "control_temporarily",
            {"validity": "minutes_10", "changes": [{"type": "min_interval", "interval_s": 30}]},
            "01 1011 0 1 1000" + element(22, "010" + "0000010"),
        ),
        (
            "request_report",
            {"heading": {"requested_deg": "unbounded"}},
            "01 0001 0 11" + element(0, "001111"),
        ),
    ],
)
def test_each_request_is_the_pdu_of_its_table(world, verb, fields, expected):
    world.radio(1001)
    assert "code" not in (answer := world.ask(verb, radio=1001, **fields)) or (
        answer["result"] == "no_such_request"
    )
    assert world.sent == [(1001, lip.decode_sds(bytes.fromhex(sds(expected))))]


@pytest.mark.parametrize(
    ("verb", "fields", "cause"),
    [
        ("add_triggers", {"triggers": [{"type": "max_interval"}]}, "interval_s"),
        ("add_triggers", {"triggers": [{"type": "max_interval", "interval_s": 5}]}, "outside 30"),
        ("add_triggers", {"triggers": [{"type": "emergency", "status": 1}]}, "does not carry"),
        ("add_triggers", {"triggers": [{"type": "status", "status": 1}] * 32}, "too long"),
        ("set_parameters", {"stop": "2026-02-01T00:00:00Z"}, "future"),
        ("set_parameters", {"start": "2026-05-01T00:00:00Z"}, "27 days"),
        ("set_parameters", {"destination": {"type": "ipv4", "ip": "x"}}, "ip"),
        ("remove_trigger", {}, "all=true"),
    ],
)
def test_what_lip_cannot_say_is_refused_unsent(world, verb, fields, cause):
    answer = world.ask(verb, radio=1001, **fields)
    assert (answer["code"], cause in answer["detail"], world.sent) == ("invalid_request", True, [])


def test_start_and_stop_times_take_effect_in_the_radio(world):
    world.radio(1001)
    times = {"start": world.iso(100), "stop": world.iso(200)}
    world.ask(
        "add_triggers", radio=1001, triggers=[{"type": "max_interval", "interval_s": 30} | times]
    )
    [listed] = world.ask("triggers", radio=1001)["triggers"]
    assert listed["stop"] == times["stop"].replace("Z", ".000Z")
    world.wait(300)
    seconds = [
        u.position.time.minute * 60 + u.position.time.second for u in world.updates if u.position
    ]
    assert (len(seconds), seconds[0] >= 100, seconds[-1] <= 200) == (4, True, True)


def test_a_list_without_a_marked_end_is_whole(world):
    manners = Manners(triggers_per_pdu=1, marks_last_part=False)
    world.radio(1001, EMERGENCY, every(60), manners=manners)
    assert len(world.ask("triggers", radio=1001)["triggers"]) == 2


def test_one_request_of_each_kind_is_outstanding(world):
    world.radio(1001)
    world.network.delay_s = 2
    first, second = (
        world.begin("add_triggers", radio=1001, triggers=[{"type": kind}])
        for kind in ("emergency", "dmo_on")
    )
    # Requests of one instant can finish their audit records in any order.
    world.wait(0.1)
    impatient = world.begin("add_triggers", radio=1001, triggers=[{"type": "tmo_on"}], timeout_s=1)
    other_kind = world.begin("parameters", radio=1001)
    world.wait(3)
    assert world.kinds_sent() == [lip.AddTriggerRequest, lip.ReportParametersRequest]
    world.wait(7)
    assert [call.result()["outcome"] for call in (first, second)] == ["accepted", "accepted"]
    assert (impatient.result()["code"], "parameters" in other_kind.result()) == ("expired", True)
    assert holds(world.network.radios[1001]) == {"emergency": None, "dmo_on": None}


def test_emergency_then_interactive_then_background(create):
    world = create(link={"requests_per_second": 0.5})
    world.hear(99, short(reason=2))
    world.subscribe([1, 2, 3], every_s=60)
    world.wait(0.5)
    calls = [world.begin("locate", "a", radio=radio, timeout_s=20) for radio in (11, 12, 13)]
    world.wait(0.1)
    calls += [world.begin("locate", "b", radio=radio, timeout_s=20) for radio in (21, 99)]
    world.wait(12.5)
    assert [radio for radio, _ in world.sent] == [1, 99, 11, 21, 12, 13, 2]


def test_a_caller_does_not_wait_behind_the_background_request_that_it_shares(create):
    world = create(link={"requests_per_second": 1})
    for ssi in range(1, 21):
        world.radio(ssi)
    world.subscribe(range(1, 21), every_s=60)
    world.wait(0.5)
    assert world.ask("triggers", radio=9, timeout_s=5) == {"enabled": True, "triggers": []}


def test_an_old_unanswered_locate_holds_up_no_new_caller(world):
    world.radio(1001)
    world.network.silent.add(1001)
    patient = world.begin("locate", radio=1001, timeout_s=300)
    world.wait(10)
    world.network.silent.clear()
    answer = world.ask("locate", radio=1001, timeout_s=3)
    world.wait(0.1)
    assert answer["geometry"]["coordinates"] == patient.result()["geometry"]["coordinates"]
    assert len(world.sent) == 2


def test_a_repeated_request_is_answered_without_acting_twice(world):
    world.radio(1001)
    concurrent = [world.begin("subscribe", request_id="a", radios=[1001]) for _ in range(2)]
    world.wait(1)
    located = world.ask("locate", request_id="b", radio=1001)
    world.restart()
    again = world.ask("subscribe", request_id="a", radios=[1001])
    assert {call.result()["id"] for call in concurrent} == {again["id"]}
    assert world.ask("locate", request_id="b", radio=1001)["properties"] == located["properties"]
    assert len(world.sent) == 1
    assert world.ask("subscribe", request_id="a", radios=[1002])["id"] != again["id"]
    assert world.ask("subscribe", "other", "a", radios=[1001])["id"] != again["id"]
    world.wait(301)
    assert world.ask("subscribe", request_id="a", radios=[1001])["id"] != again["id"]
