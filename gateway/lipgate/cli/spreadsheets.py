"""The rows of a CSV file of positions, as spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterator

from lipgate.formats.table import without_guard
from lipgate.formats.text import decode_text, encoding_of

_ALIASES = {
    **dict.fromkeys(("lon", "lng", "long"), "longitude"),
    "lat": "latitude",
    **dict.fromkeys(("issi", "ssi"), "radio"),
    "timestamp": "time",
}
_SEPARATOR_LINE = re.compile(r'"?sep=.')


def _column(heading: str) -> str:
    name = re.sub(r"\s+", "_", heading.strip().lower())
    return _ALIASES.get(name, name)


def delimiter_of(head: str) -> str | None:
    """`None` unless the text begins with a header that names both coordinates."""
    lines = (line for line in head.splitlines() if line.strip(",;\t "))
    header = next((line for line in lines if not _SEPARATOR_LINE.match(line)), "")[:4096]
    for delimiter in ",;\t":
        if {"longitude", "latitude"} <= {_column(h.strip('" ')) for h in header.split(delimiter)}:
            return delimiter
    return None


def rows(file: io.BufferedReader, delimiter: str) -> Iterator[tuple[int, dict[str, str] | str]]:
    """Each row's line, and its cells by column or else what is wrong. Raises `ValueError`."""
    encoding = encoding_of(file.peek(4)[:4])
    text = io.TextIOWrapper(file, encoding or "latin-1", newline="")
    lines = text if encoding else (decode_text(line.encode("latin-1")) for line in text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    columns: list[str] = []
    try:
        for row in reader:
            if not any(map(str.strip, row)) or (
                not columns and _SEPARATOR_LINE.match(row[0] + ";")
            ):
                continue
            if not columns:
                columns = list(map(_column, row))
            elif any(row[len(columns) :]):
                yield reader.line_num, "it has more cells than the header"
            else:
                yield reader.line_num, dict(zip(columns, map(without_guard, row), strict=False))
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from None
