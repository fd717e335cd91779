"""Areas as clients give them, and how far a position lies from their border."""

import math
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import shapely
from geographiclib.geodesic import Geodesic
from pydantic import BeforeValidator, ConfigDict, Field, model_validator
from shapely.geometry.base import BaseGeometry

from .crs import check_crs
from .requests import Coordinates, Request

MAX_VERTICES = 10_000

# A mesh of parts with the most vertices stays under this many pairs of neighbouring edges.
_MOST_EDGE_PAIRS = 300_000
_METRES_PER_DEGREE = 111_195
# A distance on the sphere is within this share of the distance on the ellipsoid.
_SPHERE_ERROR = 0.006
ECCENTRICITY_2 = Geodesic.WGS84.f * (2 - Geodesic.WGS84.f)

Bounds = tuple[float, float, float, float]
"""West, south, east and north."""

Ring = Annotated[list[Coordinates], Field(min_length=4, max_length=MAX_VERTICES)]
Rings = Annotated[list[Ring], Field(min_length=1)]


def distance_m(longitude: float, latitude: float, to_longitude: float, to_latitude: float) -> float:
    east, north = to_longitude - longitude, to_latitude - latitude
    if abs(east) < 0.1 and abs(north) < 0.1:
        # This close, the plane that touches the ellipsoid is right to 1 cm, and 50 times as quick.
        middle = math.radians(latitude + north / 2)
        scale = 1 - ECCENTRICITY_2 * math.sin(middle) ** 2
        degrees = math.hypot(east * math.cos(middle), north * (1 - ECCENTRICITY_2) / scale)
        return float(Geodesic.WGS84.a * math.radians(degrees) / math.sqrt(scale))
    line = Geodesic.WGS84.Inverse(latitude, longitude, to_latitude, to_longitude, Geodesic.DISTANCE)
    return float(line["s12"])


def is_near(
    longitude: float, latitude: float, to_longitude: float, to_latitude: float, metres: float
) -> bool:
    # A sphere is far quicker, so the ellipsoid settles only the close cases.
    here, there = math.radians(latitude), math.radians(to_latitude)
    across = math.sin(math.radians(to_longitude - longitude) / 2) ** 2
    haversine = math.sin((there - here) / 2) ** 2 + math.cos(here) * math.cos(there) * across
    apart_m = math.degrees(2 * math.asin(min(1, math.sqrt(haversine)))) * _METRES_PER_DEGREE
    if abs(apart_m - metres) <= apart_m * _SPHERE_ERROR:
        apart_m = distance_m(longitude, latitude, to_longitude, to_latitude)
    return apart_m <= metres


class Circle(Request):
    type: Literal["Circle", "Point"]
    coordinates: Coordinates
    radius_m: float = Field(gt=0, le=1_000_000)

    @property
    def half_width_m(self) -> float:
        return self.radius_m

    @cached_property
    def bounds(self) -> Bounds:
        """A circle over a pole or the antimeridian takes all longitudes."""
        longitude, latitude = self.coordinates[:2]
        degrees = self.radius_m * (1 + _SPHERE_ERROR) / _METRES_PER_DEGREE
        width = degrees / max(math.cos(math.radians(min(abs(latitude) + degrees, 90))), 1e-9)
        west, east = (
            (-180, 180) if abs(longitude) + width > 180 else (longitude - width, longitude + width)
        )
        return west, latitude - degrees, east, latitude + degrees

    def contains(self, longitude: float, latitude: float) -> bool:
        centre = self.coordinates
        return is_near(longitude, latitude, centre[0], centre[1], self.radius_m)

    def depth_m(self, longitude: float, latitude: float) -> float:
        """How far inside the border the point is; negative outside."""
        return self.radius_m - distance_m(longitude, latitude, *self.coordinates[:2])


def _merged(parts: list[shapely.Polygon]) -> BaseGeometry:
    """One shape without inner borders, from parts that may adjoin or overlap."""
    whole = parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
    if whole.is_valid:
        return whole
    for part in parts:
        if not part.is_valid:
            raise ValueError(f"the polygon is not valid: {shapely.is_valid_reason(part)}")
    _refuse_tangle(parts)
    merged = shapely.union_all(parts)
    if shapely.get_num_coordinates(merged) > MAX_VERTICES:
        raise ValueError(
            f"an area may have {MAX_VERTICES} vertices, also once its parts are merged"
        )
    return merged


def _refuse_tangle(parts: list[shapely.Polygon]) -> None:
    """Edges that all cross each other would merge into millions of vertices."""
    rings = [ring for part in parts for ring in (part.exterior, *part.interiors)]
    edges = [shapely.LineString(edge) for ring in rings for edge in pairwise(ring.coords)]
    tree, pairs = shapely.STRtree(edges), 0
    for edge in edges:
        pairs += len(tree.query(edge))
        if pairs > _MOST_EDGE_PAIRS:
            raise ValueError("the parts overlap in too many places; merge them into one polygon")


class _Outline(Request):
    """Edges are straight in longitude and latitude, as in GeoJSON."""

    model_config = ConfigDict(extra="ignore")

    def polygons(self) -> list[Rings]:
        raise NotImplementedError

    @cached_property
    def _shape(self) -> BaseGeometry:
        flat = [[[p[:2] for p in ring] for ring in rings] for rings in self.polygons()]
        shape = _merged([shapely.Polygon(rings[0], rings[1:]) for rings in flat])
        shapely.prepare(shape)
        return shape

    @cached_property
    def _longitude_scale(self) -> float:
        """A degree of longitude here, in degrees of latitude."""
        _, south, _, north = self._shape.bounds
        return max(math.cos(math.radians((south + north) / 2)), 1e-6)

    @cached_property
    def _scaled(self) -> BaseGeometry:
        return shapely.transform(self._shape, lambda points: points * (self._longitude_scale, 1))

    @cached_property
    def _border(self) -> BaseGeometry:
        border = self._scaled.boundary
        shapely.prepare(border)
        return border

    @model_validator(mode="after")
    def _is_an_area(self) -> Self:
        rings = [ring for rings in self.polygons() for ring in rings]
        if sum(map(len, rings)) > MAX_VERTICES:
            raise ValueError(f"an area may have {MAX_VERTICES} vertices")
        edges = (pair for ring in rings for pair in pairwise(ring))
        if any(180 < abs(start[0] - end[0]) < 360 for start, end in edges):
            raise ValueError("an edge spans more than 180°; cut the area at the antimeridian")
        _ = self._shape  # Building the shape checks it.
        return self

    @cached_property
    def half_width_m(self) -> float:
        """Area over perimeter: half the width of a strip, and half the radius of a disc."""
        return self._scaled.area / self._scaled.length * _METRES_PER_DEGREE

    def depth_m(self, longitude: float, latitude: float) -> float:
        """How far inside the border the point is; negative outside."""
        point = shapely.points((longitude * self._longitude_scale, latitude))
        x, y = shapely.get_coordinates(shapely.shortest_line(self._border, point))[0].tolist()
        metres = distance_m(longitude, latitude, x / self._longitude_scale, y)
        return metres if self.contains(longitude, latitude) else -metres

    @cached_property
    def bounds(self) -> Bounds:
        return self._shape.bounds

    @cached_property
    def _inner_and_outer_circle(self) -> tuple[float, float, float, float]:
        """The x and y of a common centre, and the radii of circles inside and around the area."""
        centre = self._scaled.centroid
        if not self._scaled.contains(centre):
            centre = self._scaled.point_on_surface()
        inner = shapely.distance(self._border, centre)
        outer = shapely.hausdorff_distance(self._border, centre)
        return centre.x, centre.y, float(inner), float(outer)

    def contains(self, longitude: float, latitude: float) -> bool:
        # A call into shapely costs ten times as much as any of these tests.
        west, south, east, north = self.bounds
        if not (west <= longitude <= east and south <= latitude <= north):
            return False
        x, y, inner, outer = self._inner_and_outer_circle
        apart = math.hypot(longitude * self._longitude_scale - x, latitude - y)
        if apart < inner:
            return True
        return apart <= outer and bool(shapely.contains_xy(self._shape, longitude, latitude))


class Polygon(_Outline):
    type: Literal["Polygon"]
    coordinates: Rings

    def polygons(self) -> list[Rings]:
        return [self.coordinates]


class MultiPolygon(_Outline):
    type: Literal["MultiPolygon"]
    coordinates: Annotated[list[Rings], Field(min_length=1)]

    def polygons(self) -> list[Rings]:
        return self.coordinates


def _unwrap(value: Any) -> Any:
    """A drawing tool saves its one polygon inside a Feature, inside a collection."""
    if isinstance(value, dict) and value.get("type") == "FeatureCollection":
        check_crs(value.get("crs"))
        features = value.get("features")
        if not isinstance(features, list) or len(features) != 1:
            raise ValueError("a FeatureCollection must hold exactly one area")
        value = features[0]
    if isinstance(value, dict) and value.get("type") == "Feature":
        check_crs(value.get("crs"))
        value = value.get("geometry") or {}
    if isinstance(value, dict) and "crs" in value:
        check_crs(value["crs"])
        return {key: each for key, each in value.items() if key != "crs"}
    return value


Area = Annotated[
    Circle | Polygon | MultiPolygon, Field(discriminator="type"), BeforeValidator(_unwrap)
]
