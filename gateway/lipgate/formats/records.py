"""Makes a position of a record: a table's row, a feature, a placemark or a track's point.

All formats share this, so a name or a date means the same in each. Nothing is dropped or guessed
without a warning.
"""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from functools import lru_cache
from typing import Any, NamedTuple

from lipgate.model import identity, radio_id
from lipgate.model.ids import OUTSIDE, outside_id

from .columns import KMH_PER_UNIT, Column, column_of
from .coordinates import degrees, from_wkt, measure
from .gml import DETAILS
from .times import is_time_of_day, read_time

LINE = {"type": "LineString"}

_LINES = ("LINESTRING", "MULTILINESTRING")
_TEXTS = ("name", "time_source", "emergency", "emergency_cleared", "last_known")
_MEASURES = ("max_age_s", "accuracy_m", "altitude_m", "speed_kmh", "heading_deg")
_COUNTS = ("reason_code", "result_code", "status")
# We write none of these.
_FOREIGN = ("device", "id", "date", "wkt")
# We write these, and they follow from other fields or belong to one gateway.
_DERIVED = ("seq", "reason", "result", "link")
# GDAL and map servers number their features as LAYER.1.
_FEATURE_NUMBER = re.compile(r"(?!ext-).+\.[0-9]+")


class Record(NamedTuple):
    fields: Sequence[tuple[str, Any]]
    """Values by the file's own names."""
    geometry: Any = None
    """As in GeoJSON. Without one, the fields may give the place."""
    id: object = None
    has_free_ids: bool = False
    """Whether any text may name the radio, as in GeoJSON and GML."""


@dataclass(frozen=True)
class Conventions:
    """What a file may leave open, and its user can tell."""

    speed_unit: str | None = None
    date_order: str | None = None
    time_zone: tzinfo | None = None


class _Cell(NamedTuple):
    heading: str
    text: str
    column: Column


_Cells = dict[str, _Cell]


@lru_cache(maxsize=64)
def _chosen(headings: tuple[str, ...], knows_aliases: bool) -> dict[int, Column]:
    """The best column for each field, by its place among the headings."""
    known = [(column, at) for at, column in enumerate(map(column_of, headings)) if column]
    if not knows_aliases:
        known = [(each, at) for each, at in known if each.rank == 0 and each.field not in _FOREIGN]
    best = {column.field: (at, column) for column, at in sorted(known, key=_order, reverse=True)}
    return dict(best.values())


def _order(known: tuple[Column, int]) -> tuple[int, int]:
    return known[0].rank, known[1]


def _text(value: object) -> str:
    if value is None or isinstance(value, str):
        return (value or "").strip()
    return str(value).lower() if isinstance(value, int | float) else json.dumps(value, default=str)


def _canonical(text: str) -> str | None:
    """The id, if the text spells one. A network is kept, since a file has no home network."""
    found = identity(re.sub(r"^'?([0-9]+)(?:[.,]00?)?$", r"\1", text))
    if found is None:
        return None
    return "-".join(map(str, (*(found.network or ()), found.ssi)))


class RecordReader:
    """Reads the records of one file. It repeats its warnings, so `warn` should drop repeats."""

    def __init__(
        self,
        conventions: Conventions | None = None,
        warn: Callable[[str], object] = lambda _: None,
        *,
        knows_aliases: bool = True,
    ) -> None:
        """A request has nobody to warn, so it is read by our own names only."""
        self._conventions = conventions or Conventions()
        self._warn, self._knows_aliases = warn, knows_aliases
        self._names_radios = False
        self._first_ids: dict[str, str] = {}

    def feature(self, record: Record) -> dict[str, Any] | None:
        """GeoJSON that is yet to be validated, or `None` for no position. Raises `ValueError`."""
        cells, fields = self._cells(record)
        geometry = self._geometry(record.geometry, cells)
        is_dated = "time" in cells or "date" in cells
        kind = str(geometry.get("type")) if isinstance(geometry, dict) else "Point"
        if kind.upper() in _LINES and not is_dated:
            self._warn("a line without times holds no positions, and is skipped")
            return None
        if kind != "Point":
            raise ValueError(f"a {kind[:40]} is not supported: only a Point is")
        # GDAL leaves such a row of a line, in a table with X and Y.
        could_be_dated = "time" in fields or not (record.id or cells.keys() & {"radio", *_FOREIGN})
        if not (geometry or is_dated or "emergency" in cells) and could_be_dated:
            self._warn("a record with neither a place nor a time is skipped")
            return None
        properties = {name: cells[name].text for name in _TEXTS if name in cells}
        self._names_radios |= "radio" in fields
        found = {"radio": self._radio(record, cells), "detail": _detail(cells)}
        found |= self._numbers(cells) | self._times(cells)
        return {
            "type": "Feature",
            "id": None,
            "geometry": geometry,
            "properties": properties | found,
        }

    def time(self, name: str, text: str, zone: tzinfo | None = None) -> datetime:
        given = self._conventions
        try:
            return read_time(text, given.date_order, zone or given.time_zone, self._warn)
        except ValueError as error:
            raise ValueError(f"{name} is {text[:40]!r}; {error}") from None

    def _ignore(self, heading: str, cause: str = "") -> None:
        self._warn(
            f"{heading!r:.60} is ignored{cause}" if heading else "a nameless column is ignored"
        )

    def _cells(self, record: Record) -> tuple[_Cells, set[str]]:
        """The cells that hold something, by their field, and the fields of all cells."""
        chosen = _chosen(tuple(name for name, _ in record.fields), self._knows_aliases)
        fields = {column.field for column in chosen.values()}
        cells = {}
        for at, (heading, value) in enumerate(record.fields):
            if value is None or not (text := _text(value)):
                continue
            if column := chosen.get(at):
                cells[column.field] = _Cell(heading, text, column)
            elif not (heading in _DERIVED and "time_source" in fields):
                self._ignore(heading)
        return cells, fields

    def _geometry(self, geometry: Any, cells: _Cells) -> Any:
        if geometry is None and "wkt" in cells:
            geometry = from_wkt(cells["wkt"].text)
        axes = [cells[name] for name in ("longitude", "latitude") if name in cells]
        if geometry is None and axes:
            if len(axes) == 1:
                raise ValueError("it has only one of longitude and latitude")
            sides = (cells.get("east_west"), cells.get("north_south"))
            return {"type": "Point", "coordinates": list(map(_axis, axes, sides))}
        for axis in axes:
            self._ignore(axis.heading, ", because the geometry gives the place")
        # QGIS saves even a single point so, if its layer allows several.
        match geometry:
            case {"type": "MultiPoint", "coordinates": [only]}:
                return {"type": "Point", "coordinates": only}
        return geometry

    def _radio(self, record: Record, cells: _Cells) -> str | None:
        hints = [
            (cells[name].heading, cells[name].text) for name in ("device", "id") if name in cells
        ]
        if cell := cells.get("radio"):
            radio = _canonical(cell.text)
            radio = radio or (cell.text if record.has_free_ids else radio_id(cell.text))
        else:
            radio = self._radio_among(_text(record.id), hints)
        for heading, text in hints:
            if radio not in (text, _canonical(text), outside_id(text)):
                self._ignore(heading)
        return radio

    def _radio_among(self, own_id: str, hints: list[tuple[str, str]]) -> str | None:
        """An id may name the radio, or only number the row."""
        is_number = own_id.isdigit()
        if own_id and not is_number and not _FEATURE_NUMBER.fullmatch(own_id):
            return own_id
        if self._names_radios and hints:
            return None
        for heading, text in [*hints, *([("id", own_id)] if is_number else [])]:
            first = self._first_ids.setdefault(heading, text)
            if heading.lower() == "id" and (first in ("0", "1") or self._names_radios):
                self._warn(f"{heading!r} is taken for a row number; if it is not, call it radio")
                continue
            self._warn(f"{heading!r:.60} is taken for the radio")
            return _canonical(text) or outside_id(text.removeprefix(OUTSIDE))
        return None

    def _numbers(self, cells: _Cells) -> dict[str, Any]:
        found: dict[str, Any] = {}
        mark = "," if "latitude" in cells and "," in cells["latitude"].text else "."
        for field in filter(cells.__contains__, (*_MEASURES, *_COUNTS)):
            heading, text, column = cells[field]
            factor = column.factor or KMH_PER_UNIT.get(self._conventions.speed_unit or "")
            if factor is None:
                self._ignore(heading, ", because it has no unit; give --speed-unit")
                continue
            try:
                found[field] = _in_our_unit(field, measure(field, text, mark), factor)
            except ValueError:
                # Under another name than ours, it may mean something else. The place still counts.
                if column.rank == 0 and field != "status":
                    raise
                self._ignore(heading, " where it holds no plain number in range")
        return found

    def _times(self, cells: _Cells) -> dict[str, Any]:
        times = {name: cells[name] for name in ("time", "received_at") if name in cells}
        if day := cells.get("date"):
            if (clock := times.get("time")) is None:
                times["time"] = day
            elif is_time_of_day(clock.text):
                # A spreadsheet may save a date with midnight after it.
                text = re.sub(r"[ T]0?0:00(:00)?$", "", day.text)
                times["time"] = clock._replace(text=f"{text} {clock.text}")
            else:
                self._ignore(day.heading)
        return {
            name: self.time(name, cell.text, UTC if cell.column.factor else None).isoformat()
            for name, cell in times.items()
        }


def _axis(cell: _Cell, side: _Cell | None) -> float:
    value = degrees(cell.column.field, cell.text) * (cell.column.factor or 1)
    return -abs(value) if side and side.text[0] in "SWsw" else value


def _in_our_unit(field: str, value: float, factor: float) -> float:
    # Phones write -1 for what they do not know.
    if (value < 0 and field != "altitude_m") or (field == "heading_deg" and value > 360):
        raise ValueError(f"{field} is {value:g}, which is out of range")
    if field in _COUNTS:
        return int(value)
    return value if factor == 1 else round(value * factor, 3)


def _detail(cells: _Cells) -> Any:
    try:
        detail = json.loads(cells["detail"].text) if "detail" in cells else {}
    except (ValueError, RecursionError):
        raise ValueError("detail is not JSON") from None
    members = {name: cells[name].text for name in DETAILS if name in cells}
    return detail | members if isinstance(detail, dict) else detail
