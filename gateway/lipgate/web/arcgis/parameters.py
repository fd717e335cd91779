"""The parameters of a query. An unknown one is ignored, as Esri's servers do."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeVar

import orjson

from lipgate.formats.filtering import Filter
from lipgate.model import RequestError

from .fields import COLUMNS, OBJECT_ID, column_named
from .references import WGS84, Reference
from .regions import Region, region
from .statistics import Statistic, statistics_in

T = TypeVar("T")

MOST_RECORDS = 1_000_000
_MOST_IDS = 10_000
# An answer that ignored one of these would be wrong.
_UNSUPPORTED = ("time", "distance", "having", "havingClause", "text", "fullText", "historicMoment")
# For points, all of these mean that the radio is in the geometry.
_RELATIONS = ("Intersects", "EnvelopeIntersects", "IndexIntersects", "Contains")


class Parameters:
    """Names are read in any letter case, and an empty value is the same as none."""

    def __init__(self, given: Mapping[str, str]) -> None:
        self._given = {k.lower(): v.strip() for k, v in given.items() if v.strip()}

    def read(self, name: str, parse: Callable[[str], T]) -> T | None:
        if (text := self._given.get(name.lower())) is None:
            return None
        try:
            return parse(text)
        except ValueError as error:
            raise RequestError(400, "invalid_request", f"{name}: {error}") from None


@dataclass
class LayerQuery:
    where: Filter | None
    object_ids: frozenset[int] | None
    region: Region | None
    columns: dict[str, str]
    """The answer's columns, with their types."""
    statistics: list[Statistic]
    group_by: list[str] | None
    """If it is given, the answer has a row for each group, and not for each radio."""
    order: list[tuple[str, bool]]
    """Each column, and whether it descends."""
    offset: int
    count: int
    reference: Reference
    digits: int | None
    wants_geometry: bool
    wants_count: bool
    wants_ids: bool
    wants_extent: bool

    @classmethod
    def of(cls, given: Parameters, now: datetime) -> "LayerQuery":
        read = given.read
        for name in _UNSUPPORTED:
            read(name, _refuse)
        read("spatialRel", _check_relation)
        statistics = read("outStatistics", lambda text: statistics_in(_json(text))) or []
        names = read("outFields", _columns) or [OBJECT_ID, "radio"]
        group_by = names if read("returnDistinctValues", _flag) else None
        if statistics:
            group_by = names = read("groupByFieldsForStatistics", _columns) or []
        columns = {name: COLUMNS[name] for name in names} | {s.name: s.kind for s in statistics}
        if len(columns) < len(names) + len(statistics):
            detail = "outStatistics: each outStatisticFieldName must differ from the other columns"
            raise RequestError(400, "invalid_request", detail)
        sortable = COLUMNS if group_by is None else columns
        where = read("where", lambda text: Filter(text, COLUMNS, now))
        in_reference = read("inSR", _reference)
        return cls(
            where=None if where and where.passes_all else where,
            object_ids=read("objectIds", _ids),
            region=read("geometry", lambda text: region(_json(text), in_reference)),
            columns=columns,
            statistics=statistics,
            group_by=group_by,
            order=read("orderByFields", lambda text: _order(text, sortable)) or [],
            offset=read("resultOffset", _count) or 0,
            count=min(read("resultRecordCount", _count) or MOST_RECORDS, MOST_RECORDS),
            reference=read("outSR", _reference) or WGS84,
            digits=read("geometryPrecision", _count),
            wants_geometry=read("returnGeometry", _flag) is not False and group_by is None,
            wants_count=bool(read("returnCountOnly", _flag)),
            wants_ids=bool(read("returnIdsOnly", _flag)),
            wants_extent=bool(read("returnExtentOnly", _flag)),
        )


def _refuse(text: str) -> None:
    if text not in ("0", "null"):
        raise ValueError("this parameter is not supported")


def _check_relation(text: str) -> None:
    if text.removeprefix("esriSpatialRel") not in _RELATIONS:
        raise ValueError(f"{text[:40]} is not supported; use esriSpatialRelIntersects")


def _json(text: str) -> Any:
    """Text that is not JSON stays text."""
    with suppress(orjson.JSONDecodeError):
        return orjson.loads(text)
    return text


def _flag(text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise ValueError("write true or false")
    return text.lower() == "true"


def _count(text: str) -> int:
    if not (text.isascii() and text.isdecimal() and len(text) < 19):
        raise ValueError(f"{text[:40]!r} is not a count from 0, of up to 18 digits")
    return int(text)


def _ids(text: str) -> frozenset[int]:
    if text.count(",") >= _MOST_IDS:
        raise ValueError(f"a query may name {_MOST_IDS:,} ids")
    return frozenset(_count(word.strip()) for word in text.strip("[]").split(","))


def _reference(text: str) -> Reference:
    return Reference.named(_json(text))


def _words(text: str) -> list[str]:
    if text.count(",") > 2 * len(COLUMNS):
        raise ValueError("it lists more fields than there are")
    return [word.strip() for word in text.split(",")]


def _columns(text: str) -> list[str]:
    words = _words(text)
    return list(COLUMNS) if "*" in words else list(dict.fromkeys(map(column_named, words)))


def _order(text: str, columns: Mapping[str, str]) -> list[tuple[str, bool]]:
    order = []
    for word in _words(text):
        name, _, direction = word.rpartition(" ")
        if direction.upper() not in ("ASC", "DESC"):
            name, direction = word, ""
        order.append((column_named(name, columns), direction.upper() == "DESC"))
    return order
