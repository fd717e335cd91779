import math
import random

import pytest
from geographiclib.geodesic import Geodesic
from hypothesis import example, given, settings
from hypothesis import strategies as st
from shapely import Point, box

from lipgate.formats.outlines import outline, touches
from lipgate.formats.shapes import ArcBand, Circle, Ellipse


def towards(longitude, latitude, bearing, metres):
    end = Geodesic.WGS84.Direct(latitude, longitude, bearing, metres)
    return Point(end["lon2"], end["lat2"])


@pytest.mark.parametrize("centre", [(13.4, 52.504), (179.999, -60), (-180, 0), (20, 80)])
@pytest.mark.parametrize(
    ("shape", "inside", "outside", "area_m2"),
    [
        (Circle(2000), [(0, 1990), (97, 1990)], [(0, 2010), (270, 2010)], math.pi * 2000**2),
        (Ellipse(3000, 1000, 60), [(60, 2950), (240, 2950)], [(150, 1050)], math.pi * 3e6),
        (ArcBand(1000, 2000, 330, 90), [(0, 1500)], [(0, 900), (70, 1500)], math.pi * 3e6 / 4),
        (ArcBand(1000, 2000, 0, 360), [(0, 1500), (180, 1500)], [(0, 0)], math.pi * 3e6),
    ],
)
def test_an_outline_has_its_size_on_the_ground(centre, shape, inside, outside, area_m2):
    area = outline(*centre, shape)
    assert all(area.intersects(towards(*centre, *spoke)) for spoke in inside)
    assert not any(area.intersects(towards(*centre, *spoke)) for spoke in outside)
    signed_m2 = 0
    for ring in (ring for part in area.geoms for ring in (part.exterior, *part.interiors)):
        polygon = Geodesic.WGS84.Polygon()
        for longitude, latitude in ring.coords:
            polygon.AddPoint(latitude, longitude)
        signed_m2 += polygon.Compute()[2]
    assert signed_m2 == pytest.approx(area_m2, rel=0.005)


@pytest.mark.parametrize("side", [1, -1])
def test_a_circle_can_hold_a_pole(side):
    area = outline(30, 89.5 * side, Circle(200_000))
    assert area.contains(Point(-150, 89 * side)) and not area.contains(Point(-150, 88.5 * side))


LENGTHS, ANGLES = st.floats(1, 400_000), st.floats(1, 360)


@settings(max_examples=80)
@example(0.0, 0.0, ArcBand(0.0, 1.0, 2.0, 1.0))
@given(
    st.floats(-180, 180),
    st.floats(-90, 90),
    st.builds(Circle, LENGTHS)
    | st.builds(Ellipse, LENGTHS, st.floats(0, 1), ANGLES)
    | st.builds(ArcBand, st.floats(0, 500), LENGTHS, ANGLES, ANGLES),
)
def test_every_outline_lies_on_the_map_and_winds_anticlockwise(longitude, latitude, shape):
    for part in outline(longitude, latitude, shape).geoms:
        west, south, east, north = part.bounds
        assert -180 <= west <= east <= 180 and -90 <= south <= north <= 90
        assert part.is_valid and part.exterior.is_ccw


@pytest.mark.parametrize("centre", [(13.4, 52.5), (179.99, -60), (-180, 0), (20, 88.9), (0, -74.9)])
@pytest.mark.parametrize("shape", [Circle(2000), Circle(200_000), ArcBand(1000, 2000, 330, 90)])
def test_a_box_is_touched_just_where_the_drawn_outline_touches_it(centre, shape):
    chance, area, answers = random.Random(1), outline(*centre, shape), set()
    for _ in range(100):
        spread = 10 ** chance.uniform(-2, 1.5)
        xs = ((centre[0] + chance.uniform(-spread, spread) + 180) % 360 - 180 for _ in "we")
        ys = (max(-90, min(90, centre[1] + chance.uniform(-spread, spread))) for _ in "sn")
        (west, east), (south, north) = sorted(xs), sorted(ys)
        expected = area.intersects(box(west, south, east, north))
        assert touches(*centre, shape, (west, south, east, north)) == expected
        answers.add(expected)
    assert answers == {True, False}
