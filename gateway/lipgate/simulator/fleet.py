"""A ready-made fleet."""

import random

from .movement import patrol
from .radio import SimulatedRadio

BERLIN = (13.405, 52.52)


def patrolling_fleet(
    ssis: range, interval_s: float, now: float, centre: tuple[float, float] = BERLIN
) -> list[SimulatedRadio]:
    """A radio keeps its route from run to run. First reports are spread over at most 2 s."""
    return [
        SimulatedRadio(
            ssi,
            patrol(*centre, random.Random(ssi)),
            interval_s,
            next_report=now + min(interval_s, 2) * index / len(ssis),
        )
        for index, ssi in enumerate(ssis)
    ]
