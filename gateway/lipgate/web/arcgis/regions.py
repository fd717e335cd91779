"""The envelope or polygon within which a query looks for radios."""

import math
from collections.abc import Callable
from typing import Any

import shapely

from lipgate.model.areas import MAX_VERTICES

from .references import CORNERS, WGS84, Reference

Region = Callable[[float, float], bool]
"""Whether it holds a longitude and latitude."""

_MOST_RINGS = 100


def region(geometry: Any, reference: Reference | None) -> Region:
    """`geometry` is Esri's JSON, or the four numbers of an envelope. Raises `ValueError`."""
    if isinstance(geometry, str):
        geometry = dict(zip(CORNERS, geometry.split(","), strict=False))
    if not isinstance(geometry, dict) or not ("ymax" in geometry or "rings" in geometry):
        raise ValueError("only an envelope or a polygon is supported")
    own = geometry.get("spatialReference")
    system = Reference.named(own) if own else reference or WGS84
    try:
        holds = _polygon(geometry["rings"]) if "rings" in geometry else _envelope(geometry)
    except (KeyError, TypeError, OverflowError, shapely.errors.ShapelyError):
        raise ValueError("its coordinates are not complete") from None

    def holds_place(longitude: float, latitude: float) -> bool:
        # A map that was panned across the antimeridian asks for longitudes beyond 180.
        turns = (longitude, longitude + 360, longitude - 360)
        return any(holds(*system.from_degrees(each, latitude)) for each in turns)

    return holds_place


def _envelope(corners: dict[str, Any]) -> Region:
    west, south, east, north = numbers = [float(corners[name]) for name in CORNERS]
    if any(map(math.isnan, numbers)) or west > east or south > north:
        raise ValueError("an envelope runs from xmin and ymin up to xmax and ymax")
    return lambda x, y: west <= x <= east and south <= y <= north


def _polygon(rings: Any) -> Region:
    if not 0 < len(rings) <= _MOST_RINGS or sum(map(len, rings)) > MAX_VERTICES:
        raise ValueError(f"a polygon has up to {_MOST_RINGS} rings and {MAX_VERTICES} vertices")
    parts = [shapely.Polygon([point[:2] for point in ring]) for ring in rings]
    shapely.prepare(parts)
    is_near = _envelope(dict(zip(CORNERS, shapely.total_bounds(parts), strict=True)))
    # A point in a hole lies in two rings.
    return lambda x, y: is_near(x, y) and bool(shapely.intersects_xy(parts, x, y).sum() % 2)
