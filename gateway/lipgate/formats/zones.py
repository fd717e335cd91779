"""Zones from the files that drawing tools save, and as GeoJSON Features. No I/O.

A file is read whole or not at all. Every failure is a `ValueError` that names the feature.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal, NotRequired

from pydantic import ValidationError
from typing_extensions import TypedDict

from lipgate.model import Network
from lipgate.model.areas import Circle, Polygon
from lipgate.model.mistakes import describe
from lipgate.model.zones import MAX_ZONES, Zone

from .archives import is_zip
from .code_pages import guess_code_page
from .file_kinds import kind_of
from .text import is_in_code_page
from .xml import declared_encoding, is_xml
from .zone_drawing import Drawing
from .zone_geojson import area_of, drawings_in_geojson, parse_json
from .zone_ids import distinct_ids
from .zone_kml import drawings_in_kml
from .zone_kmz import unpack_kmz
from .zone_properties import as_number, zone_fields

MAX_WARNINGS = 20
MAX_SKIPPED = 100_000
# These limits are for all zones of a file together. They bound the time that it takes to read.
MAX_FILE_VERTICES = 1_000_000
MAX_FILE_RADIOS = 1_000_000

_PROPERTIES = {"id", "name", "radios", "dwell_s", "radius_m"}
_MOST_NAMED_PROPERTIES = 50
_WHAT_AN_AREA_IS = "a zone is a polygon, or a point with radius_m"


class TooManyZonesError(ValueError):
    """The file holds more than `MAX_ZONES` areas."""


@dataclass(frozen=True)
class ZoneFile:
    zones: list[Zone]
    warnings: list[str]


class ZoneCircle(TypedDict):
    type: Literal["Point"]
    coordinates: list[float]
    radius_m: float


class ZonePolygon(TypedDict):
    type: Literal["Polygon"]
    coordinates: list[list[list[float]]]


class ZoneMultiPolygon(TypedDict):
    type: Literal["MultiPolygon"]
    coordinates: list[list[list[list[float]]]]


class ZoneProperties(TypedDict):
    name: str | None
    radios: list[str]
    dwell_s: float
    radius_m: NotRequired[float]


class ZoneFeature(TypedDict):
    """One zone. A circle is a Point with `radius_m`."""

    type: Literal["Feature"]
    id: str
    geometry: ZoneCircle | ZonePolygon | ZoneMultiPolygon
    properties: ZoneProperties


def zone_feature(zone: Zone) -> ZoneFeature:
    area = zone.area
    properties = ZoneProperties(name=zone.name, radios=zone.radios, dwell_s=zone.dwell_s)
    geometry: ZoneCircle | ZonePolygon | ZoneMultiPolygon
    if isinstance(area, Circle):
        geometry = ZoneCircle(type="Point", coordinates=area.coordinates, radius_m=area.radius_m)
        # A GIS keeps a property, but drops a geometry's extra member.
        properties["radius_m"] = area.radius_m
    elif isinstance(area, Polygon):
        geometry = ZonePolygon(type="Polygon", coordinates=area.coordinates)
    else:
        geometry = ZoneMultiPolygon(type="MultiPolygon", coordinates=area.coordinates)
    return {"type": "Feature", "id": zone.id, "geometry": geometry, "properties": properties}


@contextmanager
def _refusing_deep_nesting() -> Iterator[None]:
    """JSON can nest deeper than Python can follow, even to quote a value in a message."""
    try:
        yield
    except RecursionError:
        raise ValueError("the JSON nests too deeply") from None


@_refusing_deep_nesting()
def zone_from_feature(zone_id: str, feature: dict[str, Any], home: Network | None) -> Zone:
    """Also takes a bare geometry, or a collection of one. The feature's own id is ignored."""
    drawings = list(drawings_in_geojson(feature))
    if len(drawings) != 1:
        raise ValueError("a FeatureCollection must hold exactly one area")
    if not drawings[0].areas:
        raise ValueError(f"{_why_no_area(drawings[0])}; {_WHAT_AN_AREA_IS}")
    return _zone(zone_id, drawings[0], {}, home)


@_refusing_deep_nesting()
def read_zones(
    data: bytes,
    home: Network | None,
    *,
    radios: Sequence[str] | None = None,
    dwell_s: float | None = None,
) -> ZoneFile:
    """Read GeoJSON, KML or KMZ. `radios` and `dwell_s` are for the features that have none."""
    defaults = {"radios": list(radios) if radios else None, "dwell_s": dwell_s}
    defaults = {key: value for key, value in defaults.items() if value is not None}
    data, guess = _in_unicode(data)
    drawings, skipped = _areas_among(_drawings(data))
    warnings = [*guess, *_ignored_properties(drawings), *skipped]
    zones: list[Zone] = []
    vertices = selectors = 0
    for drawing, (wanted, zone_id) in zip(drawings, distinct_ids(drawings), strict=True):
        try:
            zones.append(_zone(zone_id, drawing, defaults, home))
        except ValueError as error:
            raise ValueError(f"{drawing.label}: {error}") from None
        vertices += _vertices(zones[-1])
        selectors += len(zones[-1].radios)
        _check_totals(vertices, selectors)
        if isinstance(area := zones[-1].area, Circle) and not any(area.coordinates):
            warnings.append(f"{drawing.label} lies at 0°, 0°, which often stands for no place")
        if zone_id != wanted:
            warnings.append(f"{drawing.label} has the id {zone_id}, because {wanted} is taken")
    if len(warnings) > MAX_WARNINGS:
        warnings[MAX_WARNINGS:] = [f"and {len(warnings) - MAX_WARNINGS:,} more"]
    return ZoneFile(zones, warnings)


def _vertices(zone: Zone) -> int:
    if isinstance(zone.area, Circle):
        return 1
    return sum(len(ring) for rings in zone.area.polygons() for ring in rings)


def _check_totals(vertices: int, selectors: int) -> None:
    if vertices > MAX_FILE_VERTICES:
        raise ValueError(f"the zones have more than {MAX_FILE_VERTICES:,} vertices; simplify them")
    if selectors > MAX_FILE_RADIOS:
        raise ValueError(
            f"the zones list more than {MAX_FILE_RADIOS:,} radios; use ranges or groups"
        )


def _in_unicode(data: bytes) -> tuple[bytes, list[str]]:
    """The file in a known encoding, and a warning if that took a guess."""
    if kind := kind_of(data[:1000]):
        raise ValueError(f"the file is not GeoJSON, KML or KMZ, but {kind}")
    if is_zip(data) or declared_encoding(data) or not is_in_code_page(data):
        return data, []
    page = guess_code_page(data)
    try:
        text = data.decode(page.codec)
    except UnicodeDecodeError:
        raise ValueError("the file is not GeoJSON, KML or KMZ, or not in UTF-8") from None
    guess = f"the file is not UTF-8, and is read as {page.name}; if that is wrong, save it as UTF-8"
    return text.encode(), [guess]


def _ignored_properties(drawings: list[Drawing]) -> list[str]:
    names = sorted({name for each in drawings for name in each.properties} - _PROPERTIES)
    listed = ", ".join(f"{name!r:.60}" for name in names[:_MOST_NAMED_PROPERTIES])
    return [f"these properties are ignored: {listed}"] if names else []


def _drawings(data: bytes) -> Iterator[Drawing]:
    if is_zip(data):
        return drawings_in_kml(unpack_kmz(data))
    return drawings_in_kml({"": data}) if is_xml(data) else drawings_in_geojson(parse_json(data))


def _areas_among(drawings: Iterator[Drawing]) -> tuple[list[Drawing], list[str]]:
    """The drawings that are areas, and a warning for each of the others."""
    areas, warnings = [], []
    for drawing in drawings:
        if drawing.areas:
            areas.append(drawing)
        else:
            warnings.append(f"{drawing.label} is skipped: {_why_no_area(drawing)}")
        if len(areas) > MAX_ZONES:
            raise TooManyZonesError(f"the file has more than {MAX_ZONES:,} zones")
        if len(warnings) > MAX_SKIPPED:
            raise ValueError(f"the file has more than {MAX_SKIPPED:,} features that are not areas")
    if not areas:
        raise ValueError("; ".join(["the file holds no area", *warnings[:1], _WHAT_AN_AREA_IS]))
    return areas, warnings


def _why_no_area(drawing: Drawing) -> str:
    if not drawing.geometries:
        return "it has no geometry"
    return f"a {drawing.geometries[0]['type']} is not an area"


def _zone(zone_id: str, drawing: Drawing, defaults: dict[str, Any], home: Network | None) -> Zone:
    area = area_of(drawing.to_geojson(drawing.areas))
    if area["type"] == "Point":
        area["radius_m"] = _radius(drawing)
    fields = {"id": zone_id, **defaults, **zone_fields(drawing.properties), "area": area}
    try:
        return Zone.model_validate(fields, strict=True, context={"home": home})
    except ValidationError as error:
        raise ValueError(describe(error, Zone)[0]) from None


def _radius(drawing: Drawing) -> object:
    holders = (drawing.areas[0], drawing.properties)
    radii = [as_number(each["radius_m"]) for each in holders if "radius_m" in each]
    if not radii:
        raise ValueError("a Circle needs radius_m")
    if radii[0] != radii[-1]:
        raise ValueError("radius_m differs between the geometry and the properties")
    return radii[0]
