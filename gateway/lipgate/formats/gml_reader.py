"""Reads positions from any GML or GeoShape document. Every failure is a `ValueError`."""

import math
import re
from contextlib import nullcontext
from typing import Any

from lxml import etree

from .gml import DETAILS, INSTRUCTION
from .records import LINE, Record
from .shapes import ArcBand, Circle, Ellipse, Shape, feature_with
from .xml import Element, Guard, child, children, decimal, name_of, text_of

MEMBERS = ("featureMember", "member")
MEMBER_LIST = "featureMembers"
SHAPES = ("Circle", "Ellipse", "ArcBand", "Sphere", "Ellipsoid", "Point")

_GDAL = "{http://ogr.maptools.org/}"
_LINES = ("{*}LineString", "{*}Curve")
_COMPOSITE = re.compile(r"Multi\w+|Composite\w+|LineString|LinearRing|Curve|Polygon")
_TEXTS = ("radio", "name", "time", "time_source", "received_at", "altitude_reference")
_MEASURES = ("max_age_s", "altitude_m", "speed_kmh", "heading_deg", *DETAILS[:2])
_COUNTS = ("reason_code", "result_code", "status")
_UNITS = {
    "length": {"9001": 1.0, "m": 1.0, "9036": 1000.0, "km": 1000.0},
    "angle": {"9102": 1.0, "deg": 1.0, "9101": 180 / math.pi, "rad": 180 / math.pi},
}


def _code(name: str) -> str:
    """The end of a URN or a URL."""
    return re.split(r"[:/#]", name.strip())[-1]


def _number(text: str, name: str) -> float:
    value = decimal(text)
    if value is None:
        raise ValueError(f"{name} is {text[:40]!r}, and not a number")
    return value


def _measure(shape: Element, name: str, kind: str = "length") -> float:
    element = child(shape, name)
    if element is None:
        raise ValueError(f"{name_of(shape)} has no {name}")
    unit = element.get("uom", "m" if kind == "length" else "deg")
    if _code(unit) not in _UNITS[kind]:
        raise ValueError(f"the unit {unit[:80]} of {name} is not supported")
    return _number(text_of(element), name) * _UNITS[kind][_code(unit)]


def _coordinates(shape: Element) -> list[float]:
    is_gdal = any(str(each.tag).startswith(_GDAL) for each in shape.iterancestors())
    pos = next(shape.iter("{*}pos", *(["{*}coordinates"] if is_gdal else [])), None)
    if pos is None:
        raise ValueError(f"{name_of(shape)} has no gml:pos, the only form that is supported")
    names = (each.get("srsName") for each in (pos, *pos.iterancestors()))
    crs = next(filter(None, names), "4326")
    words = text_of(pos).split("," if name_of(pos) == "coordinates" else None)
    numbers = [_number(word, "pos") for word in words]
    if len(numbers) not in (2, 3):
        raise ValueError("pos must hold two or three numbers")
    if _code(crs) in ("CRS84", "CRS84h"):
        return numbers
    if _code(crs) not in ("4326", "4979"):
        raise ValueError(f"the coordinate system {crs[:80]} is not supported; use EPSG 4326")
    # GDAL puts the latitude first only under a long name of the system.
    if is_gdal and not re.match(r"urn:|https?://www.opengis.net/def/", crs):
        return numbers
    return [numbers[1], numbers[0], *numbers[2:]]


def _shape(element: Element) -> Shape:
    match name_of(element):
        case "Circle" | "Sphere":
            return Circle(_measure(element, "radius"))
        case "Ellipse" | "Ellipsoid":
            axes = (_measure(element, name) for name in ("semiMajorAxis", "semiMinorAxis"))
            return Ellipse(next(axes), next(axes), _measure(element, "orientation", "angle"))
        case "ArcBand":
            return ArcBand(
                _measure(element, "innerRadius"),
                _measure(element, "outerRadius"),
                _measure(element, "startAngle", "angle"),
                _measure(element, "openingAngle", "angle"),
            )
    return None


def _given(holder: Element) -> dict[str, str]:
    """A feature's simple properties, or those of the instruction before a bare shape."""
    is_listed = any(name_of(each) == MEMBER_LIST for each in holder.iterancestors())
    if is_listed or name_of(holder) in MEMBERS:
        features = [holder] if is_listed else children(holder)
        leaves = (leaf for feature in features for leaf in children(feature))
        return {name_of(leaf): text_of(leaf) for leaf in leaves if not children(leaf)}
    instruction = holder.getprevious()
    if isinstance(instruction, etree._ProcessingInstruction) and instruction.target == INSTRUCTION:
        try:
            return dict(etree.fromstring(f"<a {instruction.text}/>").items())
        except etree.XMLSyntaxError:
            raise ValueError(f"the {INSTRUCTION} instruction is damaged") from None
    return {}


def _properties(given: dict[str, str], guard: Guard) -> dict[str, Any]:
    given = {name: text for name, text in given.items() if text}
    found: dict[str, Any] = {name: given[name] for name in _TEXTS if name in given}
    for name in filter(given.__contains__, (*_MEASURES, *_COUNTS)):
        with guard(f"properties.detail.{name}" if name in DETAILS else f"properties.{name}"):
            value = _number(given[name], name)
            found[name] = int(value) if name in _COUNTS else value
    detail = {name: found.pop(name) for name in DETAILS if name in found}
    flags = {name: given.get(name) == "true" for name in ("emergency", "last_known")}
    return found | flags | {"detail": detail}


def _check_is_single(holder: Element, shape: Element) -> None:
    for name in map(name_of, shape.iterancestors()):
        if _COMPOSITE.fullmatch(name):
            raise ValueError(f"{name} is not supported: only {', '.join(SHAPES)} are")
    # GDAL turns our uncertainty into plain fields, of which one is called pos.
    found = (pos for pos in holder.iter("{*}pos") if pos.tag != f"{_GDAL}pos")
    places = {tuple(map(decimal, text_of(pos).split()[:2])) for pos in found}
    if len(places) > 1:
        raise ValueError(f"{name_of(holder)} holds several places; make each a featureMember")


def read_gml(holder: Element, guard: Guard = nullcontext) -> dict[str, Any]:
    """One position, from a collection's member or from a document with one shape."""
    return _feature(holder, _given(holder), guard)


def gml_records(holder: Element) -> list[Record]:
    """As `read_gml`, for a file whose properties may have any names."""
    given = _given(holder)
    if _shape_in(holder) is None:
        if next(holder.iter(*_LINES), None) is not None:
            return [Record(list(given.items()), LINE)]
        if given and next(holder.iter("{*}posList", "{*}pos", "{*}coordinates"), None) is None:
            return [Record(list(given.items()), has_free_ids=True)]
        if holder.getparent() is None:
            raise ValueError(
                f"XML with the root {name_of(holder)[:40]} is not GPX, KML or MLP, "
                f"and has no supported shape of GML: only {', '.join(SHAPES)} are"
            )
    feature = _feature(holder, {}, nullcontext)
    found = {name: value for name, value in feature["properties"].items() if value}
    if given.get("time"):
        found.pop("time", None)
    fields = list((given | found).items())
    return [Record(fields, feature["geometry"], feature["id"], has_free_ids=True)]


def _shape_in(holder: Element) -> Element | None:
    found = (next(holder.iter(f"{{*}}{name}"), None) for name in SHAPES)
    return next((each for each in found if each is not None), None)


def _feature(holder: Element, given: dict[str, str], guard: Guard) -> dict[str, Any]:
    element = _shape_in(holder)
    if element is None:
        with guard("geometry"):
            has_place = next(holder.iter("{*}posList", "{*}pos"), None) is not None
            if "radio" not in given or has_place:
                raise ValueError(f"no supported shape: only {', '.join(SHAPES)} are")
        radio = given.get("radio") or given.get("id")
        return feature_with(radio, None, None, _properties(given, guard))
    # PIDF-LO's time, and GML's own.
    if (stamp := next(holder.iter("{*}timestamp", "{*}timePosition"), None)) is not None:
        given = {"time": text_of(stamp)} | given
    properties, coordinates, shape = _properties(given, guard), None, None
    with guard("geometry"):
        _check_is_single(holder, element)
        coordinates = _coordinates(element)
    with guard("properties.accuracy_m"):
        shape = _shape(element)
    if (vertical := child(element, "verticalAxis")) is not None:
        with guard("properties.detail.altitude_uncertainty_m"):
            properties["detail"]["altitude_uncertainty_m"] = _measure(element, name_of(vertical))
    holders = (element, *element.iterancestors())
    ids = (v for each in holders for k, v in each.items() if re.fullmatch(r"gid|fid|.*}id", k))
    radio = properties.pop("radio", None) or given.get("id") or next(ids, None)
    return feature_with(radio, coordinates, shape, properties)
