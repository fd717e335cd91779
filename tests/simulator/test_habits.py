"""What radios with habits put on the air. Expected bits are written out from the tables."""

import random
from dataclasses import replace

import pytest

from lipgate import lip
from lipgate.simulator.habits import HABITS, manners_of
from lipgate.simulator.movement import Fix
from lipgate.simulator.network import Network
from lipgate.simulator.radio import Manners, SimulatedRadio

from .bench import LONG, METRE, NOON, SERVER, SHORT, Type, eastwards, every, on, to

DATED = lip.ReportType.LONG_TIME_OF_POSITION
LIST, PARAMETERS = lip.ReportTriggersRequest(), lip.ReportParametersRequest()
ACCURACY = lip.PositionAccuracy(with_uncertainty=True)
LIP = "00001010"
PLACE = f"{round(13 * 2**25 / 360):025b} {round(52 * 2**24 / 180):024b}"
NO_VELOCITY_NO_ACK = "000 0"
IMMEDIATE = "0 00100000"
FIXED_FIELDS = {"list": "01 1000 1 {:08b} 10000000 11", "add": "01 0110 1 {:08b} 11"}


def octets(*fields):
    bits = "".join(fields).replace(" ", "")
    return int(bits + "0" * (-len(bits) % 8), 2).to_bytes((len(bits) + 7) // 8)


def short(age="00", error="001", ending=IMMEDIATE):
    """Table 6.1, for a radio that stands still."""
    return octets(LIP, "00", age, PLACE, error, "0000000 0000", ending)


def response(kind, result):
    """Tables 6.13 and 6.9."""
    return octets(LIP, FIXED_FIELDS[kind].format(result))


def dated(hour):
    """Table 6.2, with a point and a time of position on the 10th."""
    time = f"10 01010 {hour:05b} 000000 000000"
    return octets(LIP, "01 0011", time, "0001", PLACE, NO_VELOCITY_NO_ACK, IMMEDIATE)


def locate(*elements, report_type=SHORT):
    return lip.ImmediateRequest(report_type=report_type, elements=elements)


def add(trigger):
    return lip.AddTriggerRequest(acknowledge=True, report_type=SHORT, elements=(trigger,))


class Air:
    """One radio behind a network. Times are seconds after noon."""

    def __init__(self, *habits, programmed=(), track=lambda _: Fix(13, 52)):
        self.radio = SimulatedRadio(
            1001, track, now=NOON, programmed=programmed, manners=manners_of(*habits)
        )
        self.network = Network([self.radio])
        self.second = 0

    def ask(self, pdu):
        self.network.send_down(SERVER, 1001, lip.encode_sds(pdu), NOON + self.second)
        return [uplink.data for uplink in self.network.deliver(NOON + self.second)]

    def answer(self, pdu):
        [data] = self.ask(pdu)
        return lip.decode_sds(data)

    def emergency(self):
        now = NOON + self.second
        self.network.send_up(1001, self.radio.occur(Type.EMERGENCY, now), now)
        return [uplink.data for uplink in self.network.deliver(now)]

    def until(self, end):
        """(second, destination, PDU) for each message."""
        heard = []
        for second in range(self.second, end + 1):
            for _, destination, data in self.network.advance(NOON + second):
                heard.append((second, destination, lip.decode_sds(data)))
        self.second = end
        return heard

    def times(self, end):
        return [second for second, _, _ in self.until(end)]


@pytest.mark.parametrize(
    ("habits", "asked", "expected"),
    [
        ("", locate(), short()),
        ("only_immediate", locate(), short()),
        ("only_immediate", LIST, None),
        ("only_immediate", PARAMETERS, None),
        ("ignores_list", LIST, None),
        ("ignores_list", add(every(60)), response("add", 24)),
        ("refuses_list", LIST, response("list", 12)),
        ("refuses_list ignores_list", LIST, None),
        ("refuses_list empty_list", LIST, response("list", 12)),
        ("empty_list", LIST, octets(LIP, FIXED_FIELDS["list"].format(0), "10011 000000")),
        ("local_time", locate(), dated(7)),
        ("old_fix", locate(), dated(9)),
        ("old_fix local_time answers_untimed", locate(), dated(4)),
        ("old_fix short_only", locate(), short(age="11", error="010")),
        ("coarse", locate(), short(error="010")),
        ("short_only", locate(ACCURACY, report_type=DATED), short(error="010")),
        ("short_only local_time other_length_base", locate(), short(error="010")),
        ("padded", locate(), short() + b"\0"),
        ("padded", LIST, response("list", 27)),
        ("doubled_id", locate(), b"\x0a" + short()),
        ("answers_user_data", locate(), short(ending="1 00000111")),
        ("answers_other_reason", locate(), short(age="01", ending="0 10000001")),
        (
            "answers_other_reason",
            locate(report_type=DATED),
            octets(LIP, "01 0011 01 01 0001", PLACE, NO_VELOCITY_NO_ACK, "0 10000001"),
        ),
        (
            "answers_untimed",
            locate(),
            octets(LIP, "01 0011 00 0001", PLACE, NO_VELOCITY_NO_ACK, IMMEDIATE),
        ),
        ("refuses_elements", locate(), short()),
        (
            "refuses_elements",
            locate(ACCURACY),
            octets(LIP, "01 0011 00 0000", NO_VELOCITY_NO_ACK, IMMEDIATE, "01100 001000 00001011"),
        ),
        (
            "other_length_base",
            locate(report_type=LONG),
            octets(
                *(LIP, "01 0011 00 0001", PLACE, NO_VELOCITY_NO_ACK, IMMEDIATE),
                *("00001 000000 0000001", "10101010" * 9),
            ),
        ),
    ],
)
def test_the_bits_of_an_answer(habits, asked, expected):
    assert Air(*habits.split()).ask(asked) == ([expected] if expected else [])


@pytest.mark.parametrize(
    ("habit", "expected"),
    [("padded", short(ending="0 00000010") + b"\0")]
    + [(name, short(ending="0 00000010")) for name in HABITS if name.startswith("answers_")]
    + [(name, short(ending="0 00000010")) for name in ("slow", "garbled", "only_immediate")],
)
def test_an_emergency_goes_at_once_and_keeps_its_reason(habit, expected):
    assert Air(habit, programmed=[on(Type.EMERGENCY)]).emergency() == [expected]


def test_an_empty_list_begins_as_the_published_one_does(shared):
    published = (shared / "cases/empty-trigger-list.log").read_text().split()[-1]
    air = Air("empty_list")
    by_age = lip.ReportType.LONG_TIME_ELAPSED
    air.ask(lip.BasicParametersRequest(min_interval_s=10, report_type=by_age))
    assert air.ask(LIST)[0].hex().upper()[:11] == published[:11]
    air.ask(add(every(60)))
    assert [trigger.interval_s for trigger in air.answer(LIST).triggers] == [60]


@pytest.mark.parametrize(
    ("habit", "result"), [("only_immediate", None), ("refuses_add", 26), ("will_stop", 17)]
)
def test_a_trigger_that_is_not_accepted_gives_no_reports(habit, result):
    air = Air(habit)
    assert air.ask(add(every(60))) == ([response("add", result)] if result else [])
    assert (air.until(200), air.radio.triggers) == ([], [])


def test_a_cancelled_trigger_ends_with_result_17():
    air = Air("cancels_trigger", programmed=[on(Type.EMERGENCY)])
    air.ask(add(every(60)))
    heard = air.until(600)
    assert [second for second, _, _ in heard] == [0, 60, 120, 180, 240]
    assert heard[-1][2].elements == (lip.Result(17),)
    assert all(air.emergency() for _ in range(6))


def test_a_slow_radio_answers_in_order_with_a_current_fix_and_holds_up_nobody():
    air = Air("slow", track=eastwards)
    air.network.radios[1002] = SimulatedRadio(1002, eastwards, now=NOON)
    assert air.ask(locate()) == air.ask(LIST) == []
    air.network.send_down(SERVER, 1002, lip.encode_sds(locate()), NOON)
    (quick, _, _), (first, _, report), (second, _, listed) = air.until(30)
    assert (quick, first, second, listed.result) == (0, 12, 12, 27)
    assert report.longitude / METRE == pytest.approx(7 * 12, abs=1)


def test_a_slow_radio_forgets_its_requests_when_it_is_switched_off():
    air = Air("slow")
    air.ask(locate())
    air.radio.power_off(NOON)
    air.radio.power_on(NOON)
    assert air.until(30) == []


def test_a_lossy_radio_counts_both_directions_together():
    air = Air("lossy")
    assert [len(air.ask(locate())) for _ in range(6)] == [1, 0, 1, 0, 1, 0]
    assert Air("lossy", programmed=[every(60)]).times(360) == [0, 60, 180, 240, 360]


def test_a_long_interval_is_named_in_the_response():
    air = Air("long_interval")
    answer = air.answer(add(every(60)))
    assert (answer.result, answer.triggers[0].interval_s) == (25, 300)
    assert air.times(899) == [0, 300, 600]


def test_a_minimum_interval_shows_only_in_the_basic_parameters():
    air = Air("min_interval")
    assert (air.answer(add(every(60))).result, air.answer(PARAMETERS).min_interval_s) == (24, 170)
    assert air.times(600) == [0, 170, 340, 510]
    assert air.ask(locate()) == [short()]


def test_another_server_gets_the_reports_of_triggers_that_name_none():
    air = Air("other_destination")
    assert air.answer(PARAMETERS).elements == (to(9002),)
    for asked, destinations in [
        (add(every(60)), [SERVER, 9002]),
        (locate(), [SERVER]),
        (add(every(60, to(SERVER))), [SERVER, SERVER]),
    ]:
        air.network.send_down(SERVER, 1001, lip.encode_sds(asked), NOON + air.second)
        assert [each for _, each, _ in air.until(air.second + 15)] == destinations


def test_a_disabled_radio_answers_but_reports_only_once_enabled():
    air = Air("disabled", programmed=[every(60)])
    assert (air.until(200), air.ask(locate())) == ([], [short()])
    assert not air.answer(LIST).enabled.reporting
    air.ask(lip.EnableReportingRequest(enabled=lip.EnableFlags(reporting=True)))
    # The trigger's first report waits for the minimum interval of 10 s after the answer.
    assert air.times(300) == [210, 270]


def test_a_clock_can_jump():
    air = Air("local_time")
    air.radio.manners = replace(air.radio.manners, clock_offset_s=2 * 3600)
    assert air.ask(locate()) == [dated(14)]


def test_a_lost_fix_is_repeated_with_an_unknown_age():
    air = Air("repeats_fix", programmed=[every(60)], track=eastwards)
    reports = [pdu for _, _, pdu in air.until(300)]
    assert [report.max_age_s for report in reports] == [5, 5, 5, 5, None, 5]
    assert reports[3] == replace(reports[4], max_age_s=5) != reports[5]
    air.radio.track = lambda _: None
    repeat = air.answer(locate(report_type=DATED))
    assert repeat.time_elapsed == lip.TimeElapsed(None)
    assert repeat.location.longitude == reports[5].longitude


def test_a_lost_fix_is_repeated_with_a_result():
    air = Air("no_fix_result", programmed=[every(60)], track=eastwards)
    *_, last, lost, regained = [pdu for _, _, pdu in air.until(300)]
    assert (lost.location.longitude, lost.elements) == (last.longitude, (lip.Result(200),))
    assert regained.longitude > last.longitude


def test_a_radio_that_never_had_a_fix_has_none_to_repeat():
    report = Air("repeats_fix", track=lambda _: None).answer(locate())
    assert (report.location.shape, report.elements) == (0, (lip.Result(200),))


def test_an_old_fix_keeps_its_place_and_date():
    air = Air("old_fix", programmed=[every(60)], track=eastwards)
    [report] = {pdu for _, _, pdu in air.until(200)}
    assert report.time_of_position == lip.DayTime(10, 9, 0, 0)
    assert report.location.longitude / METRE == pytest.approx(-7 * 3 * 3600, abs=1)


def test_every_tenth_fix_is_wild():
    reports = Air("wild_fix", programmed=[every(30)]).until(30 * 20)
    assert [round(pdu.latitude) for _, _, pdu in reports] == ([52] * 9 + [50]) * 2 + [52]


def test_buffered_reports_come_dated_after_a_silence():
    air = Air("buffers", programmed=[every(50)], track=eastwards)
    assert air.times(490)[-1] == 450
    assert air.ask(locate()) == []
    (at, _, current), *burst = air.until(610)
    assert (at, current.max_age_s) == (600, 5)
    assert [(second, pdu.time_of_position) for second, _, pdu in burst] == [
        (600, lip.DayTime(10, 12, 9, 10)),
        (600, lip.DayTime(10, 12, 8, 20)),
    ]


def test_a_buffered_emergency_needs_no_later_report_to_be_sent():
    air = Air("buffers", programmed=[on(Type.EMERGENCY)])
    air.until(500)
    assert air.emergency() == []
    assert [(second, pdu.reason) for second, _, pdu in air.until(700)] == [(600, 2)]


def test_a_coarse_radio_gives_its_true_accuracy_in_a_long_report():
    report = Air("coarse").answer(locate(ACCURACY, report_type=LONG))
    assert 8 <= report.location.uncertainty_m < 10


@pytest.mark.parametrize("asked", [locate(), locate(report_type=LONG), LIST, add(every(60))])
def test_a_garbled_answer_has_the_reserved_pdu_type(asked):
    [data] = Air("garbled").ask(asked)
    assert (data[0], data[1] >> 6) == (0x0A, 3)


def test_any_habits_combine_in_any_order():
    assert manners_of() == Manners()
    rng = random.Random(14)
    for _ in range(100):
        names = rng.sample(list(HABITS), rng.randint(2, 10))
        assert manners_of(*names) == manners_of(*reversed(names)) != Manners()
        air, heard = Air(*names, track=eastwards), []
        for air.second in range(0, 660, 20):
            heard += air.ask(rng.choice([locate(), locate(ACCURACY), LIST, add(every(30))]))
            heard += air.network.advance(NOON + air.second)
        assert heard, names
