"""Finding the radios that are nearest to a place."""

from collections.abc import Container, Sequence
from itertools import islice
from typing import cast

import numpy as np
from numpy.typing import NDArray

from lipgate.model import Position
from lipgate.model.areas import ECCENTRICITY_2, distance_m
from lipgate.plugin import paced

from .filters import RadioFilter
from .radio import Radio

_AT_ONCE = 10_000

Found = tuple[float, Radio, Position]
"""A distance in metres, the radio, and its fix."""


def _in_space(
    longitudes: Sequence[float | None], latitudes: Sequence[float | None]
) -> NDArray[np.float64]:
    """Points on the ellipsoid, as x, y and z in units of its major axis."""
    east, north = np.radians(np.array([longitudes, latitudes], dtype=float))
    radius = 1 / np.sqrt(1 - ECCENTRICITY_2 * np.sin(north) ** 2)
    level, z = radius * np.cos(north), radius * (1 - ECCENTRICITY_2) * np.sin(north)
    return np.stack([level * np.cos(east), level * np.sin(east), z])


async def nearest(
    radios: RadioFilter, statuses: Container[int | None] | None, place: list[float], limit: int
) -> list[Found]:
    """Up to `limit` radios, nearest first.

    A geodesic is slow to compute. So the radios are chosen by the straight line through the earth,
    which gives nearly the same order, and only the chosen ones get their geodesic.
    """
    states, origin = await radios.fleet.all_states(), _in_space(place[:1], place[1:2])
    best: list[Found] = []
    async for start in paced(range(0, len(states), _AT_ONCE)):
        some = [
            each
            for each in states[start : start + _AT_ONCE]
            if each.position and (statuses is None or each.unit_status in statuses)
        ]
        fixes = cast(list[Position], [each.position for each in some])
        points = _in_space([fix.longitude for fix in fixes], [fix.latitude for fix in fixes])
        chords = ((points - origin) ** 2).sum(axis=0)
        wanted = (at for at in np.argsort(chords).tolist() if some[at].radio in radios)
        best += [(float(chords[at]), some[at], fixes[at]) for at in islice(wanted, limit)]
        best = sorted(best, key=_rank)[:limit]
    found = [
        (distance_m(place[0], place[1], fix.longitude or 0, fix.latitude or 0), state, fix)
        async for _, state, fix in paced(best)
    ]
    return sorted(found, key=_rank)


def _rank(found: Found) -> tuple[float, str]:
    return found[0], found[1].radio
