"""The positions in a user's file, whichever format it has, as a stream."""

import io
import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from typing import IO, Any

import ijson
import orjson

from lipgate import lip
from lipgate.formats import read_hex
from lipgate.formats.readers import holders_in, reader_for
from lipgate.formats.table import feature_of
from lipgate.formats.text import encoding_of
from lipgate.formats.xml import is_xml, stream
from lipgate.model import Position, position_from_report, radio_id
from lipgate.model.crs import check_crs
from lipgate.model.features import position_from_feature
from lipgate.model.ids import outside_id, radio_at

from .captures import Captured, capture_lines, is_terminal_log, read_capture_line
from .output import warn, warn_once
from .pasted import ProtocolId, salvage_warning
from .spreadsheets import delimiter_of, rows

HEAD = 65_536

_Report = lip.ShortReport | lip.LongReport

Found = tuple[str, Callable[[], Position]]
"""A position's place in the file, and a function that reads it or raises `ValueError`."""


class _AsUtf8:
    def __init__(self, text: IO[str]) -> None:
        self._text = text

    def read(self, size: int) -> bytes:
        return self._text.read(size).encode()


@dataclass(frozen=True)
class Source:
    """`radio` and `received_at` are the defaults for positions that lack them."""

    radio: str
    received_at: datetime
    protocol_id: ProtocolId
    length_base: int

    def read(self, file: io.BufferedReader) -> Iterator[Found]:
        """Detect the format. Raises `ValueError` if the rest of the file is unreadable."""
        start = file.peek(HEAD)
        encoding = encoding_of(start[:4]) or "utf-8"
        head = start.decode(encoding, errors="ignore").lstrip()
        # A log's time stamps can begin as XML or JSON does.
        if is_terminal_log(file):
            return self._lines(file)
        if is_xml(start):
            return self._xml(file, head)
        if re.match(r'\[|\{\s*[\r\n]|\{[^\r\n]*"(features|FeatureCollection)"', head):
            return self._json(io.TextIOWrapper(file, encoding, errors="replace"), head)
        if delimiter := delimiter_of(head):
            return self._csv(file, delimiter)
        return self._lines(file)

    def _csv(self, file: io.BufferedReader, delimiter: str) -> Iterator[Found]:
        def read(row: dict[str, str] | str) -> Position:
            if isinstance(row, str):
                raise ValueError(row)
            return self._feature(feature_of(row))

        for number, row in rows(file, delimiter):
            yield f"line {number}", partial(read, row)

    def _lines(self, file: io.BufferedReader) -> Iterator[Found]:
        for number, line in capture_lines(file):
            if not (isinstance(line, dict) and self._is_other_traffic(line)):
                yield f"line {number}", partial(self._line, number, line)

    def _is_other_traffic(self, fields: dict[str, Any]) -> bool:
        """Statuses and requests are normal in a terminal log, so they are skipped silently."""
        with suppress(lip.DecodeError):
            return "data" not in fields or not isinstance(self._decode(fields)[0], _Report)
        return False

    def _decode(self, fields: dict[str, Any]) -> tuple[lip.Pdu, lip.DecodeError | None]:
        data, _ = read_hex(fields["data"])
        return lip.salvage_sds(data, fields["bits"], length_base=self.length_base)

    def _time(self, fields: dict[str, Any]) -> datetime:
        if "received_at" not in fields:
            return self.received_at
        try:
            moment = datetime.fromisoformat(fields["received_at"])
        except (TypeError, ValueError):
            moment = None
        if moment is None or not 1970 <= moment.year < 9999:
            raise ValueError('"received_at" must be an ISO time, such as 2026-03-01T12:00:00Z')
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)

    def _feature(self, document: object) -> Position:
        position = position_from_feature(document, self.radio, self.received_at)
        if position.time_source == "received" and position.time == self.received_at:
            warn_once("a position without a time is dated by --received-at, or else now")
        return position

    def _xml(self, file: io.BufferedReader, head: str) -> Iterator[Found]:
        markup = re.sub(r"<!--.*?-->|<\?.*?\?>|<!DOCTYPE[^[>]*(\[.*?\]\s*)?>", "", head, flags=re.S)
        root = re.search(r"<(?:[\w.-]+:)?([\w.-]+)", markup)
        read, names = reader_for(root[1] if root else "")
        for element in holders_in(stream(file, *names)):
            yield f"line {element.sourceline}", partial(lambda e: self._feature(read(e)), element)

    def _json(self, text: IO[str], head: str) -> Iterator[Found]:
        path = "item" if head.startswith("[") else "features.item" if '"features"' in head else ""
        if crs := re.search(r'"crs"\s*:\s*(?=\{)', head):
            # The head may end inside the member. If the JSON is bad, the reader below says so.
            with suppress(json.JSONDecodeError, RecursionError):
                check_crs(json.JSONDecoder().raw_decode(head, crs.end())[0])
        items = ijson.items(_AsUtf8(text), path, use_float=True, multiple_values=True)
        try:
            for number, document in enumerate(items, start=1):
                yield f"feature {number}", partial(self._feature, document)
        except ijson.JSONError as error:
            raise ValueError(f"not JSON: {str(error).splitlines()[0]}") from None

    def _line(self, number: int, line: Captured) -> Position:
        if isinstance(line, str):
            line = line.lstrip("\x1e")  # a GeoJSON text sequence
        if isinstance(line, str) and line.startswith("{") and '"Feature"' in line:
            try:
                return self._feature(orjson.loads(line))
            except orjson.JSONDecodeError as error:
                raise ValueError(f"not JSON: {error.msg}") from None
        fields, warning = read_capture_line(line, self.protocol_id, self.length_base)
        if "data" not in fields:
            raise ValueError("a status is no location report")
        pdu, fault = self._decode(fields)
        if warning := salvage_warning(fault) if fault else warning:
            warn(f"line {number}: {warning}")
        position = self._report(pdu, fields)
        if fault:
            position.detail["fault"] = str(fault)
        return position

    def _report(self, pdu: lip.Pdu, fields: dict[str, Any]) -> Position:
        if not isinstance(pdu, _Report):
            raise ValueError(f"a {lip.to_dict(pdu)['pdu']} is no location report")
        position = position_from_report(
            pdu, radio_id(fields.get("from", self.radio)), self._time(fields)
        )
        position.emergency = pdu.reason == lip.Reason.EMERGENCY
        if isinstance(pdu, lip.LongReport) and (terminal := pdu.find(lip.Terminal)):
            name = position.name = terminal.address.name
            by_name = name and outside_id(name)
            position.radio = radio_at(terminal.address, None) or by_name or position.radio
        return position
