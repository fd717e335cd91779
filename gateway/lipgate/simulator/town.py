"""The demo's made-up town: its roads, its stations, and the ways between them.

The town is laid out on a grid of blocks. `place` bends that grid, and puts it on the globe.
"""

import heapq
import math
from functools import cache
from itertools import pairwise

from .fleet import BERLIN

Corner = tuple[int, int]
"""A corner of a block, counted east and north from the town's south-west."""

WIDTH, HEIGHT = 18, 12
STATIONS: dict[str, tuple[str, Corner]] = {
    "fire": ("Fire station", (3, 10)),
    "medical": ("Ambulance station", (7, 3)),
    "police": ("Police station", (15, 8)),
}
"""Each group's station, with its name."""
HOSPITAL: Corner = (13, 3)

_BLOCK_M, _DEGREE_M = 370, 111_200
_ROAD_EVERY = 3

ROADS: list[list[Corner]] = [
    *([(x, y) for x in range(WIDTH + 1)] for y in range(0, HEIGHT + 1, _ROAD_EVERY)),
    *([(x, y) for y in range(HEIGHT + 1)] for x in range(0, WIDTH + 1, _ROAD_EVERY)),
    [(step, step) for step in range(HEIGHT + 1)],
    [(WIDTH - step, 3 + step) for step in range(4)],
]
"""The main roads. They meet where they share a corner."""
CORNERS = sorted({corner for road in ROADS for corner in road})

_LEGS = [leg for road in ROADS for way in (road, road[::-1]) for leg in pairwise(way)]
_NEIGHBOURS = {corner: [b for a, b in _LEGS if a == corner] for corner in CORNERS}


def place(x: float, y: float) -> tuple[float, float]:
    """The longitude and latitude of a point of the grid."""
    east = x - WIDTH / 2 + 0.55 * math.sin(y / 2.6 + x / 7) + 0.06 * (y - HEIGHT / 2)
    north = y - HEIGHT / 2 + 0.5 * math.sin(x / 3.1 + 1 - y / 8)
    longitude, latitude = BERLIN
    shrink = math.cos(math.radians(latitude))
    return (
        round(longitude + east * _BLOCK_M / _DEGREE_M / shrink, 6),
        round(latitude + north * _BLOCK_M / _DEGREE_M, 6),
    )


@cache
def ways_from(start: Corner) -> dict[Corner, tuple[Corner, ...]]:
    """The shortest way by road to each corner."""
    found: dict[Corner, tuple[Corner, ...]] = {}
    waiting: list[tuple[float, tuple[Corner, ...]]] = [(0, (start,))]
    while waiting:
        length, way = heapq.heappop(waiting)
        if (end := way[-1]) not in found:
            found[end] = way
            for onward in _NEIGHBOURS[end]:
                heapq.heappush(waiting, (length + math.dist(end, onward), (*way, onward)))
    return found
