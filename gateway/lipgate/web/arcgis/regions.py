"""The envelope or polygon within which a query looks for radios."""

from collections.abc import Callable, Iterable
from typing import Any

import shapely

from lipgate.model.areas import MAX_VERTICES

from .references import CORNERS, WEB_MERCATOR, WGS84, Reference

Region = Callable[[float, float], bool]
"""Whether it holds a longitude and latitude."""

_MOST_RINGS = 100
# A map's view can be several worlds wide. Anything farther is metres that were sent as degrees.
_FARTHEST = {WGS84: 3600.0, WEB_MERCATOR: 1e9}


def region(geometry: Any, reference: Reference | None) -> Region:
    """`geometry` is Esri's JSON, or the four numbers of an envelope. Raises `ValueError`."""
    if isinstance(geometry, str):
        geometry = dict(zip(CORNERS, geometry.split(","), strict=False))
    if not isinstance(geometry, dict) or not ("ymax" in geometry or "rings" in geometry):
        raise ValueError("only an envelope or a polygon is supported")
    own = geometry.get("spatialReference")
    system = Reference.named(own) if own else reference or WGS84
    holds = (_polygon if "rings" in geometry else _envelope)(geometry, _FARTHEST[system])

    def holds_place(longitude: float, latitude: float) -> bool:
        # A map that was panned across the antimeridian asks for longitudes beyond 180.
        turns = (longitude, longitude + 360, longitude - 360)
        return any(holds(*system.from_degrees(each, latitude)) for each in turns)

    return holds_place


def _numbers(given: Iterable[Any], farthest: float) -> list[float]:
    try:
        numbers = list(map(float, given))
    except (ValueError, TypeError):
        raise ValueError("a coordinate is missing, or is not a number") from None
    if not all(abs(each) <= farthest for each in numbers):
        raise ValueError("a coordinate is too large for its system, which inSR names")
    return numbers


def _envelope(corners: dict[str, Any], farthest: float) -> Region:
    west, south, east, north = _numbers(map(corners.get, CORNERS), farthest)
    if west > east or south > north:
        raise ValueError("an envelope runs from xmin and ymin up to xmax and ymax")
    return lambda x, y: west <= x <= east and south <= y <= north


def _polygon(geometry: dict[str, Any], farthest: float) -> Region:
    try:
        rings = [[(x, y) for x, y, *_ in ring] for ring in geometry["rings"]]
    except (ValueError, TypeError):
        rings = []
    if min(map(len, rings), default=0) < 4:
        raise ValueError("rings is a list of rings, each with four or more points of x and y")
    if len(rings) > _MOST_RINGS or sum(map(len, rings)) > MAX_VERTICES:
        raise ValueError(f"a polygon has up to {_MOST_RINGS} rings and {MAX_VERTICES} vertices")
    parts = [shapely.Polygon([_numbers(point, farthest) for point in ring]) for ring in rings]
    shapely.prepare(parts)
    is_near = _envelope(dict(zip(CORNERS, shapely.total_bounds(parts), strict=True)), farthest)
    # A hole winds the other way round than the ring around it, and so cancels it.
    windings = [1 if part.exterior.is_ccw else -1 for part in parts]
    return lambda x, y: is_near(x, y) and bool(shapely.intersects_xy(parts, x, y) @ windings)
