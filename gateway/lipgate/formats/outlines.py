"""A position's uncertainty as polygons on the ellipsoid, cut at the antimeridian (RFC 7946)."""

import math
from collections.abc import Iterable
from functools import lru_cache

import shapely
from geographiclib.geodesic import Geodesic
from shapely import MultiPolygon, Polygon, affinity
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from .shapes import ArcBand, Circle, Ellipse, Shape

Bounds = tuple[float, float, float, float]
"""West, south, east and north."""
Spoke = tuple[float, float]
"""A bearing in degrees and a distance in metres, from the centre."""

_CORNERS, _RADIAL_STEPS = 48, 4
# A larger outline could cover both poles, and would be useless anyway.
_MOST_M = 5_000_000
_SMALL_M, _POLAR_DEG = 10_000, 75
_LEAST_M_A_DEGREE = 110_000
_SLIVER_DEG2 = 1e-9


def _max_radius_m(shape: Shape) -> float:
    match shape:
        case Circle(radius_m) | Ellipse(radius_m, _, _) | ArcBand(_, radius_m, _, _):
            return radius_m
    return 0


def has_outline(shape: Shape) -> bool:
    return 0 < _max_radius_m(shape) <= _MOST_M


def outline(longitude: float, latitude: float, shape: Shape) -> MultiPolygon:
    """The shape must pass `has_outline`. Outer rings wind anticlockwise."""
    # Small outlines are cached for each 0.01° of latitude. The error is 1 part in 3,000.
    is_common = _max_radius_m(shape) <= _SMALL_M and abs(latitude) < _POLAR_DEG
    model_latitude = round(latitude, 2) if is_common else latitude
    area, (west, _, east, _) = _cached_outline(model_latitude, shape)
    shift = (longitude, latitude - model_latitude)
    if west + longitude < -180 or east + longitude > 180:
        area, shift = _polygons(_wrap_longitudes(affinity.translate(area, *shift))), (0, 0)
    rounded = shapely.transform(area, lambda points: (points + shift).round(7))
    # Rounding to a centimetre can fold a sliver, or turn it over.
    if rounded.is_valid and rounded.area > _SLIVER_DEG2:
        return rounded
    return _polygons(rounded.buffer(0))


def touches(longitude: float, latitude: float, shape: Shape, box: Bounds) -> bool:
    """Whether the outline intersects the box. It is computed only near an edge of the box."""
    west, south, east, north = box
    up = (_max_radius_m(shape) + 1) / _LEAST_M_A_DEGREE
    if latitude + up < south or latitude - up > north:
        return False
    if (furthest := abs(latitude) + up) < 90:
        across = up / math.cos(math.radians(furthest))
        left, right = longitude - across, longitude + across
        if west <= left and right <= east and south <= latitude - up and latitude + up <= north:
            return True
        if left > -180 and right < 180 and (right < west or left > east):
            return False
    return outline(longitude, latitude, shape).intersects(shapely.box(*box))


@lru_cache(maxsize=8192)
def _cached_outline(latitude: float, shape: Shape) -> tuple[MultiPolygon, Bounds]:
    area = _polygons(_at(latitude, shape))
    return area, area.bounds


def _polygons(area: BaseGeometry) -> MultiPolygon:
    parts = shapely.get_parts(area)
    return MultiPolygon([orient(part) for part in parts if isinstance(part, Polygon)])


def _wrap_longitudes(area: BaseGeometry) -> BaseGeometry:
    copies = shapely.union_all([affinity.translate(area, turn) for turn in (-360, 0, 360)])
    return copies.intersection(shapely.box(-180, -90, 180, 90))


def _at(latitude: float, shape: Shape) -> BaseGeometry:
    """The outline of the shape, centred on longitude 0."""
    match shape:
        case Ellipse(major, minor, angle):
            turns = (math.tau * step / _CORNERS for step in range(_CORNERS))
            points = ((major * math.cos(t), max(minor, 1) * math.sin(t)) for t in turns)
            spokes = ((angle + math.degrees(math.atan2(y, x)), math.hypot(x, y)) for x, y in points)
            return _ring(latitude, spokes)
        case ArcBand(inner, outer, start, opening):
            # A band without width would be no polygon.
            inner = max(min(inner, outer - 1), 0)
            if opening < 360:
                return _ring(latitude, _sector(inner, outer, start, opening))
            disc = _at(latitude, Circle(outer))
            return disc.difference(_at(latitude, Circle(inner))) if inner else disc
    return _ring(latitude, _arc(_max_radius_m(shape), 0, 360)[:-1])


def _arc(radius_m: float, start: float, opening: float) -> list[Spoke]:
    steps = math.ceil(_CORNERS * opening / 360)
    return [(start + opening * step / steps, radius_m) for step in range(steps + 1)]


def _sector(inner: float, outer: float, start: float, opening: float) -> list[Spoke]:
    between = [inner + (outer - inner) * step / _RADIAL_STEPS for step in range(1, _RADIAL_STEPS)]
    return [
        *_arc(outer, start, opening),
        *((start + opening, radius_m) for radius_m in reversed(between)),
        *(reversed(_arc(inner, start, opening)) if inner else [(start, 0)]),
        *((start, radius_m) for radius_m in between),
    ]


def _ring(latitude: float, spokes: Iterable[Spoke]) -> BaseGeometry:
    ends = [Geodesic.WGS84.Direct(latitude, 0, *spoke) for spoke in spokes]
    points = [(ends[0]["lon2"], ends[0]["lat2"])]
    for end in [*ends[1:], ends[0]]:
        turns = round((points[-1][0] - end["lon2"]) / 360)
        points.append((end["lon2"] + 360 * turns, end["lat2"]))
    if abs(points[-1][0] - points[0][0]) < 180:
        return shapely.make_valid(Polygon(points))
    # The ring encloses a pole.
    pole = math.copysign(90, latitude)
    points += [(points[-1][0], pole), (points[0][0], pole)]
    return _wrap_longitudes(shapely.make_valid(Polygon(points)))
