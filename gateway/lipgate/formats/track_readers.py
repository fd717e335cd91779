"""Positions from GPX and KML, as GeoJSON that is yet to be validated."""

from typing import Any

from .table import COLUMNS, feature_of
from .xml import Element, child, children, name_of, text_of

GPX_POINTS = ("trkpt", "rtept", "wpt")
# The geometries of KML other than a Point.
_OTHERS = ("LineString", "LinearRing", "Polygon", "MultiGeometry", "Track", "MultiTrack", "Model")


def _texts(element: Element | None, **columns: str) -> dict[str, str]:
    found = {column: child(element, *path.split("/")) for column, path in columns.items()}
    return {column: text_of(each) for column, each in found.items() if each is not None}


def _named(row: dict[str, str]) -> dict[str, Any]:
    """Drop a name that equals the id, since our writers use the id when there is no name."""
    return feature_of(row | ({"name": ""} if row.get("name") == row.get("radio") else {}))


def read_gpx_point(point: Element) -> dict[str, Any]:
    track = next(point.iterancestors("{*}trk"), point)
    row = _texts(track, name="name") | _texts(point, time="time", altitude_m="ele")
    if point.getroottree().getroot().get("creator") == "lipgate":
        row |= _texts(track, radio="src")
    if None in (point.get("lon"), point.get("lat")):
        raise ValueError(f"{name_of(point)} needs lat and lon")
    return _named(row | {"longitude": point.get("lon", ""), "latitude": point.get("lat", "")})


def read_placemark(placemark: Element) -> dict[str, Any]:
    if found := children(placemark, *_OTHERS):
        raise ValueError(f"{name_of(found[0])} is not supported: only a Placemark's Point is")
    row = _texts(placemark, time="TimeSpan/begin")
    row |= _texts(placemark, name="name", time="TimeStamp/when")
    for data in placemark.iter("{*}Data"):
        if (name := data.get("name")) in COLUMNS:
            row |= _texts(data, **{str(name): "value"})
    if (coordinates := child(placemark, "Point", "coordinates")) is not None:
        numbers = text_of(coordinates).split(",")
        if len(numbers) not in (2, 3):
            raise ValueError("coordinates must be LONGITUDE,LATITUDE, and perhaps a height")
        row |= zip(("longitude", "latitude"), numbers, strict=False)
        # In every other mode the height is ignored, or is measured from the ground.
        if numbers[2:] and _texts(placemark, mode="Point/altitudeMode").get("mode") == "absolute":
            row["altitude_m"] = numbers[2]
    return _named(row)
