"""Finds the features in GeoJSON, and the area in each. Every failure is a `ValueError`."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import geojson
import orjson

from lipgate.model.crs import check_crs

from .text import decode_text

# The geojson package passes each coordinate to `round`, by default with 6 decimals. No float has
# this many, so nothing is rounded.
_ALL_DECIMALS = 400
_POLYGONS = ("Polygon", "MultiPolygon")
_POINTS = ("Point", "Circle")
_GEOMETRIES = (*_POLYGONS, *_POINTS, "MultiPoint", "LineString", "MultiLineString")


class Drawing(NamedTuple):
    """A feature whose coordinates are yet to be read."""

    place: str
    """Where it is in its file."""
    id: object
    properties: dict[str, Any]
    """Those that have a value, with their names in lower case."""
    geometries: list[dict[str, Any]]

    @property
    def label(self) -> str:
        name = self.properties.get("name", self.id)
        return self.place if name is None else f"{self.place} ({str(name)[:60]!r})"

    @property
    def areas(self) -> list[dict[str, Any]]:
        """Its polygons, or else its circles. A pin beside a polygon only carries the label."""
        polygons = [each for each in self.geometries if each["type"] in _POLYGONS]
        return polygons or [each for each in self.geometries if self._is_circle(each)]

    def _is_circle(self, geometry: dict[str, Any]) -> bool:
        has_radius = "radius_m" in geometry or "radius_m" in self.properties
        return geometry["type"] == "Circle" or (geometry["type"] == "Point" and has_radius)


def given_properties(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A GIS writes null or an empty text for a cell without a value. The first value counts."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        value = value.strip() if isinstance(value, str) else value
        if value not in (None, ""):
            found.setdefault(key.strip().lower(), value)
    return found


def parse_json(data: bytes) -> object:
    try:
        text = decode_text(data)
    except UnicodeDecodeError:
        raise ValueError("the file is not GeoJSON, KML or KMZ, or not in UTF-8") from None
    if not text.strip():
        raise ValueError("the file is empty")
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        # QGIS can also save one feature on each line.
        lines = filter(str.strip, text.replace("\x1e", "").split("\n"))
        with suppress(orjson.JSONDecodeError):
            return [orjson.loads(line) for line in lines]
        raise ValueError(f"the file is not GeoJSON, KML or KMZ: {error}") from None


def drawings_in_geojson(document: object) -> Iterator[Drawing]:
    """From a FeatureCollection, a Feature, a geometry, or a list of features."""
    features = document if isinstance(document, list) else [document]
    if isinstance(document, dict) and document.get("type") == "FeatureCollection":
        check_crs(document.get("crs"))
        if not isinstance(document.get("features"), list):
            raise ValueError('a FeatureCollection needs a list of "features"')
        features = document["features"]
    for number, feature in enumerate(features, start=1):
        try:
            yield _drawing(f"feature {number}", feature)
        except ValueError as error:
            raise ValueError(f"feature {number}: {error}") from None


def _drawing(place: str, feature: object) -> Drawing:
    if not isinstance(feature, dict) or feature.get("type") != "Feature":
        return Drawing(place, None, {}, _geometries(feature))
    check_crs(feature.get("crs"))
    properties, geometry = feature.get("properties") or {}, feature.get("geometry")
    if not isinstance(properties, dict):
        raise ValueError('"properties" must be an object')
    # Of `name` and `Name`, the one in lower case counts.
    pairs = sorted(properties.items(), key=lambda pair: not pair[0].islower())
    geometries = [] if geometry is None else _geometries(geometry)
    return Drawing(place, feature.get("id"), given_properties(pairs), geometries)


def _geometries(geometry: object) -> list[dict[str, Any]]:
    """The geometry, or the members of a collection, without those that are empty."""
    found, members = [], [geometry]
    for each in members:
        if not isinstance(each, dict) or "type" not in each:
            raise ValueError('expected a GeoJSON object with a "type"')
        check_crs(each.get("crs"))
        if each["type"] == "GeometryCollection":
            if not isinstance(each.get("geometries"), list):
                raise ValueError('a GeometryCollection needs a list of "geometries"')
            members += each["geometries"]
        elif each["type"] not in _GEOMETRIES:
            raise ValueError(f"the type {each['type']!r:.40} is not a GeoJSON Feature or geometry")
        elif not isinstance(each.get("coordinates"), list):
            raise ValueError(f'a {each["type"]} needs a list of "coordinates"')
        elif each["coordinates"]:
            found.append(each)
    return found


def area_of(geometries: list[dict[str, Any]]) -> dict[str, Any]:
    """Polygons or one point as a single geometry, without heights."""
    if geometries[0]["type"] in _POINTS:
        if len(geometries) > 1:
            raise ValueError("a zone can have only one circle")
        return {"type": "Point", "coordinates": _read(geojson.Point, geometries[0])[:2]}
    parts = []
    for each in geometries:
        if each["type"] == "Polygon":
            parts.append(_read(geojson.Polygon, each))
        else:
            parts += _read(geojson.MultiPolygon, each)
    flat = [[[position[:2] for position in ring] for ring in rings] for rings in parts]
    if [each["type"] for each in geometries] == ["Polygon"]:
        return {"type": "Polygon", "coordinates": flat[0]}
    return {"type": "MultiPolygon", "coordinates": flat}


def _read(kind: Any, given: dict[str, Any]) -> list[Any]:
    # `geojson.loads` would round, and would take properties that have a "type" for a geometry.
    try:
        geometry = kind(given["coordinates"], precision=_ALL_DECIMALS)
    except (ValueError, RecursionError):
        raise ValueError("coordinates must be lists of numbers") from None
    if errors := geometry.errors():
        cause = errors if isinstance(errors, str) else errors[0]
        raise ValueError(f"the {given['type']} is not valid: {cause[0].lower()}{cause[1:]}")
    coordinates: list[Any] = geometry["coordinates"]
    # The package does not look inside a polygon's rings.
    parts = {geojson.Polygon: [coordinates], geojson.MultiPolygon: coordinates}.get(kind, [])
    for ring in (ring for rings in parts for ring in rings):
        if not all(isinstance(position, list) for position in ring):
            raise ValueError(f"the {given['type']} is not valid: each position must be a list")
    return coordinates
