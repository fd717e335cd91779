"""Reads an overlay's file, and gives it in the one form that the console draws.

The result is a FeatureCollection in UTF-8. Each feature has its properties, and a geometry whose
positions are a longitude and a latitude.
"""

from typing import Any

import orjson

from lipgate.core.api import OverlaySettings
from lipgate.formats.text import read_bytes
from lipgate.formats.zone_geojson import features_in, parse_json, parts_of
from lipgate.plugin import PluginError

MAX_BYTES = 16 * 2**20

# How many lists lie around each position.
_DEPTHS = {"Point": 0, "LineString": 1, "MultiLineString": 2, "Polygon": 2, "MultiPolygon": 3}
# A world map can pass 180 degrees by a rounding error.
_SLACK_DEG = 1e-6


def read_overlay(overlay: OverlaySettings) -> bytes:
    """Raises `PluginError`, with the overlay's name and the cause."""
    place = f"console.overlays.{overlay.name}"
    try:
        data = read_bytes(overlay.file, MAX_BYTES)
    except ValueError as error:
        raise PluginError(f"{place}: {error}") from None
    try:
        return orjson.dumps({"type": "FeatureCollection", "features": _features(data)})
    except (ValueError, orjson.JSONEncodeError) as error:
        raise PluginError(f"{place}: {overlay.file}: {error}") from None


def _features(data: bytes) -> list[dict[str, Any]]:
    features = []
    for number, given in enumerate(features_in(parse_json(data, "GeoJSON")), start=1):
        try:
            _, properties, geometries = parts_of(given)
            geometry = _as_one(geometries)
        except ValueError as error:
            raise ValueError(f"feature {number}: {error}") from None
        if geometry:
            features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return features


def _as_one(geometries: list[dict[str, Any]]) -> dict[str, Any] | None:
    flat = [
        {"type": each["type"], "coordinates": coordinates}
        for each in geometries
        if (coordinates := _flat(each["coordinates"], _DEPTHS[each["type"]]))
    ]
    if len(flat) > 1:
        return {"type": "GeometryCollection", "geometries": flat}
    return flat[0] if flat else None


def _flat(coordinates: object, depth: int) -> list[Any]:
    """The coordinates without heights, and without empty parts."""
    if not isinstance(coordinates, list):
        raise ValueError("the coordinates are not nested as the geometry's type needs")
    if depth:
        return [part for each in coordinates if (part := _flat(each, depth - 1))]
    if len(coordinates) < 2 or not {*map(type, coordinates[:2])} <= {int, float}:
        raise ValueError(f"the position {coordinates!r:.60} is not a longitude and a latitude")
    longitude, latitude = coordinates[:2]
    if abs(longitude) > 180 + _SLACK_DEG or abs(latitude) > 90 + _SLACK_DEG:
        raise ValueError(
            f"the position {longitude}, {latitude} is out of range; "
            "save the file in WGS 84 (EPSG:4326), with the longitude first"
        )
    return [longitude, latitude]
