"""Finds the placemarks in KML and KMZ. Every failure is a `ValueError`."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from .xml import Element, child, children, decimal, name_of, parse, text_of
from .zone_geojson import Drawing, given_properties

MAX_UNPACKED_BYTES = 32 * 2**20
MAX_KML_FILES = 1000

_COMMA = re.compile(r" ?, ?")
_OTHER_GEOMETRIES = ("LineString", "LinearRing", "Track", "Model")


def is_zip(data: bytes) -> bool:
    return data.startswith(b"PK")


def unpack_kmz(data: bytes) -> dict[str, bytes]:
    """Every KML file by its name, since GDAL puts each layer in a file of its own."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [each for each in archive.infolist() if _is_kml(each.filename)]
            _check_members(members)
            # With a size, `read` unpacks no more than that, even if the archive understates it.
            return {each.filename: archive.open(each).read(each.file_size) for each in members}
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise ValueError(f"the KMZ file is damaged: {error}") from None


def _is_kml(name: str) -> bool:
    return name.lower().endswith(".kml") and not name.startswith("__MACOSX/")


def _check_members(members: list[zipfile.ZipInfo]) -> None:
    if not members:
        raise ValueError("the ZIP file holds no KML; save the zones as GeoJSON, KML or KMZ")
    if len(members) > MAX_KML_FILES:
        raise ValueError(f"the KMZ file holds more than {MAX_KML_FILES:,} KML files")
    if sum(each.file_size for each in members) > MAX_UNPACKED_BYTES:
        raise ValueError(f"the KMZ file unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MiB")
    if any(each.flag_bits & 1 for each in members):
        raise ValueError("the KMZ file is encrypted")
    # Python unpacks the other methods without a bound.
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise ValueError("the KMZ file must be compressed with Deflate")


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
    drawing = Drawing(place, None, _properties(element), [])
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


def _geometries(placemark: Element) -> Iterator[dict[str, Any]]:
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
        elif kind == "Point":
            yield from ({"type": kind, "coordinates": each} for each in _positions(element))
        elif kind in _OTHER_GEOMETRIES:
            yield {"type": kind}


def _rings(polygon: Element, side: str) -> list[list[list[float]]]:
    rings = map(_positions, polygon.iterfind(f"{{*}}{side}/{{*}}LinearRing"))
    # Google Earth draws a ring that is left open as closed.
    return [ring if ring[0] == ring[-1] else [*ring, ring[0]] for ring in rings if ring]


def _positions(geometry: Element) -> list[list[float]]:
    element = child(geometry, "coordinates")
    text = "" if element is None else " ".join(text_of(element).split())
    return [_position(each) for each in _COMMA.sub(",", text).split()]


def _position(text: str) -> list[float]:
    parts = text.split(",")
    numbers = [number for number in map(decimal, parts) if number is not None]
    if len(numbers) != len(parts) or len(numbers) not in (2, 3):
        raise ValueError(f"{text[:60]!r} is not LONGITUDE,LATITUDE, with perhaps a height")
    return numbers[:2]
