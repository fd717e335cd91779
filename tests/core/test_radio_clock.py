"""Learning a clock's offset. Each pair is a fix's own time and its reception, in seconds."""

import json

import pytest

from lipgate.core.fleet.radio_clock import RadioClock, Sample, observe

HOUR = 3600


def offsets(*pairs):
    clock, found = None, []
    for pair in pairs:
        clock = observe(clock, Sample(*pair))
        assert RadioClock.unpack(json.loads(json.dumps(clock.pack()))) == clock
        found.append(clock.offset_s)
    return found


def running(offset_s, times):
    return [(time + offset_s, time) for time in times]


@pytest.mark.parametrize("offset_s", [-5 * HOUR, HOUR, 14 * HOUR, -200, 200, -40, 0])
@pytest.mark.parametrize("times", [(0, 60, 120), (0, 7, 1900), (0, 1, 2)])
def test_the_third_report_in_step_gives_the_offset(offset_s, times):
    assert offsets(*running(offset_s, times)) == [None, None, offset_s]


def test_delay_on_the_way_is_not_taken_for_a_part_of_the_offset():
    assert offsets((-5 * HOUR, 4), (60 - 5 * HOUR, 69), (120 - 5 * HOUR, 123))[-1] == -5 * HOUR
    assert offsets((200, 6), (260, 61), (320, 128))[-1] == 199


@pytest.mark.parametrize(
    "pairs",
    [
        [(0, 3 * HOUR + n * 60) for n in range(5)],
        [(n * 60, HOUR + n * 0.5) for n in range(5)],
        [(n, HOUR + n * 0.01) for n in range(5)],
        [(-n * 60, HOUR + n * 60) for n in range(5)],
        [(0, HOUR), (60, HOUR + 60), (70, HOUR + 600), (130, HOUR + 660)],
    ],
    ids=["a repeated time", "a burst", "a dense burst", "newest first", "twice two"],
)
def test_old_fixes_teach_nothing(pairs):
    assert set(offsets(*pairs)) == {None}


@pytest.mark.parametrize("after_s", [HOUR, 3 * HOUR, -20 * 24 * HOUR])
def test_a_jump_is_learned_like_the_first_offset(after_s):
    found = offsets(*running(2 * HOUR, (0, 60, 120)), *running(after_s, (180, 240, 300)))
    assert found[2:] == [2 * HOUR] * 3 + [after_s]


def test_a_late_report_and_a_varying_delay_leave_the_offset():
    pairs = [*running(200, (0, 60, 120)), (230, 150), *running(180, (180, 240, 300))]
    assert set(offsets(*pairs)[2:]) == {200}
