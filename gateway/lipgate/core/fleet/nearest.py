"""Finding the radios that are nearest to a place."""

from collections.abc import Callable
from itertools import islice

import numpy as np
from geographiclib.geodesic import Geodesic
from numpy.typing import NDArray

from lipgate.model import Position
from lipgate.model.areas import distance_m
from lipgate.plugin import paced

from .fleet import Fleet
from .radio import Radio

_ECCENTRICITY_SQUARED = Geodesic.WGS84.f * (2 - Geodesic.WGS84.f)
_AT_ONCE = 2000

Found = tuple[float, Radio, Position]
"""A distance in metres, the radio, and its fix."""


def _in_space(longitudes: list[float], latitudes: list[float]) -> NDArray[np.float64]:
    """Points on the ellipsoid, as x, y and z in units of its major axis."""
    east, north = np.radians(longitudes), np.radians(latitudes)
    radius = 1 / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(north) ** 2)
    level, z = radius * np.cos(north), radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(north)
    return np.stack([level * np.cos(east), level * np.sin(east), z])


async def nearest(
    fleet: Fleet, longitude: float, latitude: float, limit: int, wants: Callable[[Radio], bool]
) -> list[Found]:
    """A geodesic is dear, so the radios are chosen by the straight line, which ranks them alike."""
    ids, place = list(fleet.ids()), _in_space([longitude], [latitude])
    best: list[tuple[float, Radio, Position]] = []
    async for start in paced(range(0, len(ids), _AT_ONCE)):
        states = map(fleet.get, ids[start : start + _AT_ONCE])
        fixes = [(state, state.position) for state in states if state and state.position]
        points = _in_space(
            [fix.longitude or 0 for _, fix in fixes], [fix.latitude or 0 for _, fix in fixes]
        )
        chords = ((points - place) ** 2).sum(axis=0)
        wanted = (at for at in np.argsort(chords, kind="stable").tolist() if wants(fixes[at][0]))
        best += [(float(chords[at]), fixes[at][0], fixes[at][1]) for at in islice(wanted, limit)]
        best = sorted(best, key=lambda each: each[0])[:limit]
    found = [
        (distance_m(longitude, latitude, fix.longitude or 0, fix.latitude or 0), state, fix)
        async for _, state, fix in paced(best)
    ]
    return sorted(found, key=lambda each: each[0])
