"""Finds the placemarks in KML. Every failure is a `ValueError`."""

import re
from collections.abc import Iterator
from typing import Any

from lipgate.model.areas import MAX_VERTICES

from .xml import Element, child, children, decimal, name_of, parse, text_of
from .zone_drawing import Drawing, Geometry, given_properties

_COMMA = re.compile(r" ?, ?")
_OTHER_GEOMETRIES = ("LineString", "LinearRing", "Track", "Model")


def drawings_in_kml(files: dict[str, bytes]) -> Iterator[Drawing]:
    """`files` is what a KMZ holds, or one file with an empty name. Links are never followed."""
    for name, data in files.items():
        prefix = f"{name[:80]!r}, " if name else ""
        try:
            root = parse(data)
        except ValueError as error:
            raise ValueError(f"{prefix}{error}") from None
        if name_of(root) not in ("kml", "Document", "Folder", "Placemark"):
            raise ValueError(f"{prefix}the XML is not KML: its root is {name_of(root)[:40]}")
        for element in root.iter("{*}Placemark", "{*}NetworkLink"):
            if not any(text_of(href) in files for href in element.iterfind("{*}Link/{*}href")):
                yield _drawing(f"{prefix}line {element.sourceline}", element)


def _drawing(place: str, element: Element) -> Drawing:
    # The attribute `id` is left out, because programs number their placemarks with it.
    drawing = Drawing(place, None, _properties(element), [], _to_geojson)
    if name_of(element) == "NetworkLink":
        return drawing._replace(geometries=[{"type": "NetworkLink"}])
    try:
        return drawing._replace(geometries=list(_geometries(element)))
    except ValueError as error:
        raise ValueError(f"{drawing.label}: {error}") from None


def _properties(placemark: Element) -> dict[str, Any]:
    pairs = [("name", text_of(each)) for each in children(placemark, "name")]
    for data in placemark.iter("{*}Data", "{*}SimpleData"):
        value = child(data, "value") if name_of(data) == "Data" else data
        if value is not None:
            pairs.append((data.get("name", ""), text_of(value)))
    return given_properties(pairs)


def _geometries(placemark: Element) -> Iterator[Geometry]:
    """The coordinates of each are a list of texts: one for a point, or one for each ring."""
    for element in children(placemark):
        kind = name_of(element)
        if kind in ("MultiGeometry", "MultiTrack"):
            yield from _geometries(element)
        elif kind == "Polygon":
            outer, inner = _rings(element, "outerBoundaryIs"), _rings(element, "innerBoundaryIs")
            if len(outer) > 1 or (inner and not outer):
                raise ValueError("a Polygon needs exactly one outer ring")
            if outer:
                yield {"type": kind, "coordinates": outer + inner}
        elif kind == "Point" and (text := _coordinates(element)):
            yield {"type": kind, "coordinates": [text]}
        elif kind in _OTHER_GEOMETRIES:
            yield {"type": kind}


def _rings(polygon: Element, side: str) -> list[str]:
    return list(filter(None, map(_coordinates, polygon.iterfind(f"{{*}}{side}/{{*}}LinearRing"))))


def _coordinates(geometry: Element) -> str:
    element = child(geometry, "coordinates")
    return "" if element is None else text_of(element)


def _to_geojson(areas: list[Geometry]) -> list[Geometry]:
    # A position has at most two commas, and counting them is far quicker than reading it.
    if sum(text.count(",") for each in areas for text in each["coordinates"]) > 2 * MAX_VERTICES:
        raise ValueError(f"an area may have {MAX_VERTICES} vertices")
    found: list[Geometry] = []
    for area in areas:
        rings = [_positions(text) for text in area["coordinates"]]
        if area["type"] == "Point":
            found += [{"type": "Point", "coordinates": each} for each in rings[0]]
        else:
            # Google Earth draws a ring that is left open as closed.
            closed = [ring if ring[0] == ring[-1] else [*ring, ring[0]] for ring in rings]
            found.append({"type": "Polygon", "coordinates": closed})
    return found


def _positions(text: str) -> list[list[float]]:
    return [_position(each) for each in _COMMA.sub(",", " ".join(text.split())).split()]


def _position(text: str) -> list[float]:
    parts = text.split(",")
    numbers = [number for number in map(decimal, parts) if number is not None]
    if len(numbers) != len(parts) or len(numbers) not in (2, 3):
        raise ValueError(f"{text[:60]!r} is not LONGITUDE,LATITUDE, with perhaps a height")
    return numbers[:2]
