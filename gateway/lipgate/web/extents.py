"""The box around what a client may see, to which a GIS zooms."""

import math
from collections.abc import AsyncIterator

from lipgate.core.api import Api, Client
from lipgate.model.areas import Bounds
from lipgate.model.searches import Search
from lipgate.plugin import paced

WORLD: Bounds = (-180, -90, 180, 90)

_LEAST_M_A_DEGREE = 110_000


async def box_around(boxes: AsyncIterator[Bounds]) -> Bounds:
    """Without a box it is the whole world, since the first radio may appear anywhere."""
    west, south, east, north = math.inf, math.inf, -math.inf, -math.inf
    async for left, bottom, right, top in boxes:
        west, south = min(west, left), min(south, bottom)
        east, north = max(east, right), max(north, top)
    if west > east:
        return WORLD
    if west < -180 or east > 180:
        west, east = -180, 180
    return west, max(south, -90), east, min(north, 90)


def _box(longitude: float, latitude: float, radius_m: float) -> Bounds:
    up = radius_m / _LEAST_M_A_DEGREE
    across = up / math.cos(math.radians(min(abs(latitude) + up, 90)))
    return longitude - across, latitude - up, longitude + across, latitude + up


async def fleet_extent(api: Api, client: Client, *, with_accuracy: bool = False) -> Bounds:
    return await box_around(
        _box(fix.longitude or 0, fix.latitude or 0, (fix.accuracy_m or 0) * with_accuracy)
        async for state in api.searches.states(client, Search())
        if (fix := state.position)
    )


async def zones_extent(api: Api) -> Bounds:
    return await box_around(zone.bounds async for zone in paced(api.searches.zones))
