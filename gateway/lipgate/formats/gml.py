"""Positions as GML 3.1.1, with their uncertainty in GeoShape (RFC 5491)."""

from typing import Any
from xml.sax.saxutils import quoteattr

from lxml import etree

from .geojson import Feature
from .shapes import ArcBand, Circle, Ellipse, Shape, shape_of
from .xml import Element, add, safe_text, to_bytes

GML = "http://www.opengis.net/gml"
GEOSHAPE = "http://www.opengis.net/pidflo/1.0"
OURS = "urn:lipgate"
MEDIA_TYPE = "application/gml+xml"
INSTRUCTION = "lipgate"
# The members of `detail` that LIP's shapes carry, but GeoShape's do not.
DETAILS = ("confidence_percent", "altitude_uncertainty_m", "altitude_reference")

DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>'
COLLECTION_HEAD = DECLARATION + f'\n<gml:FeatureCollection xmlns:gml="{GML}">\n'.encode()
COLLECTION_TAIL = b"</gml:FeatureCollection>\n"

_PREFIXES = {"gml": GML, "gs": GEOSHAPE}
_2D, _3D = "urn:ogc:def:crs:EPSG::4326", "urn:ogc:def:crs:EPSG::4979"
_METRE, _DEGREE = "urn:ogc:def:uom:EPSG::9001", "urn:ogc:def:uom:EPSG::9102"


def _properties(feature: Feature) -> dict[str, str]:
    given: dict[str, Any] = dict(feature["properties"])
    detail = given.pop("detail")
    given |= {name: detail.get(name) for name in DETAILS}
    return {
        name: str(value).lower() if isinstance(value, bool) else safe_text(value)
        for name, value in given.items()
        if value is not None
    }


def _geometry(feature: Feature, shape: Shape) -> Element:
    assert feature["geometry"]
    longitude, latitude = feature["geometry"]["coordinates"]
    pos, crs, properties = f"{latitude:.7f} {longitude:.7f}", _2D, feature["properties"]
    lengths: dict[str, float] = {}
    angles: dict[str, float] = {}
    match shape:
        case Circle(radius):
            tag, lengths = f"{{{GEOSHAPE}}}Circle", {"radius": radius}
        case Ellipse(major, minor, angle):
            tag, angles = f"{{{GEOSHAPE}}}Ellipse", {"orientation": angle}
            lengths = {"semiMajorAxis": major, "semiMinorAxis": minor}
        case ArcBand(inner, outer, start, opening):
            tag, lengths = f"{{{GEOSHAPE}}}ArcBand", {"innerRadius": inner, "outerRadius": outer}
            angles = {"startAngle": start, "openingAngle": opening}
        case None:
            tag, altitude_m = f"{{{GML}}}Point", properties["altitude_m"]
            if altitude_m is not None and "altitude_reference" not in properties["detail"]:
                pos, crs = f"{pos} {altitude_m}", _3D
    element = etree.Element(tag, {"srsName": crs, "gid": feature["id"]}, nsmap=_PREFIXES)
    add(element, f"{{{GML}}}pos", pos)
    for unit, measures in ((_METRE, lengths), (_DEGREE, angles)):
        for name, value in measures.items():
            add(element, f"{{{GEOSHAPE}}}{name}", value, uom=unit)
    return element


def gml_position(feature: Feature) -> bytes:
    """A document that is the shape itself, for a Feature with a fix.

    GeoShape has no place for the time and the rest, so they go in a processing instruction.
    """
    pairs = " ".join(f"{name}={quoteattr(value)}" for name, value in _properties(feature).items())
    instruction = f"<?{INSTRUCTION} {pairs}?>".encode()
    return DECLARATION + instruction + to_bytes(_geometry(feature, shape_of(feature)))


def gml_member(feature: Feature) -> bytes:
    """A member of a collection. Its `location` is a plain point, which any GIS can read."""
    member = etree.Element(f"{{{GML}}}featureMember", nsmap={**_PREFIXES, "lip": OURS})
    position = add(member, f"{{{OURS}}}Position")
    for name, value in _properties(feature).items():
        add(position, f"{{{OURS}}}{name}", value)
    if feature["geometry"]:
        add(position, f"{{{OURS}}}location").append(_geometry(feature, None))
        if shape := shape_of(feature):
            add(position, f"{{{OURS}}}uncertainty").append(_geometry(feature, shape))
    return to_bytes(member) + b"\n"
