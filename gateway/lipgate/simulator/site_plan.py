"""The made-up town as GeoJSON: a plan to draw under the fleet, and zones.

The colours are mid-tones with little opacity, so that they suit a light and a dark background.
"""

import math
import random
from typing import Any

import shapely
from shapely import LineString, Point, box
from shapely.geometry import mapping
from shapely.geometry.base import BaseGeometry

from .town import HEIGHT, HOSPITAL, ROADS, STATIONS, WIDTH, place

Feature = dict[str, Any]

_BLUE, _GREEN, _GREY, _SAND = "#3d8fd1", "#4c9f5f", "#7d8896", "#b08d57"
_DOCKS = box(15, 3, 18, 6)
_OLD_TOWN = box(6, 6, 12, 9)
# The blocks of these districts have a colour of their own.
_DISTRICTS = ((_OLD_TOWN, _SAND), (_DOCKS, "#8577b3"))
_PARKS = {"West Park": box(0, 3, 3, 5), "Lime Gardens": box(12, 9, 15, 11), "": box(9, 0, 11, 2)}
_LAKE = Point(13.2, 10.1).buffer(0.4).union(Point(13.7, 9.8).buffer(0.3))


def site_plan() -> Feature:
    """The features come in the order in which they are drawn."""
    course = [(x / 4, _river_at(x / 4)) for x in range(-12, 4 * WIDTH + 13)]
    river = LineString(course).buffer(0.2, cap_style="flat")
    roads = shapely.MultiLineString(ROADS)
    verges = shapely.union_all([river.buffer(0.1), roads.buffer(0.09)])
    blocks = _blocks().difference(shapely.union_all([verges, *_PARKS.values()]))
    features = []
    for area, colour in _DISTRICTS:
        features.append(_area(blocks.intersection(area), colour, 0.24))
        blocks = blocks.difference(area)
    features.append(_area(blocks, _GREY, 0.16))
    for name, park in _PARKS.items():
        features.append(_area(park.difference(verges), _GREEN, 0.28, name))
    features += [_area(river, _BLUE, 0.4), _area(_LAKE, _BLUE, 0.4)]
    features.append(_feature(roads, {"stroke": _GREY, "stroke-width": 2.5, "stroke-opacity": 0.6}))
    for name, corner in (*STATIONS.values(), ("Hospital", HOSPITAL)):
        features.append(_feature(Point(corner), {"name": name, "marker-color": _GREY}))
    return {"type": "FeatureCollection", "features": features}


def zones(more: int = 0) -> list[Feature]:
    """A few zones that main roads lead through, and `more` small ones all over the town."""
    named = {
        "old-town": _feature(_OLD_TOWN.buffer(-0.3), {"name": "Old Town"}),
        "docks": _feature(_DOCKS.buffer(0.3, join_style="mitre"), {"name": "Docks"}),
        "hospital": _feature(box(12.4, 1.2, 14.4, 3.4), {"name": "Hospital grounds"}),
        "stadium": _feature(Point(6, 11), {"name": "Stadium", "radius_m": 320}),
    }
    rng = random.Random(0)
    for number in range(1, more + 1):
        centre, size = Point(rng.uniform(0, WIDTH), rng.uniform(0, HEIGHT)), rng.uniform(0.1, 0.2)
        named[f"site-{number}"] = _feature(centre.buffer(size, 2), {"name": f"Site {number}"})
    return [feature | {"id": key} for key, feature in named.items()]


def _river_at(x: float) -> float:
    return 7.9 - 3.4 / (1 + math.exp(4.5 - x)) + 0.45 * math.sin(x / 1.5 + 2.4)


def _blocks() -> BaseGeometry:
    """Side streets split most blocks. Beyond the outer roads, the town thins out."""
    rng, plots = random.Random(0), []
    for x in range(-2, WIDTH + 2):
        for y in range(-2, HEIGHT + 2):
            beyond = max(-x, x + 1 - WIDTH, -y, y + 1 - HEIGHT, 0)
            cut = rng.uniform(0.35, 0.65)
            splits = (
                [box(x, y, x + 1, y + 1)],
                [box(x, y, x + cut, y + 1), box(x + cut, y, x + 1, y + 1)],
                [box(x, y, x + 1, y + cut), box(x, y + cut, x + 1, y + 1)],
            )
            plots += [plot for plot in rng.choice(splits) if rng.random() > 0.38 * beyond]
    return shapely.union_all([plot.buffer(-0.045) for plot in plots])


def _area(shape: BaseGeometry, colour: str, opacity: float, name: str = "") -> Feature:
    style = {"fill": colour, "fill-opacity": opacity, "stroke-width": 0, "stroke-opacity": 0}
    return _feature(shape, style | {"name": name} if name else style)


def _feature(shape: BaseGeometry, properties: dict[str, Any]) -> Feature:
    # A long straight edge needs points along it, or it would not bend with the grid.
    dense = shape if isinstance(shape, shapely.MultiLineString) else shape.segmentize(1)
    geometry = mapping(dense)
    coordinates = _placed(geometry["coordinates"])
    return {
        "type": "Feature",
        "geometry": {"type": geometry["type"], "coordinates": coordinates},
        "properties": properties,
    }


def _placed(coordinates: Any) -> list[Any]:
    if isinstance(coordinates[0], float):
        return list(place(*coordinates))
    return [_placed(each) for each in coordinates]
