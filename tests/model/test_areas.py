"""The quick tests of areas, against geographiclib and shapely."""

import random

import pytest
from geographiclib.geodesic import Geodesic
from shapely.geometry import Point, shape

from lipgate.model.areas import Circle, MultiPolygon, distance_m


def towards(longitude, latitude, heading, metres):
    end = Geodesic.WGS84.Direct(latitude, longitude, heading, metres)
    return end["lon2"], end["lat2"]


def test_a_short_distance_is_right_to_a_centimetre():
    rng = random.Random(1)
    for _ in range(2000):
        start, metres = (rng.uniform(-180, 180), rng.uniform(-90, 90)), rng.uniform(0, 16_000)
        end = towards(*start, rng.uniform(0, 360), metres)
        assert distance_m(*start, *end) == pytest.approx(metres, abs=0.01)


@pytest.mark.parametrize("centre", [[13.4, 52.5], [0, 0], [179.99, -17], [-60, 89.5]])
@pytest.mark.parametrize("radius_m", [30, 5000, 1_000_000])
def test_a_circle_and_its_bounds_hold_what_is_a_metre_inside(centre, radius_m):
    circle = Circle(type="Circle", coordinates=centre, radius_m=radius_m)
    west, south, east, north = circle.bounds
    for heading in range(0, 360, 5):
        longitude, latitude = towards(*centre, heading, radius_m - 1)
        assert circle.contains(longitude, latitude)
        assert west <= longitude <= east and south <= latitude <= north
        assert not circle.contains(*towards(*centre, heading, radius_m + 1))


SQUARE = [[13, 52], [14, 52], [14, 53], [13, 53], [13, 52]]
HOLE = [[13.3, 52.3], [13.7, 52.3], [13.7, 52.7], [13.3, 52.7], [13.3, 52.3]]
TRIANGLE = [[14.2, 52], [15, 52.1], [14.5, 53], [14.2, 52]]


@pytest.mark.parametrize(
    "parts", [[[SQUARE]], [[SQUARE, HOLE]], [[TRIANGLE]], [[HOLE], [TRIANGLE]]]
)
def test_a_polygon_holds_the_points_that_shapely_finds_in_it(parts):
    geometry, rng = {"type": "MultiPolygon", "coordinates": parts}, random.Random(1)
    area, expected = MultiPolygon(**geometry), shape(geometry)
    for _ in range(3000):
        point = rng.uniform(12.9, 15.1), rng.uniform(51.9, 53.1)
        assert area.contains(*point) == expected.contains(Point(point))
