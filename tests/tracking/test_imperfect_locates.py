"""Locating radios that answer late, in another way than asked, or not at all."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from lipgate import lip
from lipgate.core.ingest.unreadable import Unreadable
from lipgate.model import Position
from lipgate.model.locating import satisfies, unmet
from lipgate.model.requests import Locate
from lipgate.simulator.habits import manners_of
from tests.support.radios import HERE, THERE, long, result, sds, short, terminal

STRICT = {"accuracy_m": 10, "max_age_s": 10}
REFUSAL = long(None, reason=32, elements=result(11))


def locate(world, *reports, **fields):
    """The answer, and the seconds that it took. Each report is (second, SDS)."""
    began = world.now
    call = world.begin("locate", radio=1001, **fields)
    ended = []
    call.add_done_callback(lambda _: ended.append(world.now))
    for second, data in reports:
        world.wait(began + second - world.now)
        world.hear(1001, data)
    return finish(world, call), round(ended[0] - began)


def finish(world, call):
    while not call.done():
        world.wait(0.5)
    world.wait(0.01)
    return call.result()


def place(answer):
    return list(answer["geometry"]["coordinates"][:2])


def times_sent(world, seconds):
    """The seconds from now in which a message is sent."""
    found = []
    for second in range(seconds):
        world.wait(1 if second else 0.5)
        found += [second] * len(world.kinds_sent())
    return found


@pytest.mark.parametrize(
    ("habits", "fields", "missed", "messages", "most_s"),
    [
        ([], {}, [], 1, 1),
        ([], STRICT, [], 1, 1),
        ([], {"max_age_s": 0}, [], 1, 1),
        (["answers_user_data"], {}, [], 1, 1),
        (["answers_user_data", "short_only"], STRICT, ["accuracy_m"], 1, 6),
        (["answers_other_reason"], {}, [], 1, 3),
        (["answers_other_reason"], STRICT, ["max_age_s"], 1, 3),
        (["answers_untimed", "answers_user_data"], {}, [], 1, 3),
        (["answers_untimed"], STRICT, ["max_age_s"], 1, 3),
        (["short_only"], {"altitude": True}, ["altitude"], 1, 6),
        (["short_only"], {"altitude_accuracy_m": 20}, ["altitude_accuracy_m"], 1, 6),
        (["old_fix"], STRICT, ["max_age_s"], 1, 3),
        (["refuses_elements"], {}, [], 2, 2),
        (["slow"], {}, [], 1, 13),
        (["slow"], {"timeout_s": 20}, [], 2, 13),
        (["slow", "answers_other_reason"], STRICT, ["max_age_s"], 1, 15),
        (["slow", "refuses_elements"], {"timeout_s": 26}, [], 2, 25),
    ],
)
def test_each_kind_of_radio_is_located(world, habits, fields, missed, messages, most_s):
    world.radio(1001, manners=manners_of(*habits))
    answer, took_s = locate(world, **{"timeout_s": 60} | fields)
    assert (place(answer), answer["unmet"]) == (HERE, missed)
    assert (len(world.sent), took_s <= most_s) == (messages, True)


def test_an_emergency_report_with_an_older_fix_is_an_answer(world):
    answer, took_s = locate(world, (1, short(reason=2, elapsed=1)), max_age_s=30)
    assert (answer["properties"]["emergency"], answer["unmet"]) == (True, ["max_age_s"])
    assert (took_s, len(world.sent)) == (6, 1)


def test_a_radio_that_loses_every_third_message_is_located_on_default_settings(world):
    world.radio(1001, manners=manners_of("lossy"))
    assert [locate(world)[0].get("unmet") for _ in range(6)] == [[]] * 6


@pytest.mark.parametrize(
    ("fields", "seconds"),
    [
        ({"timeout_s": 7}, [0]),
        ({}, [0, 5]),
        ({"timeout_s": 30}, [0, 15]),
        ({"timeout_s": 120}, [0, 15, 45]),
        ({"timeout_s": 60, "response_time_s": 40}, [0, 42]),
    ],
)
def test_repeats_are_few_and_spaced_and_callers_share_them(world, fields, seconds):
    calls = [world.begin("locate", radio=1001, **fields) for _ in range(3)]
    assert times_sent(world, 121) == seconds
    assert {call.result()["code"] for call in calls} == {"timeout"}


def test_a_repeat_gives_the_radio_only_the_time_that_is_left(world):
    locate(world)
    assert [pdu.find(lip.MaxResponseTime).time_s for _, pdu in world.sent] == [8, 2]


@pytest.mark.parametrize("senders_timeout_s", [2, 60])
def test_a_caller_who_shares_a_request_gets_its_repeat(world, senders_timeout_s):
    world.begin("locate", radio=1001, timeout_s=senders_timeout_s)
    world.begin("locate", radio=1001, timeout_s=10)
    assert times_sent(world, 11) == [0, 5]


def test_the_repeat_for_an_emergency_overtakes_other_requests(create):
    world = create(link={"requests_per_second": 1})
    world.hear(1001, short(reason=2))
    world.begin("locate", radio=1001)
    for radio in range(1, 20):
        world.begin("locate", radio=radio, timeout_s=60)
    world.wait(7)
    assert [radio for radio, _ in world.sent].count(1001) == 2


def test_a_repeat_that_finds_no_airtime_leaves_the_first_copy_to_be_answered(create):
    world = create(link={"requests_per_second": 0.01, "max_queued": 1})
    call = world.begin("locate", radio=1001, timeout_s=20)
    world.wait(1)
    world.begin("locate", radio=1002, timeout_s=60)
    world.wait(16)
    world.hear(1001, short(reason=32))
    assert (finish(world, call)["unmet"], len(world.sent)) == ([], 1)


@pytest.mark.parametrize(
    "earlier", [(1, short(reason=32)), (4, short(reason=32)), (4, short()), (1, short(elapsed=2))]
)
def test_a_poll_s_answer_or_a_periodic_report_does_not_hide_a_better_answer(world, earlier):
    better = (earlier[0] * 3, long(THERE, reason=32, uncertainty=2))
    answer, _ = locate(world, earlier, better, accuracy_m=10, timeout_s=30)
    assert (place(answer), answer["unmet"]) == (THERE, [])


@pytest.mark.parametrize(
    "worse", [short(reason=32, error=3), short([0, 0], reason=32), short(elapsed=2, error=0)]
)
def test_a_later_report_does_not_replace_a_better_one(world, worse):
    answer, _ = locate(world, (1, short(THERE, reason=32)), (2, worse), accuracy_m=10)
    assert (place(answer), answer["unmet"]) == (THERE, ["accuracy_m"])


def test_an_old_report_does_not_stop_the_repeat_nor_hide_that_there_is_no_fix(world):
    answer, _ = locate(world, (1, short(elapsed=2)), (6, short([0, 0], reason=32)))
    assert (answer["code"], len(world.sent)) == ("no_fix", 2)


@pytest.mark.parametrize(("required", "marked"), [(True, "accuracy_not_achieved"), (False, None)])
def test_the_gateway_checks_a_required_accuracy(world, required, marked):
    report = (1, long(reason=32, uncertainty=20))
    answer, _ = locate(world, report, accuracy_m=10, accuracy_required=required)
    assert (answer["properties"]["result"], answer["unmet"]) == (marked, ["accuracy_m"])
    assert world.ask("position", radio=1001)["properties"]["result"] is None


def test_a_refused_request_gets_simpler_twice_and_then_the_refusal_is_the_answer(world):
    answer, took_s = locate(world, (1, REFUSAL), (2, REFUSAL), (3, REFUSAL), timeout_s=60, **STRICT)
    assert (answer["code"], answer["result_code"], took_s) == ("no_fix", 11, 5)
    bare = [lip.decode_sds(bytes.fromhex(sds("01 0001 0" + kind))) for kind in ("10", "11")]
    assert [pdu for _, pdu in world.sent[1:]] == bare


def test_the_late_refusal_of_a_second_copy_is_not_taken_for_that_of_the_simpler_request(world):
    reports = (6, REFUSAL), (6.5, REFUSAL), (9, short(reason=32))
    answer, _ = locate(world, *reports)
    assert (answer["asked"]["response_time_s"], len(world.sent)) == (None, 3)


def test_a_last_known_fix_meets_no_age():
    now = datetime.now(UTC)
    fix = Position(radio="1", time=now, received_at=now, max_age_s=5, longitude=1, latitude=1)
    request, old = Locate(radio="1", max_age_s=60), replace(fix, last_known=True)
    assert (unmet(fix, request), unmet(old, request)) == ([], ["max_age_s"])
    assert [satisfies(each, request, 60, now) for each in (fix, old)] == [True, False]


@pytest.mark.parametrize("verb", ["locate", "triggers"])
def test_an_answer_that_cannot_be_read_is_not_called_silence(world, verb):
    call = world.begin(verb, radio=1001)
    world.wait(1)
    world.hear(1001, "0A0093")
    error = finish(world, call)
    assert (error["code"], "cannot be read" in error["detail"]) == ("timeout", True)
    assert world.ask("rejects")["rejects"][0]["cause"].split(": ", 1)[1] in error["detail"]
    assert "did not answer" in world.ask(verb, radio=1001)["detail"]


def test_a_radio_that_asks_is_not_told_that_a_garbled_one_is_absent(create):
    world = create(air={"requesters": [{"radios": ["7000"], "about": ["1001"]}]})
    world.radio(1001, manners=manners_of("garbled"))
    world.hear(7000, sds("01 0001 0 11" + terminal(1001)))
    world.wait(15)
    assert [pdu.find(lip.Result).code for to, pdu in world.sent if to == 7000] == [81]


def test_only_the_latest_radios_with_unreadable_messages_are_remembered(world):
    async def causes():
        unreadable = Unreadable()
        for radio in [*range(1000), 0, 1000]:
            unreadable.note(str(radio), "bad")
        return [unreadable.cause_since(radio, 0) for radio in ("0", "1", "1000")]

    assert world.run(causes()) == ["bad", None, "bad"]
