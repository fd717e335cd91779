"""A ready-made fleet."""

import random

from lipgate import lip

from .movement import patrol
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
) -> list[SimulatedRadio]:
    """A radio keeps its route from run to run. First beacons are spread over at most 2 s.

    An interval of 0 is no beacon.
    """
    return [
        SimulatedRadio(
            ssi,
            patrol(*centre, random.Random(ssi)),
            now=now,
            server=server,
            programmed=_PROGRAMMED,
            beacon_s=interval_s or None,
            first_beacon=now + min(interval_s, 2) * index / len(ssis),
        )
        for index, ssi in enumerate(ssis)
    ]
