"""The columns of a layer of points as a GML application schema."""

from collections.abc import Mapping

from lxml import etree

from .gml import DECLARATION
from .xml import add, to_bytes

_XS = "http://www.w3.org/2001/XMLSchema"
_GML = "http://www.opengis.net/gml/3.2"
_OURS = "urn:lipgate:layer"
_TYPES = {"integer": "long", "number": "double", "boolean": "boolean", "date-time": "dateTime"}


def gml_schema(name: str, columns: Mapping[str, Mapping[str, str]]) -> bytes:
    """Each column is given by its JSON Schema, and may be null."""
    namespaces = {"xs": _XS, "gml": _GML, "layer": _OURS}
    root = etree.Element(f"{{{_XS}}}schema", targetNamespace=_OURS, nsmap=namespaces)
    add(root, f"{{{_XS}}}import", namespace=_GML)
    feature = {"type": f"layer:{name}Type", "substitutionGroup": "gml:AbstractFeature"}
    add(root, f"{{{_XS}}}element", name=name, **feature)
    content = add(
        add(root, f"{{{_XS}}}complexType", name=f"{name}Type"), f"{{{_XS}}}complexContent"
    )
    extension = add(content, f"{{{_XS}}}extension", base="gml:AbstractFeatureType")
    sequence = add(extension, f"{{{_XS}}}sequence")
    for column, schema in columns.items():
        kind = schema.get("format") or schema["type"]
        is_point = kind == "geometry-point"
        xml_type = "gml:PointPropertyType" if is_point else f"xs:{_TYPES.get(kind, 'string')}"
        add(sequence, f"{{{_XS}}}element", name=column, type=xml_type, minOccurs="0")
    return DECLARATION + b"\n" + to_bytes(root) + b"\n"
