"""Positions from XML of either kind, as GeoJSON that is yet to be validated."""

from collections.abc import Callable
from typing import Any

from .gml_reader import MEMBERS, read_gml
from .mlp.positions import ITEMS, read_item
from .xml import Element, name_of, parse

Reader = Callable[[Element], dict[str, Any]]


def reader_for(root_name: str) -> tuple[Reader, tuple[str, ...]]:
    """How a document's positions are read, and the names of the elements that hold one each."""
    if root_name == "svc_result":
        return read_item, ITEMS
    return read_gml, MEMBERS if root_name.endswith("Collection") else (root_name,)


def features_in_xml(data: bytes) -> list[dict[str, Any]]:
    """Raises `ValueError`, with the line."""
    root = parse(data)
    read, names = reader_for(name_of(root))
    features = []
    for element in root.iter(*(f"{{*}}{name}" for name in names)):
        try:
            features.append(read(element))
        except ValueError as error:
            raise ValueError(f"line {element.sourceline}: {error}") from None
    return features
