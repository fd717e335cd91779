"""The rows of a CSV file of positions, as spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator

from lipgate.formats.table import without_guard
from lipgate.formats.text import decode_text, encoding_of

from .output import warn_once

_ALIASES = {
    **dict.fromkeys(("lon", "lng", "long"), "longitude"),
    "lat": "latitude",
    **dict.fromkeys(("issi", "ssi"), "radio"),
    "timestamp": "time",
}
_MOST_TITLE_LINES = 20


def _column(heading: str) -> str:
    name = re.sub(r"\s+", "_", heading.strip().lower())
    return _ALIASES.get(name, name)


def _is_header(cells: Iterable[str]) -> bool:
    return {"longitude", "latitude"} <= {_column(cell.strip('" ')) for cell in cells}


def delimiter_of(head: str) -> str | None:
    """`None` unless a header that names both coordinates stands near the start."""
    lines = [line[:4096] for line in head.splitlines()[:_MOST_TITLE_LINES] if line[:1] != "{"]
    return next((d for line in lines for d in ",;\t" if _is_header(line.split(d))), None)


def _unmarked(lines: Iterable[str]) -> Iterator[str]:
    for line in lines:
        data = line.encode("latin-1")
        text = decode_text(data)
        if text.encode() != data:
            warn_once("the file is not UTF-8, and is read as Windows-1252")
        yield text


def rows(file: io.BufferedReader, delimiter: str) -> Iterator[tuple[int, dict[str, str] | str]]:
    """Yield each row's line number, and its cells or an error text. Raises `ValueError`."""
    encoding = encoding_of(file.peek(4)[:4])
    text = io.TextIOWrapper(file, encoding or "latin-1", newline="")
    lines = text if encoding else _unmarked(text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    columns: list[str] = []
    start = 1
    try:
        for row in reader:
            start = reader.line_num + 1
            if not columns:
                columns = list(map(_column, row)) if _is_header(row) else []
            elif not any(map(str.strip, row)):
                continue
            elif any(row[len(columns) :]):
                yield reader.line_num, "it has more cells than the header"
            else:
                yield reader.line_num, dict(zip(columns, map(without_guard, row), strict=False))
    except csv.Error as error:
        raise ValueError(f"line {start}: {error}; is a quote left open?") from None
