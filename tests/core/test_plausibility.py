"""Which fix fences go by. A degree of latitude is 111.1 km here."""

import json
from datetime import timedelta

import pytest

from lipgate.core.fleet.plausibility import Unconfirmed, is_reachable, unconfirmed_after
from lipgate.model import Position
from tests.core.helpers import NOON


def fix(north_km, after_s, **fields):
    time, place = NOON + timedelta(seconds=after_s), {"latitude": 45 + north_km / 111.14}
    fields = {"time_source": "radio", "longitude": 11.25, **place, **fields}
    return Position(radio="1001", time=time, received_at=time, **fields)


def counted(*fixes):
    """After each fix, how many kilometres north the one is that fences go by."""
    last, state, found = None, None, []
    for each in fixes:
        state, last = unconfirmed_after(each, last, state, each.emergency), each
        state = state and Unconfirmed.unpack("1001", json.loads(json.dumps(state.pack())))
        confirmed = state.confirmed if state else last
        found.append(confirmed and round((confirmed.latitude - 45) * 111.14))
    return found


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        (fix(0, 0), fix(49, 360), True),
        (fix(0, 0), fix(51, 360), False),
        (fix(0, 0, accuracy_m=600.0), fix(51, 360, accuracy_m=600.0), True),
        (fix(0, 0), fix(190, 1, detail={"accuracy_above_m": 200_000.0}), True),
        (fix(0, 0, time_source="received", max_age_s=300.0), fix(40, 1), True),
        (fix(0, 0, time_source="received", max_age_s=5.0), fix(1, 1), False),
        (fix(0, 0, longitude=179.9999), fix(0, 1, longitude=-179.9999), True),
    ],
)
def test_the_limit_is_500_kmh_after_allowing_for_accuracy_and_age(start, end, expected):
    assert is_reachable(start, end) == expected


def test_one_wild_fix_never_counts_and_the_fix_after_it_counts_at_once():
    assert counted(fix(0, 0), fix(220, 30), fix(1, 60)) == [0, 0, 1]


def test_the_next_fix_confirms_a_jump_but_another_wild_one_does_not():
    assert counted(fix(0, 0), fix(220, 30), fix(-220, 60), fix(-221, 90)) == [0, 0, 0, -221]


def test_an_aircraft_counts_after_two_minutes():
    assert counted(*(fix(n * 15, n * 60) for n in range(4))) == [0, 0, 0, 45]


def test_an_emergency_is_never_held():
    assert counted(fix(0, 0), fix(220, 30, emergency=True)) == [0, 220]


def test_a_last_known_fix_neither_counts_nor_confirms():
    assert counted(fix(5, 0, last_known=True), fix(0, 30), fix(1, 60, last_known=True)) == [
        None,
        0,
        0,
    ]
    assert counted(fix(0, 0), fix(220, 30), fix(220, 60, last_known=True)) == [0, 0, 0]
