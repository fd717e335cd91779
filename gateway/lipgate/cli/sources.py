"""The positions in a user's file, whichever format it has, as a stream."""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property, partial
from typing import Any, NoReturn

import ijson
import orjson

from lipgate.formats.archives import MAX_UNPACKED_BYTES, is_kml, is_zip, names_in, unpack
from lipgate.formats.columns import header_rank
from lipgate.formats.file_kinds import kind_of, kind_of_zip
from lipgate.formats.geopackage import is_geopackage, is_open_elsewhere, records_in_geopackage
from lipgate.formats.readers import features_of, holder_names, holders_in
from lipgate.formats.records import Conventions, Record, RecordReader
from lipgate.formats.table import without_guard
from lipgate.formats.table_reader import (
    MAX_LINE_CHARS,
    Table,
    cell_text,
    check_width,
    csv_table,
    workbook_tables,
)
from lipgate.formats.text import checked_encoding
from lipgate.formats.workbooks import is_workbook
from lipgate.formats.xml import declared_encoding, is_xml, stream
from lipgate.model import Position
from lipgate.model.crs import check_crs
from lipgate.model.features import position_from_feature

from .captures import STAMP, Captured, capture_lines, could_be_capture, is_terminal_log
from .decoding import MAX_RECORD_BYTES, Utf8Stream
from .output import warn
from .pasted import ProtocolId
from .reading_options import UNNAMED
from .reports import Reports
from .sniffing import (
    HEAD,
    check_crs_in,
    head_of,
    headings_in,
    root_name,
    table_without_place,
    tail_of,
    why_not_understood,
)

_MOST_WARNINGS = 200
_JSON_DOCUMENT = re.compile(r'\[(?![0-9])|\{\s*[\r\n]|\{[^\r\n]*"(features|FeatureCollection)"')

Found = tuple[str, Callable[[], Position]]
"""A position's place in the file, and a function that reads it or raises `ValueError`."""


@dataclass(frozen=True)
class Source:
    """`radio` and `received_at` are the defaults for positions that lack them."""

    radio: str
    received_at: datetime
    protocol_id: ProtocolId
    length_base: int
    encoding: str | None = None
    conventions: Conventions = field(default_factory=Conventions)
    uses_stamps: bool = True
    """Whether a log's time stamps go before `received_at`."""
    _warned: set[str] = field(default_factory=set)

    def read(self, file: io.BufferedReader) -> Iterator[Found]:
        """Detect the format. Raises `ValueError` if the rest of the file is unreadable."""
        start = file.peek(HEAD)
        if is_geopackage(start):
            yield from self._geopackage(_whole(file))
        elif kind := kind_of(start):
            raise ValueError(f"it is {kind}")
        elif is_zip(start):
            yield from self._archive(_whole(file))
        else:
            yield from self._text(file, start)

    @cached_property
    def _reader(self) -> RecordReader:
        return RecordReader(self.conventions, self._warn_once)

    def _warn_once(self, message: str) -> None:
        if message not in self._warned and len(self._warned) < _MOST_WARNINGS:
            self._warned.add(message)
            warn(message)

    def _text(self, file: io.BufferedReader, start: bytes) -> Iterator[Found]:
        head = head_of(start, self.encoding)
        is_markup = head.startswith(("<", "{", "[", "\x1e"))
        headings = [] if is_markup else headings_in(head)
        if header_rank(headings)[0]:
            return self._csv(file)
        # A log's time stamps can begin as XML or JSON does.
        if is_terminal_log(file):
            return self._capture(file)
        if is_xml(start):
            return self._xml(file)
        if _JSON_DOCUMENT.match(head):
            return self._json(file, head)
        # A short file can be judged whole. A pipe or a long log may yet bring a message.
        is_whole = file.seekable() and len(start) < HEAD
        has_header = len(headings) > 1 and header_rank(headings)[1] > 0
        # A table's rows of digits can pass for hex, but its first line cannot.
        judged = head.splitlines()[: 1 if has_header else None]
        if (is_whole or has_header) and not could_be_capture(judged):
            raise ValueError(why_not_understood(head, headings))
        return self._feature_lines(file) if '"Feature"' in head else self._capture(file)

    def _decoded(self, file: io.BufferedReader, declared: str | None = None) -> Utf8Stream:
        return Utf8Stream(file, self.encoding or declared, self._warn_once)

    def _found(self, place: str, read: Callable[[], list[Any]]) -> Iterator[Found]:
        """`read` gives the GeoJSON Features at that place, and `None` for what is skipped."""
        try:
            documents = read()
        except ValueError as error:
            yield place, partial(_raise, error)
        else:
            yield from ((place, partial(self._position, d)) for d in documents if d is not None)

    def _position(self, document: Any) -> Position:
        position = position_from_feature(document, self.radio, self.received_at)
        if position.time_source == "received" and position.time == self.received_at:
            self._warn_once("a position without a time is dated by --received-at, or else now")
        if document["geometry"] and position.longitude is None:
            self._warn_once("a point at 0°, 0° is read as no fix")
        return self._noting_no_radio(position)

    def _message(self, number: int, line: Captured) -> Position:
        return self._noting_no_radio(self._reports.position(number, line))

    def _noting_no_radio(self, position: Position) -> Position:
        if position.radio == UNNAMED:
            self._warn_once(f"a position that names no radio gets --radio, or else {UNNAMED}")
        return position

    def _archive(self, data: bytes) -> Iterator[Found]:
        if is_workbook(names := names_in(data)):
            yield from self._workbook(data)
        elif wanted := list(filter(is_kml, names)):
            for name, kml in unpack(data, wanted).items():
                found = self._xml(io.BufferedReader(io.BytesIO(kml), HEAD))
                yield from ((f"{name!r:.80}, {place}", read) for place, read in found)
        else:
            raise ValueError(f"it is no KMZ or xlsx file, but {kind_of_zip(names)}")

    def _geopackage(self, data: bytes) -> Iterator[Found]:
        if is_open_elsewhere(data):
            warn("the GeoPackage may be open in a GIS; close it, or its last changes are missed")
        for place, record in records_in_geopackage(data):
            yield from self._found(place, partial(self._features, record))

    def _features(self, record: Record) -> list[Any]:
        return [self._reader.feature(record)]

    def _workbook(self, data: bytes) -> Iterator[Found]:
        for table in workbook_tables(data, header_rank):
            if header_rank(table.headings)[0]:
                yield from self._table(table)
            else:
                kind = table_without_place(table.headings)
                warn(f"the sheet {table.sheet!r} is ignored: it is {kind}")

    def _csv(self, file: io.BufferedReader) -> Iterator[Found]:
        return self._table(csv_table(self._lines(file, MAX_LINE_CHARS + 1), header_rank))

    def _lines(self, file: io.BufferedReader, most: int) -> Iterator[str]:
        source = self._decoded(file)
        text = io.TextIOWrapper(io.BufferedReader(source), "utf-8", newline="")
        for line in iter(partial(text.readline, most), ""):
            source.end_record()
            yield line

    def _table(self, table: Table) -> Iterator[Found]:
        width, prefix = table.width, f"{table.sheet!r}, row" if table.sheet else "line"

        def read(cells: list[str]) -> list[Any]:
            check_width(cells, width)
            texts = [without_guard(cell_text(cell)) for cell in cells] + [""] * (width - len(cells))
            return self._features(Record(list(zip(table.headings[:width], texts, strict=False))))

        for number, cells in table.rows:
            yield from self._found(f"{prefix} {number}", partial(read, cells))

    def _xml(self, file: io.BufferedReader) -> Iterator[Found]:
        start = file.peek(HEAD)
        declared, root = declared_encoding(start), root_name(head_of(start, None))
        source = self._decoded(file, declared and checked_encoding(declared))
        for holder in holders_in(stream(io.BufferedReader(source), *holder_names(root))):
            source.end_record()
            read = partial(features_of, root, holder, self._reader)
            yield from self._found(f"line {holder.sourceline}", read)

    def _json(self, file: io.BufferedReader, head: str) -> Iterator[Found]:
        path = "item" if head.startswith("[") else "features.item" if '"features"' in head else ""
        check_crs_in(head)
        check_crs_in(tail_of(file))
        source = self._decoded(file)
        items = ijson.items(source, path, use_float=True, multiple_values=True)
        try:
            for number, document in enumerate(items, start=1):
                source.end_record()
                yield from self._found(f"feature {number}", partial(self._from_json, document))
        except ijson.JSONError as error:
            raise ValueError(f"not JSON: {str(error).splitlines()[0]}") from None

    def _from_json(self, document: Any) -> list[Any]:
        match document:
            case {"type": "Feature", "geometry": geometry} if isinstance(
                properties := document.get("properties") or {}, dict
            ):
                check_crs(document.get("crs"))
                fields = list(properties.items())
                return self._features(Record(fields, geometry, document.get("id"), True))
            case dict() if "geometry" not in document and header_rank(list(document))[0]:
                return self._features(Record(list(document.items())))
        # The validation will name what is wrong with it.
        return [document or {}]

    def _feature_lines(self, file: io.BufferedReader) -> Iterator[Found]:
        """A Feature on each line, among which there may be the lines of a capture."""
        for number, line in enumerate(self._lines(file, MAX_RECORD_BYTES + 1), 1):
            if (line := line.strip().strip("\ufeff\x1a\x1e")) and not line.startswith("#"):
                yield from self._line(number, line)

    def _capture(self, file: io.BufferedReader) -> Iterator[Found]:
        for number, line in capture_lines(file):
            if isinstance(line, str):
                yield from self._line(number, line.lstrip("\x1e"))
            elif not (isinstance(line, dict) and self._reports.is_other_traffic(line)):
                yield f"line {number}", partial(self._message, number, line)

    def _line(self, number: int, line: str) -> Iterator[Found]:
        if line.startswith("{") and '"Feature"' in line:
            yield from self._found(f"line {number}", lambda: self._from_json(_parsed(line)))
        else:
            yield f"line {number}", partial(self._message, number, line)

    @cached_property
    def _reports(self) -> Reports:
        return Reports(self.radio, self._time_of, self.protocol_id, self.length_base)

    def _time_of(self, fields: dict[str, Any]) -> datetime:
        if "received_at" in fields:
            moment = self._reader.time('"received_at"', str(fields["received_at"]))
            if not 1970 <= moment.year < 9999:
                raise ValueError('"received_at" must be an ISO time, such as 2026-03-01T12:00:00Z')
            return moment
        if STAMP in fields and self.uses_stamps:
            with suppress(ValueError):
                if 1970 < (moment := self._reader.time(STAMP, fields[STAMP])).year < 9999:
                    return moment
            self._warn_once(
                "a time stamp without a clear date is ignored, and its message is dated now; "
                "give --date-order or --received-at"
            )
        return self.received_at


def _raise(error: ValueError) -> NoReturn:
    raise error


def _parsed(line: str) -> Any:
    try:
        return orjson.loads(line)
    except orjson.JSONDecodeError as error:
        raise ValueError(f"not JSON: {error.msg}") from None


def _whole(file: io.BufferedReader) -> bytes:
    if len(data := file.read(MAX_UNPACKED_BYTES + 1)) > MAX_UNPACKED_BYTES:
        raise ValueError(f"it is larger than {MAX_UNPACKED_BYTES // 2**20} MiB")
    return data
