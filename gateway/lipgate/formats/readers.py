"""Positions from XML of any kind, as GeoJSON that is yet to be validated."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from lipgate.model.salvage import Dropped, dropped, is_urgent

from .gml_reader import MEMBER_LIST, MEMBERS, gml_records, read_gml
from .mlp.positions import ITEMS, read_item
from .records import RecordReader
from .track_readers import GPX_POINTS, gpx_records, placemark_records
from .xml import Element, children, name_of, parse

_TRACK_READERS = {"gpx": gpx_records, "kml": placemark_records}


def holder_names(root_name: str) -> tuple[str, ...]:
    """The names of the elements that hold a document's positions."""
    known = {"svc_result": ITEMS, "gpx": GPX_POINTS, "kml": ("Placemark",)}
    of_gml = (*MEMBERS, MEMBER_LIST) if root_name.endswith("Collection") else (root_name,)
    return known.get(root_name, of_gml)


def features_of(root_name: str, holder: Element, reader: RecordReader) -> list[dict[str, Any]]:
    """The positions of one element in a user's file. Raises `ValueError`."""
    if root_name == "svc_result":
        return [read_item(holder)]
    records = _TRACK_READERS.get(root_name, gml_records)(holder)
    return list(filter(None, map(reader.feature, records)))


def holders_in(elements: Iterable[Element]) -> Iterator[Element]:
    for element in elements:
        yield from children(element) if name_of(element) == MEMBER_LIST else [element]


def _holders_under(root: Element) -> Iterator[Element]:
    return holders_in(root.iter(*(f"{{*}}{name}" for name in holder_names(name_of(root)))))


def features_in_xml(data: bytes) -> list[dict[str, Any]]:
    """Raises `ValueError`, with the line."""
    root = parse(data)
    kind, reader = name_of(root), RecordReader(knows_aliases=False)
    features = []
    for element in _holders_under(root):
        try:
            is_gml = kind != "svc_result" and kind not in _TRACK_READERS
            features += [read_gml(element)] if is_gml else features_of(kind, element, reader)
        except ValueError as error:
            raise ValueError(f"line {element.sourceline}: {error}") from None
    return features


def salvage_xml(data: bytes) -> tuple[list[dict[str, Any]], list[Dropped]]:
    """What can be read of MLP or GML, by the rules of `lipgate.model.salvage`, and what cannot.

    Raises `ValueError` if it is not XML.
    """
    root = parse(data)
    read = read_item if name_of(root) == "svc_result" else read_gml
    features, notes = [], []
    for element in _holders_under(root):
        feature, faults = None, dict[str | None, str]()
        guard = partial(_noting, faults, element)
        with guard(None):
            feature = read(element, guard)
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
