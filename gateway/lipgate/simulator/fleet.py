"""Ready-made fleets."""

import random
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from lipgate import lip

from .habits import manners_of
from .manners import Manners
from .movement import Fix, Track, drive, patrol
from .radio import SERVER, SimulatedRadio

BERLIN = (13.405, 52.52)

_PROGRAMMED = (
    lip.Trigger(type=lip.TriggerType.EMERGENCY),
    lip.Trigger(type=lip.TriggerType.POWER_ON),
    lip.Trigger(type=lip.TriggerType.POWER_OFF),
)


class Unit(NamedTuple):
    name: str
    group: str
    speed_kmh: float
    accuracy_m: float


_UNITS = (
    Unit("Engine", "fire", 36, 8),
    Unit("Ambulance", "medical", 42, 8),
    Unit("Patrol", "police", 32, 8),
    Unit("Ladder", "fire", 30, 8),
    Unit("Medic", "medical", 44, 8),
    Unit("Foot patrol", "police", 5, 100),
)
UNDERGROUND = 5
"""The index of the city fleet's radio that never has a fix."""
_PARKED_EVERY = 8
CITY_HABITS = {
    8: "refuses_add",
    9: "local_time",
    11: "repeats_fix",
    13: "only_immediate",
    16: "coarse",
}
"""By index. The first radios have none, since a new user tries those first."""

# Roughly the main roads, as longitude and latitude. They meet where they share a point.
# fmt: off
_ROADS = (
    [(13.3501, 52.5145), (13.3770, 52.5162), (13.3889, 52.5170), (13.3987, 52.5176),
     (13.4045, 52.5202), (13.4165, 52.5273), (13.4243, 52.5390)],
    [(13.3830, 52.5308), (13.3870, 52.5270), (13.3889, 52.5170), (13.3900, 52.5103),
     (13.3915, 52.4985)],
    [(13.3501, 52.5145), (13.3520, 52.5063), (13.3690, 52.5068), (13.3765, 52.5096),
     (13.3900, 52.5103), (13.4020, 52.5113), (13.4090, 52.5167), (13.4170, 52.5218),
     (13.4335, 52.5362)],
    [(13.3870, 52.5270), (13.4013, 52.5298), (13.4165, 52.5273), (13.4320, 52.5230),
     (13.4470, 52.5262)],
    [(13.4170, 52.5218), (13.4283, 52.5186), (13.4540, 52.5158)],
    [(13.4013, 52.5298), (13.4122, 52.5412), (13.4243, 52.5390), (13.4335, 52.5362),
     (13.4470, 52.5262), (13.4540, 52.5158), (13.4465, 52.5028), (13.4415, 52.5009),
     (13.4285, 52.4992), (13.4182, 52.4990), (13.3915, 52.4985), (13.3765, 52.5096),
     (13.3770, 52.5162), (13.3690, 52.5262), (13.3830, 52.5308)],
    [(13.4020, 52.5113), (13.4107, 52.5036), (13.4285, 52.4992)],
    [(13.4107, 52.5036), (13.4180, 52.5150), (13.4283, 52.5186), (13.4320, 52.5230)],
)
# fmt: on
_LEGS = [leg for road in _ROADS for way in (road, road[::-1]) for leg in pairwise(way)]
_NEIGHBOURS = {junction: [b for a, b in _LEGS if a == junction] for junction, _ in _LEGS}
_JUNCTIONS = list(_NEIGHBOURS)


def patrolling_fleet(
    ssis: range,
    interval_s: float,
    now: float,
    centre: tuple[float, float] = BERLIN,
    *,
    server: int = SERVER,
    manners: Mapping[int, Manners] | None = None,
) -> list[SimulatedRadio]:
    """A radio keeps its route from run to run. First beacons are spread over at most 2 s.

    An interval of 0 is no beacon. `manners` is by SSI.
    """
    tracks = {ssi: patrol(*centre, random.Random(ssi)) for ssi in ssis}
    return _fleet(tracks, manners or {}, interval_s, now, server)


def city_fleet(ssis: range, interval_s: float, now: float) -> list[SimulatedRadio]:
    """The units that `unit` names, on the main roads of Berlin."""
    tracks = {ssi: _city_track(index) for index, ssi in enumerate(ssis)}
    manners = {ssis.start + index: manners_of(name) for index, name in CITY_HABITS.items()}
    return _fleet(tracks, manners, interval_s, now, SERVER)


def unit(index: int) -> Unit:
    """The kind of a city fleet's radio, with its own number in the name."""
    number, kind = divmod(index, len(_UNITS))
    return _UNITS[kind]._replace(name=f"{_UNITS[kind].name} {number + 1}")


def _city_track(index: int) -> Track:
    if index == UNDERGROUND:
        return lambda _: None
    rng, kind = random.Random(index), unit(index)
    route = [_JUNCTIONS[index * 11 % len(_JUNCTIONS)]]
    if index % _PARKED_EVERY == _PARKED_EVERY - 1:
        return lambda _: Fix(*route[0], kind.accuracy_m)
    while len(route) < 12 and (onward := [j for j in _NEIGHBOURS[route[-1]] if j not in route]):
        route.append(rng.choice(onward))
    speed_kmh = kind.speed_kmh * rng.uniform(0.85, 1.15)
    return drive(route + route[-2::-1], speed_kmh, rng.uniform(0, 10_000), kind.accuracy_m)


def _fleet(
    tracks: Mapping[int, Track],
    manners: Mapping[int, Manners],
    interval_s: float,
    now: float,
    server: int,
) -> list[SimulatedRadio]:
    usual, radios = Manners(), []
    for index, (ssi, track) in enumerate(tracks.items()):
        own = manners.get(ssi, usual)
        radio = SimulatedRadio(
            ssi,
            track,
            now=now,
            server=server,
            # Only a radio without triggers can show how it lists none.
            programmed=() if own.marks_empty_list else _PROGRAMMED,
            beacon_s=interval_s or None,
            manners=own,
            first_beacon=now + min(interval_s, 2) * index / len(tracks),
        )
        radios.append(radio)
    return radios
