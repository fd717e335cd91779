"""Reads and writes MLP's shapes. X is the latitude."""

import math
import re
from contextlib import nullcontext
from typing import Any

from lipgate.formats.shapes import ArcBand, Circle, Ellipse, Shape
from lipgate.formats.xml import Element, Guard, add, child, children, name_of, text_of

from .results import MlpError, Result
from .values import number, read_degrees, required, write_dms

_METRES = {"meter": 1.0, "metre": 1.0, "m": 1.0, "kilometer": 1000.0, "kilometre": 1000.0}
_DEGREES = {"degree": 1.0, "radian": 180 / math.pi}


def write_shape(
    parent: Element, coordinates: tuple[float, float], shape: Shape, *, decimal: bool
) -> None:
    """Lengths are whole metres, rounded so that the shape only grows."""
    measures: dict[str, object]
    match shape:
        case None:
            tag, measures = "Point", {}
        case Circle(radius):
            tag, measures = "CircularArea", {"radius": math.ceil(radius)}
        case Ellipse(major, minor, angle):
            tag = "EllipticalArea"
            measures = {
                "angle": round(angle) % 180,
                "semiMajor": math.ceil(major),
                "semiMinor": math.ceil(minor),
                "angularUnit": "Degrees",
            }
        case ArcBand(inner, outer, start, opening):
            tag = "CircularArcArea"
            measures = {
                "inRadius": math.floor(inner),
                "outRadius": math.ceil(outer),
                "startAngle": round(start) % 360,
                "stopAngle": max(round(start + opening) - round(start), 1),
                "angularUnit": "Degrees",
            }
    element = add(add(parent, "shape"), tag)
    coord, (longitude, latitude) = add(element, "coord"), coordinates
    add(coord, "X", f"{latitude:.7f}" if decimal else write_dms(latitude, "NS"))
    add(coord, "Y", f"{longitude:.7f}" if decimal else write_dms(longitude, "EW"))
    for name, value in measures.items():
        add(element, name, value)
    if measures:
        add(element, "distanceUnit", "meter")


def _unit(element: Element, name: str, units: dict[str, float]) -> float:
    given = child(element, name)
    unit = next(iter(units)) if given is None else text_of(given).lower().removesuffix("s")
    if unit not in units:
        info = f"{name} {unit[:40]} is not supported"
        raise MlpError(Result.PROTOCOL_ELEMENT_VALUE_NOT_SUPPORTED, info)
    return units[unit]


def _only_shape(holder: Element) -> Element:
    found = children(required(holder, "shape"))
    if not found:
        raise MlpError(Result.SYNTAX_ERROR, "shape is empty")
    for element in found[0].iter("{*}*"):
        crs = element.get("srsName", "4326")
        if not re.search(r"(^|\D)4326$", crs.strip()):
            result = Result.PROTOCOL_ELEMENT_ATTRIBUTE_VALUE_NOT_SUPPORTED
            raise MlpError(result, f"srsName {crs[:80]} is not supported; use EPSG 4326")
    return found[0]


def _point(coord: Element) -> list[float]:
    if grid := children(coord, "Zone", "Hemisphere"):
        raise _unsupported(grid[0], "part of a coord; use EPSG 4326")
    latitude = read_degrees(required(coord, "X"), "NS", 90)
    return [read_degrees(required(coord, "Y"), "EW", 180), latitude]


def _unsupported(element: Element, purpose: str) -> MlpError:
    info = f"{name_of(element)} is not supported as {purpose}"
    return MlpError(Result.PROTOCOL_ELEMENT_NOT_SUPPORTED, info)


def read_shape(holder: Element, guard: Guard = nullcontext) -> tuple[list[float], Shape]:
    element, shape = _only_shape(holder), None
    with guard("properties.accuracy_m"):
        shape = _uncertainty(element)
    return _point(required(element, "coord")), shape


def _uncertainty(element: Element) -> Shape:
    def length(name: str) -> float:
        return number(required(element, name)) * _unit(element, "distanceUnit", _METRES)

    def angle(name: str) -> float:
        return number(required(element, name)) * _unit(element, "angularUnit", _DEGREES)

    shape: Shape
    match name_of(element):
        case "Point":
            shape = None
        case "CircularArea":
            # Servers that must write a circle write a radius of 0 for "not known".
            shape = Circle(length("radius")) if length("radius") else None
        case "EllipticalArea":
            shape = Ellipse(length("semiMajor"), length("semiMinor"), angle("angle"))
        case "CircularArcArea":
            radii = length("inRadius"), length("outRadius")
            shape = ArcBand(*radii, angle("startAngle"), angle("stopAngle"))
        case _:
            raise _unsupported(element, "a position")
    return shape


def read_area(holder: Element) -> dict[str, Any]:
    """Read a shape as the `area` of a subscription."""
    element = _only_shape(holder)
    if name_of(element) == "CircularArea":
        centre, shape = read_shape(holder)
        radius_m = shape.radius_m if isinstance(shape, Circle) else 0
        return {"type": "Circle", "coordinates": centre, "radius_m": radius_m}
    if name_of(element) == "MultiPolygon":
        return {"type": "MultiPolygon", "coordinates": [_rings(each) for each in children(element)]}
    return {"type": "Polygon", "coordinates": _rings(element)}


def _rings(element: Element) -> list[list[list[float]]]:
    def ring(holder: Element) -> list[list[float]]:
        points = [_point(coord) for coord in children(holder, "coord")]
        return points if points[:1] == points[-1:] else [*points, points[0]]

    match name_of(element):
        case "Polygon":
            holes = children(element, "innerBoundaryIs")
            outlines = [required(element, "outerBoundaryIs"), *holes]
            return [ring(required(outline, "LinearRing")) for outline in outlines]
        case "LinearRing":
            return [ring(element)]
        case "Box" if len(corners := children(element, "coord")) == 2:
            (west, south), (east, north) = map(_point, corners)
            return [[[west, south], [east, south], [east, north], [west, north], [west, south]]]
    raise _unsupported(element, "an area")
