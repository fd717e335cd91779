"""Finds the features in GeoJSON, and the area in each. Every failure is a `ValueError`."""

import re
from collections.abc import Iterator
from typing import Any

import geojson
import orjson

from lipgate.model.crs import check_crs

from .text import decode_text
from .zone_drawing import POINTS, POLYGONS, Drawing, Geometry, given_properties

# The geojson package passes each coordinate to `round`, by default with 6 decimals. No float has
# this many, so nothing is rounded.
_ALL_DECIMALS = 400
_GEOMETRIES = (*POLYGONS, *POINTS, "MultiPoint", "LineString", "MultiLineString")


def parse_json(data: bytes, expected: str = "GeoJSON, KML or KMZ") -> object:
    """`expected` names the formats that the caller takes, for the error."""
    try:
        text = decode_text(data)
    except UnicodeDecodeError:
        raise ValueError(f"the file is not {expected}, or not in UTF-8") from None
    if not text.strip():
        raise ValueError("the file is empty")
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        return _one_on_each_line(text, expected, error)


def _one_on_each_line(text: str, expected: str, error_of_whole: ValueError) -> list[object]:
    """QGIS calls this "GeoJSON - Newline Delimited"."""
    documents: list[object] = []
    for number, line in enumerate(re.split(r"\r\n?|\n", text.replace("\x1e", "")), start=1):
        try:
            if line.strip():
                documents.append(orjson.loads(line))
        except orjson.JSONDecodeError as error:
            if documents:
                raise ValueError(f"line {number} is not JSON: {error.msg}") from None
            raise ValueError(f"the file is not {expected}: {error_of_whole}") from None
    return documents


def features_in(document: object) -> list[object]:
    """From a FeatureCollection, a Feature, a geometry, or a list of features."""
    features = document if isinstance(document, list) else [document]
    if isinstance(document, dict) and document.get("type") == "FeatureCollection":
        check_crs(document.get("crs"))
        if not isinstance(document.get("features"), list):
            raise ValueError('a FeatureCollection needs a list of "features"')
        features = document["features"]
    return features


def drawings_in_geojson(document: object) -> Iterator[Drawing]:
    for number, feature in enumerate(features_in(document), start=1):
        try:
            yield _drawing(f"feature {number}", feature)
        except ValueError as error:
            raise ValueError(f"feature {number}: {error}") from None


def parts_of(feature: object) -> tuple[Any, dict[str, Any], list[Geometry]]:
    """The id, the properties and the geometries of a Feature, or of a bare geometry."""
    if not isinstance(feature, dict) or feature.get("type") != "Feature":
        return None, {}, _geometries(feature)
    check_crs(feature.get("crs"))
    properties, geometry = feature.get("properties") or {}, feature.get("geometry")
    if not isinstance(properties, dict):
        raise ValueError('"properties" must be an object')
    return feature.get("id"), properties, [] if geometry is None else _geometries(geometry)


def _drawing(place: str, feature: object) -> Drawing:
    key, properties, geometries = parts_of(feature)
    # Of `name` and `Name`, the one in lower case counts.
    pairs = sorted(properties.items(), key=lambda pair: not pair[0].islower())
    return Drawing(place, key, given_properties(pairs), geometries)


def _geometries(geometry: object) -> list[Geometry]:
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
        elif each["type"] == "MultiPoint":
            # QGIS saves even a single point so, if its layer allows several.
            members += [each | {"type": "Point", "coordinates": at} for at in each["coordinates"]]
        elif each["coordinates"]:
            found.append(each)
    return found


def area_of(geometries: list[Geometry]) -> Geometry:
    """Polygons or one point as a single geometry, without heights."""
    if geometries[0]["type"] in POINTS:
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


def _read(kind: Any, given: Geometry) -> list[Any]:
    # The package would take true and false for 1 and 0.
    if _holds_boolean(given["coordinates"]):
        raise ValueError("coordinates must be lists of numbers")
    # `geojson.loads` would round, and would take properties that have a "type" for a geometry.
    try:
        geometry = kind(given["coordinates"], precision=_ALL_DECIMALS)
    except ValueError:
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


def _holds_boolean(coordinates: list[Any]) -> bool:
    values = list(coordinates)
    for value in values:
        if isinstance(value, list):
            values += value
    return bool in map(type, values)
