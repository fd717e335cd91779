"""A feature of a zone file, in one form for GeoJSON and KML."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

Geometry = dict[str, Any]

POLYGONS = ("Polygon", "MultiPolygon")
POINTS = ("Point", "Circle")

# Line breaks, padding and a terminal's colour codes come along when a name is pasted or exported.
_CONTROLS = re.compile(r"(?:\x1b\[[0-9;]*m|[\x00-\x1f\x7f-\x9f])++")


class Drawing(NamedTuple):
    """Its coordinates are yet to be read, so that a file's zones can be counted quickly."""

    place: str
    """Where it is in its file."""
    id: object
    properties: dict[str, Any]
    """Those that have a value, with their names in lower case."""
    geometries: list[Geometry]
    to_geojson: Callable[[list[Geometry]], list[Geometry]] = list
    """Turns the coordinates of its areas into numbers. Raises `ValueError`."""

    @property
    def label(self) -> str:
        name = self.properties.get("name", self.id)
        return self.place if name is None else f"{self.place} ({str(name)[:60]!r})"

    @property
    def areas(self) -> list[Geometry]:
        """Its polygons, or else its circles. A pin beside a polygon only carries the label."""
        polygons = [each for each in self.geometries if each["type"] in POLYGONS]
        return polygons or [each for each in self.geometries if self._is_circle(each)]

    def _is_circle(self, geometry: Geometry) -> bool:
        has_radius = "radius_m" in geometry or "radius_m" in self.properties
        return geometry["type"] == "Circle" or (geometry["type"] == "Point" and has_radius)


def given_properties(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A GIS writes null or an empty text for a cell without a value. The first value counts."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        key = key.strip().lower()
        if isinstance(value, str):
            value = (_CONTROLS.sub(" ", value) if key == "name" else value).strip()
        if value not in (None, ""):
            found.setdefault(key, value)
    return found
