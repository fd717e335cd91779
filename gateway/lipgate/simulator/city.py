"""The demo's fleet: named units that work their shifts in the made-up town."""

import random
from collections.abc import Mapping
from dataclasses import replace

from lipgate import lip

from .fleet import fleet_on
from .habits import manners_of
from .radio import SERVER, SimulatedRadio
from .shifts import AT_STATION, FREE, OUT_OF_SERVICE, Shift, Stage, Unit, calls, standing
from .town import CORNERS, STATIONS

_UNITS = (
    Unit("Engine", "fire", 36, 8),
    Unit("Ambulance", "medical", 42, 8),
    Unit("Patrol", "police", 32, 8),
    Unit("Ladder", "fire", 30, 8),
    Unit("Medic", "medical", 44, 8),
    Unit("Foot patrol", "police", 5, 100),
)
UNDERGROUND = 5
"""The index of the radio that never has a fix."""
CITY_HABITS = {
    8: "refuses_add",
    9: "local_time",
    11: "repeats_fix",
    13: "only_immediate",
    16: "coarse",
}
"""By index. The first radios have none, since a new user tries those first."""
CITY_SHAPES = {17: lip.Shape.ELLIPSE, 23: lip.Shape.ARC}
"""By index, the radios that report another shape than a point."""

_PARKED_EVERY = 8
_PARKED_STATUSES = (AT_STATION, OUT_OF_SERVICE, FREE)
_READS_AFTER_S = 2
_DAY_S = 86_400


def unit(index: int) -> Unit:
    """The kind of a radio, with its own number in the name."""
    number, kind = divmod(index, len(_UNITS))
    return _UNITS[kind]._replace(name=f"{_UNITS[kind].name} {number + 1}")


def city_shifts(ssis: range, start: float) -> dict[int, Shift]:
    """By SSI. At `start`, each run of the demo has its units at the same places."""
    return {ssi: _shift(index, start) for index, ssi in enumerate(ssis)}


def city_fleet(shifts: Mapping[int, Shift], interval_s: float, now: float) -> list[SimulatedRadio]:
    usual, manners = replace(manners_of(), reads_after_s=_READS_AFTER_S), {}
    for index, ssi in enumerate(shifts):
        manners[ssi] = usual
        if index in CITY_HABITS:
            manners[ssi] = replace(manners_of(CITY_HABITS[index]), reads_after_s=_READS_AFTER_S)
        elif index in CITY_SHAPES:
            manners[ssi] = replace(usual, shape=CITY_SHAPES[index])
    tracks = {ssi: shift.track for ssi, shift in shifts.items()}
    return fleet_on(tracks, manners, interval_s, now, SERVER)


def _shift(index: int, start: float) -> Shift:
    rng, kind = random.Random(index), unit(index)
    if index == UNDERGROUND:
        return Shift([Stage(FREE, _DAY_S, lambda _: None)], start)
    if index % _PARKED_EVERY == _PARKED_EVERY - 1:
        status = _PARKED_STATUSES[index // _PARKED_EVERY % len(_PARKED_STATUSES)]
        corner = STATIONS[kind.group][1] if status == AT_STATION else rng.choice(CORNERS)
        return Shift([standing(kind, corner, status, _DAY_S, rng)], start)
    stages = calls(kind, rng)
    if index < UNDERGROUND:
        # A new user tries these first, so they are on the road when the demo starts.
        return Shift(stages, start - stages[0].lasts_s * rng.uniform(0.3, 0.7))
    return Shift(stages, start - rng.uniform(0, sum(stage.lasts_s for stage in stages)))
