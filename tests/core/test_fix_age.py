"""How a fix is dated, and whether it moves its radio. Each step is also stored and read back."""

import random
from datetime import timedelta

import pytest

from lipgate.core.fleet.radio import Radio
from lipgate.core.fleet.rules import apply_entry
from lipgate.core.journal.context import update_of
from lipgate.core.journal.entries import Entry, Kind, read_row
from tests.core.helpers import NO_DIRECTORY, NOON, NOON_MS, apply_all, heard, no_matches
from tests.support.radios import long, result, short

HOUR, EMERGENCY, UNKNOWN_AGE, NO_SATELLITES = 3600, 2, 3, result(200)
OFFSETS = [-5 * HOUR, HOUR, 14 * HOUR, 14 * HOUR + 3, -420, 200]


def at(seconds):
    return NOON + timedelta(seconds=seconds)


def road(seconds):
    """Where a radio is that drives east at 8 m/s."""
    return [11.25 + seconds * 0.0001, 45]


def dated(taken_s, offset_s=0, delay_s=0, **fields):
    return heard(long(road(taken_s), time=at(taken_s + offset_s), **fields), taken_s + delay_s)


def plain(taken_s):
    return heard(short(road(taken_s)), taken_s)


def run(*entries):
    """The changes, after checking that a restart before each entry makes no difference."""
    steps, state = apply_all(*entries), None
    for entry, step in zip(entries, steps, strict=True):
        assert update_of(step.row, *read_row(step.row, None), NO_DIRECTORY) == step.update
        again = apply_entry(entry, state, step.row.seq, NO_DIRECTORY, no_matches, NOON_MS)
        state = Radio.unpack("1001", again.change.radio.pack(), None)
        assert (again.row, state.position) == (step.row, step.change.radio.position)
        assert state.clock_offset_s == step.change.radio.clock_offset_s
        # The console and vendors' outputs follow a radio by this method.
        if (fix := step.update.position) and step.change.before:
            assert fix.supersedes(step.change.before.position) == step.change.is_last_fix
    return [step.change for step in steps]


def moves(*entries):
    return [change.is_last_fix for change in run(*entries)]


@pytest.mark.parametrize("offset_s", OFFSETS)
@pytest.mark.parametrize(
    "start_s", [0, -12 * HOUR - 150, -7 * HOUR - 150], ids=["noon", "our month ends", "its own"]
)
def test_a_wrong_clock_is_corrected_from_the_third_report(offset_s, start_s):
    times = [start_s + n * 60 for n in range(6)]
    changes = run(*(dated(time, offset_s, delay_s=1) for time in times))
    assert all(change.is_last_fix for change in changes)
    assert [change.radio.clock_offset_s for change in changes[:2]] == [None, None]
    for change, time in zip(changes[2:], times[2:], strict=True):
        fix, own = change.report, at(time + offset_s)
        assert abs(change.radio.clock_offset_s - offset_s) <= 2
        assert abs(fix.time - at(time)) <= timedelta(seconds=1)
        assert (fix.time_source, fix.last_known) == ("radio", False)
        assert fix.detail["clock_offset_s"] == change.radio.clock_offset_s
        sent = fix.detail["time_of_position"]
        assert (sent["day"], sent["hour"], sent["minute"]) == (own.day, own.hour, own.minute)


def test_a_right_clock_costs_no_room_and_a_small_offset_is_shown_but_not_corrected():
    steps = apply_all(*(dated(n * 60, delay_s=2) for n in range(4)))
    assert [step.row.context for step in steps] == [None] * 4
    assert [step.update.state_changed for step in steps] == [True, False, True, False]
    last = run(*(dated(n * 60, -40) for n in range(3)), plain(170), dated(180, -40))[-1]
    assert (last.radio.clock_offset_s, last.report.time, last.is_last_fix) == (-40, at(140), True)


@pytest.mark.parametrize("offset_s", [-5 * HOUR, HOUR, 200])
def test_a_locate_between_the_reports_does_not_freeze_the_radio(offset_s):
    entries = [each for n in range(5) for each in (plain(n * 60), dated(n * 60 + 30, offset_s, 2))]
    assert all(moves(*entries))


def test_the_first_time_of_a_slow_clock_cannot_be_told_from_a_late_report():
    assert moves(plain(0), dated(30, -420), dated(90, -420)) == [True, False, True]


@pytest.mark.parametrize("seed", range(20))
def test_irregular_delayed_and_mixed_reports_keep_a_radio_moving(seed):
    rng = random.Random(seed)
    offset_s, time, entries = rng.choice(OFFSETS), 0, []
    for _ in range(30):
        time += rng.choice([20, 30, 60, 61, 180, 900])
        is_long = rng.random() < 0.7
        entries.append(dated(time, offset_s, rng.randrange(5)) if is_long else plain(time))
    assert moves(*entries).count(False) <= (offset_s == -420)


def test_a_clock_that_cannot_be_learned_does_not_freeze_the_radio():
    # These fixes are up to three minutes old, so no two are in step.
    reports = [dated(n * 300, -5 * HOUR - 420, n % 2 * 180) for n in range(1, 7)]
    assert moves(plain(0), *reports) == [True, False, False, True, True, True, True]


def test_a_clock_that_stands_still_does_not_freeze_the_radio():
    stuck = [dated(time, -HOUR - time) for time in (0, 60, 120)]
    changes = run(stuck[0], plain(30), *stuck[1:])
    assert all(change.is_last_fix for change in changes)
    assert (changes[-1].report.time, changes[-1].report.age_s(at(120))) == (at(120), None)


@pytest.mark.parametrize(
    ("after_s", "expected"),
    [(3 * HOUR, [True] * 4), (HOUR, [False, False, True, True]), (-9 * 24 * HOUR, None)],
    ids=["summer time", "winter time", "reset"],
)
def test_a_clock_that_jumps_is_followed(after_s, expected):
    before = [dated(n * 60, 2 * HOUR) for n in range(3)]
    changes = run(*before, *(dated(n * 60, after_s) for n in range(3, 7)))[3:]
    assert [change.is_last_fix for change in changes] == (expected or [False, False, True, True])
    assert [change.report.time for change in changes[2:]] == [at(300), at(360)]
    assert all(change.report.time <= change.report.received_at for change in changes)


def test_one_time_far_ahead_does_not_make_the_next_look_late():
    assert all(moves(*(dated(n * 60, 9 * HOUR * (n == 3)) for n in range(6))))


@pytest.mark.parametrize("offset_s", [0, *OFFSETS])
@pytest.mark.parametrize("earlier", [1, 3], ids=["offset unknown", "offset known"])
@pytest.mark.parametrize("is_short", [False, True])
@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_buffered_reports_do_not_move_a_radio_back(offset_s, earlier, is_short, order):
    live = [dated(n * 60, offset_s) for n in range(earlier)]
    live.append(plain(900) if is_short else dated(900, offset_s))
    times = range(300, 841, 60)[::order]
    burst = [dated(time, offset_s, 901 + n - time) for n, time in enumerate(times)]
    *buffered, after = run(*live, *burst, dated(960, offset_s))[len(live) :]
    assert not any(change.is_last_fix for change in buffered)
    assert all(c.report.time <= at(time + 1) for c, time in zip(buffered, times, strict=True))
    assert after.is_last_fix or (is_short and earlier == 1 and offset_s < 0)


def test_nor_do_those_of_a_radio_that_otherwise_sends_short_reports():
    burst = [dated(time, 0, 901 + n - time) for n, time in enumerate(range(300, 841, 60))]
    assert moves(plain(900), *burst) == [True] + [False] * 10


def test_a_radio_indoors_has_an_old_fix_and_not_a_slow_clock():
    changes = run(*(dated(0, delay_s=3 * HOUR + n * 60) for n in range(5)))
    assert {(c.report.time, c.radio.clock_offset_s, c.is_last_fix) for c in changes} == {
        (NOON, None, True)
    }
    assert [change.report.last_known for change in changes] == [False] + [True] * 4


@pytest.mark.parametrize("offset_s", OFFSETS)
def test_a_repeated_time_keeps_the_age_of_its_fix_whatever_the_clock(offset_s):
    first, repeat = run(dated(0, offset_s), dated(0, offset_s, 600))
    assert (repeat.report.time, repeat.report.last_known) == (first.report.time, True)


@pytest.mark.parametrize(
    "repeat",
    [
        lambda _: short(road(0), elapsed=UNKNOWN_AGE),
        lambda _: long(road(0), elapsed=UNKNOWN_AGE),
        lambda _: long(road(0), elements=NO_SATELLITES),
        lambda _: long(road(0), elapsed=0, elements=result(81)),
        lambda now: long(road(0), time=at(now - HOUR), elements=result(201)),
    ],
)
def test_a_last_known_fix_keeps_its_age_and_teaches_no_offset(repeat):
    changes = run(plain(0), *(heard(repeat(now), now) for now in (600, 1200, 1800)))
    for change in changes[1:]:
        fix = change.report
        assert (change.is_last_fix, fix.last_known, fix.time) == (True, True, NOON)
        assert (fix.age_s(at(2000)), change.radio.clock_offset_s) == (2005, None)
    assert changes[-1].radio.reported_ms == NOON_MS + 1_800_000


@pytest.mark.parametrize(
    ("later", "last_known", "time_s"),
    [
        (short(road(60), elapsed=UNKNOWN_AGE), False, 600),
        (long(road(60), elements=NO_SATELLITES), True, 0),
        (long(road(0)), False, 600),
    ],
    ids=["a new place", "a new place without a fix", "parked, and no time was asked for"],
)
def test_other_reports_of_unknown_age_replace_the_last_fix(later, last_known, time_s):
    _, change = run(plain(0), heard(later, 600))
    fix = change.radio.position
    assert (change.is_last_fix, fix.last_known, fix.time) == (True, last_known, at(time_s))
    assert fix.age_s(at(600)) is None


@pytest.mark.parametrize(
    "alarm",
    [
        dated(30, -420, reason=EMERGENCY),
        dated(-600, delay_s=630, reason=EMERGENCY),
        heard(short(road(30), EMERGENCY, elapsed=2), 30),
        heard(long(road(30), EMERGENCY, elements=NO_SATELLITES), 30),
        heard(short(road(30), EMERGENCY), -1, node="b"),
    ],
    ids=["slow clock", "late", "old", "last known", "overtaken"],
)
def test_an_alarm_shows_the_position_that_came_with_it(alarm):
    step = apply_all(plain(0), alarm)[-1]
    [event], radio = step.update.events, step.change.radio
    assert event.last_position == radio.position == radio.initial_position() == event.report
    assert event.report.supersedes(step.change.before.position)


def test_erasing_a_radio_leaves_no_place_in_its_state():
    wild = heard(long([12.5, 47], time=at(60)), 60)
    step = apply_all(dated(0), wild, Entry(Kind.ERASE, "1001", NOON_MS))[-1]
    places = (b"11.25", b"12.49", b"12.5")
    assert b"11.25" in step.change.before.pack()
    assert not any(each in step.change.radio.pack() for each in places)
