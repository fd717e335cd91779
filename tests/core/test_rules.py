"""What an entry does to its radio. The reasons are those of table 6.83."""

import copy
from datetime import timedelta

import pytest

from lipgate.core.fleet.change import Batch
from lipgate.core.fleet.commands import stale_entry
from lipgate.core.fleet.rules import apply_batch, apply_entry
from lipgate.core.journal.context import update_of
from lipgate.core.journal.entries import UNTRUSTED, Entry, Kind, read_row
from lipgate.store import URGENT
from tests.core.helpers import NO_DIRECTORY, NOON, NOON_MS, apply_all, heard, no_matches
from tests.support.radios import HERE, THERE, long, short

POWER_ON, POWER_OFF, EMERGENCY = 0, 1, 2
CLEAR = Entry(Kind.CLEAR_EMERGENCY, "1001", NOON_MS + 60_000)


def place(step):
    position = step.change.radio.position
    return position and [position.longitude, position.latitude]


def test_a_first_report_changes_the_state_and_the_next_only_moves_the_radio():
    first, second = apply_all(heard(short(HERE)), heard(short(THERE), 60))
    assert (place(first), place(second)) == (HERE, THERE)
    assert (first.update.state_changed, second.update.state_changed) == (True, False)
    assert (second.change.radio.seq, second.row.seq, second.row.context) == (1, 2, None)


@pytest.mark.parametrize(
    ("later", "events"),
    [(long(None), ["no_fix"]), (long(THERE, time=NOON - timedelta(minutes=5)), [])],
    ids=["no fix", "older fix"],
)
def test_a_report_that_is_no_newer_fix_leaves_the_position(later, events):
    _, step = apply_all(heard(long(HERE, time=NOON)), heard(later, 60))
    assert (place(step), step.change.events) == (HERE, events)
    assert step.change.radio.last_heard == NOON + timedelta(seconds=60)


def test_an_emergency_stays_raised_until_it_is_cleared():
    steps = apply_all(heard(short(reason=EMERGENCY)), heard(short(THERE), 30), CLEAR, CLEAR)
    raised, moved, cleared, again = steps
    assert [bool(step.row.flags & URGENT) for step in steps[:3]] == [True, False, True]
    assert (moved.change.radio.emergency_since, moved.update.position.emergency) == (NOON, True)
    assert moved.change.radio.initial_row == raised.row
    assert (cleared.change.radio.emergency, cleared.update.events[0].emergency_since) == (
        False,
        NOON,
    )
    assert again is None


def test_an_untrusted_emergency_is_raised_at_the_last_known_place():
    _, step = apply_all(heard(short(HERE)), heard(long(THERE, EMERGENCY), 5, flags=UNTRUSTED))
    assert (step.change.events, step.update.position, place(step)) == (["emergency"], None, HERE)


def test_a_late_power_off_does_not_switch_off_a_radio_that_is_on_again():
    off = long(reason=POWER_OFF, time=NOON - timedelta(minutes=1))
    assert apply_all(heard(off))[0].change.radio.presence == "off"
    _, late = apply_all(heard(long(reason=POWER_ON, time=NOON)), heard(off, 5))
    assert late.change.radio.presence == "online"


def test_a_report_ahead_of_a_stale_entry_voids_it():
    stale = stale_entry(apply_all(heard(short()))[0].change.radio, NOON_MS + 1_800_000)
    assert apply_all(heard(short()), stale)[-1].change.radio.presence == "stale"
    assert apply_all(heard(short()), heard(short(), 1799), stale)[-1] is None


def test_a_relay_is_no_route_to_its_radio():
    _, step = apply_all(heard(short()), heard(short(), 5, sender="7000", link="other", peer="x"))
    assert (step.change.radio.link, step.change.radio.peer) == ("swmi", "peer")


@pytest.mark.parametrize(("now_s", "expected"), [(20, HERE), (5, THERE)])
def test_another_nodes_later_fix_wins_unless_our_clock_was_set_back(now_s, expected):
    entries = heard(short(HERE), 10, node="a"), heard(short(THERE), 0, node="b")
    assert place(apply_all(*entries, now_s=now_s)[-1]) == expected


def test_a_row_that_is_read_back_gives_the_same_update():
    for step in apply_all(heard(short()), heard(long(None, EMERGENCY), 5), CLEAR):
        assert update_of(step.row, *read_row(step.row, None), NO_DIRECTORY) == step.update


@pytest.mark.parametrize(
    "entry",
    [heard(short(THERE, POWER_OFF), 5), CLEAR, Entry(Kind.ERASE, "1001", NOON_MS)],
    ids=["report", "clear", "erase"],
)
def test_the_rules_change_no_argument_and_give_the_same_answer_again(entry):
    before = apply_all(heard(short(reason=EMERGENCY)))[0].change.radio
    untouched = copy.deepcopy(before)
    arguments = entry, before, 2, NO_DIRECTORY, lambda _: ([], {"new": [1]}), NOON_MS
    assert apply_entry(*arguments) == apply_entry(*arguments)
    assert before == untouched


def test_a_batch_numbers_its_steps_without_gaps_and_a_faulty_entry_fails_alone():
    def apply(entries, earlier):
        return apply_batch(entries, earlier, {}.get, 7, NO_DIRECTORY, no_matches, NOON_MS)

    faulty = Entry(Kind.OUTSIDE, "ext-a", NOON_MS, data=b"not JSON")
    first, failures = apply([heard(short()), CLEAR, faulty, heard(short(), radio="1002")], Batch())
    second, _ = apply([heard(short(THERE), 5)], first)
    assert [entry for entry, _ in failures] == [faulty]
    assert [step.row.seq for step in second.steps] == [8, 9, 10]
    assert second.steps[-1].change.before is first.radios["1001"]
    assert len(first.steps) == 2
