"""What a unit of the made-up town does all day: where it is, and which status goes with that."""

import random
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate
from typing import NamedTuple

from .movement import Fix, Track, drive, driving_time_s
from .town import CORNERS, HOSPITAL, STATIONS, Corner, place, ways_from

# The statuses of the `fms` preset.
FREE, AT_STATION, RESPONDING, ON_SCENE, WISH_TO_SPEAK, OUT_OF_SERVICE, COMMITTED = range(
    32771, 32778
)

_CALLS = 4
_LEAST_BLOCKS = 5


class Unit(NamedTuple):
    name: str
    group: str
    speed_kmh: float
    accuracy_m: float


class Stage(NamedTuple):
    """`track` takes the time since the stage began."""

    status: int
    lasts_s: float
    track: Track


class Shift:
    """Stages that repeat without end. The first of them begins at `start`."""

    def __init__(self, stages: Sequence[Stage], start: float) -> None:
        self._stages, self._start = stages, start
        self._starts_s = [0, *accumulate(stage.lasts_s for stage in stages)]

    def track(self, now: float) -> Fix | None:
        stage, elapsed_s = self._stage_at(now)
        return stage.track(elapsed_s)

    def status(self, now: float) -> tuple[int, float]:
        """The status, and the time at which its stage ends."""
        stage, elapsed_s = self._stage_at(now)
        return stage.status, now + stage.lasts_s - elapsed_s

    def _stage_at(self, now: float) -> tuple[Stage, float]:
        lap_s = (now - self._start) % self._starts_s[-1]
        index = bisect_right(self._starts_s, lap_s, hi=len(self._stages)) - 1
        return self._stages[index], lap_s - self._starts_s[index]


def calls(unit: Unit, rng: random.Random) -> list[Stage]:
    """The stages of a few calls. The first stage is a drive from the station."""
    return [stage for number in range(_CALLS) for stage in _call(unit, number, rng)]


def standing(unit: Unit, corner: Corner, status: int, lasts_s: float, rng: random.Random) -> Stage:
    # Each unit stands a little aside, so that those at one place can be told apart.
    beside = (each + rng.uniform(-0.12, 0.12) for each in corner)
    fix = Fix(*place(*beside), unit.accuracy_m)
    return Stage(status, lasts_s, lambda _: fix)


def _call(unit: Unit, number: int, rng: random.Random) -> Iterator[Stage]:
    station, scene = STATIONS[unit.group][1], HOSPITAL
    while min(len(ways_from(each)[scene]) for each in (station, HOSPITAL)) < _LEAST_BLOCKS:
        scene = rng.choice(CORNERS)
    way, speed_kmh, accuracy_m = ways_from(station)[scene], unit.speed_kmh, unit.accuracy_m
    is_patrol = unit.group == "police" and number % 2 == 0
    yield _driving(FREE if is_patrol else RESPONDING, way, speed_kmh, accuracy_m)
    if not is_patrol:
        yield standing(unit, scene, ON_SCENE, rng.uniform(120, 240), rng)
    if unit.group == "medical":
        yield _driving(COMMITTED, ways_from(HOSPITAL)[scene][::-1], speed_kmh, accuracy_m)
        way = ways_from(station)[HOSPITAL]
    yield _driving(FREE, way[::-1], speed_kmh, accuracy_m)
    yield standing(unit, station, AT_STATION, rng.uniform(40, 120), rng)


# A large fleet shares its drives, which keeps its start quick.
@cache
def _driving(status: int, way: tuple[Corner, ...], speed_kmh: float, accuracy_m: float) -> Stage:
    route = [place(*corner) for corner in way]
    return Stage(status, driving_time_s(route, speed_kmh), drive(route, speed_kmh, 0, accuracy_m))
