"""Positions from XML of any kind, as GeoJSON that is yet to be validated."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from lipgate.model.salvage import Dropped, dropped, is_urgent

from .gml_reader import MEMBER_LIST, MEMBERS, read_gml
from .mlp.positions import ITEMS, read_item
from .track_readers import GPX_POINTS, read_gpx_point, read_placemark
from .xml import Element, children, name_of, parse

Reader = Callable[[Element], dict[str, Any]]


def reader_for(root_name: str) -> tuple[Reader, tuple[str, ...]]:
    """How a document's positions are read, and the names of the elements that hold one each."""
    if root_name == "svc_result":
        return read_item, ITEMS
    if root_name == "gpx":
        return read_gpx_point, GPX_POINTS
    if root_name == "kml":
        return read_placemark, ("Placemark",)
    return read_gml, (*MEMBERS, MEMBER_LIST) if root_name.endswith("Collection") else (root_name,)


def holders_in(elements: Iterable[Element]) -> Iterator[Element]:
    for element in elements:
        yield from children(element) if name_of(element) == MEMBER_LIST else [element]


def features_in_xml(data: bytes) -> list[dict[str, Any]]:
    """Raises `ValueError`, with the line."""
    root = parse(data)
    read, names = reader_for(name_of(root))
    features = []
    for element in holders_in(root.iter(*(f"{{*}}{name}" for name in names))):
        try:
            features.append(read(element))
        except ValueError as error:
            raise ValueError(f"line {element.sourceline}: {error}") from None
    return features


def salvage_xml(data: bytes) -> tuple[list[dict[str, Any]], list[Dropped]]:
    """What can be read of MLP or GML, by the rules of `lipgate.model.salvage`, and what cannot.

    Raises `ValueError` if it is not XML.
    """
    root = parse(data)
    read, names = reader_for(name_of(root))
    features, notes = [], []
    for element in holders_in(root.iter(*(f"{{*}}{name}" for name in names))):
        feature, faults = None, dict[str | None, str]()
        guard = partial(_noting, faults, element)
        with guard(None):
            feature = (read_item if read is read_item else read_gml)(element, guard)
        if feature and (is_urgent(feature) or not faults):
            features.append(feature)
            notes += [dropped(feature, field, cause) for field, cause in faults.items()]
        else:
            notes.append(dropped(feature, None, "; ".join(faults.values())))
    return features, notes


@contextmanager
def _noting(faults: dict[str | None, str], element: Element, field: str | None) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        faults[field] = f"line {element.sourceline}: {error}"
