"""Ready-made fleets."""

import random
from collections.abc import Mapping

from lipgate import lip

from .manners import Manners
from .movement import Track, patrol
from .radio import SERVER, SimulatedRadio

BERLIN = (13.405, 52.52)

_PROGRAMMED = (
    lip.Trigger(type=lip.TriggerType.EMERGENCY),
    lip.Trigger(type=lip.TriggerType.POWER_ON),
    lip.Trigger(type=lip.TriggerType.POWER_OFF),
)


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
    return fleet_on(tracks, manners or {}, interval_s, now, server)


def fleet_on(
    tracks: Mapping[int, Track],
    manners: Mapping[int, Manners],
    interval_s: float,
    now: float,
    server: int,
) -> list[SimulatedRadio]:
    """A radio for each track. `tracks` and `manners` are by SSI."""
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
