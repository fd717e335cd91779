"""The sheets of an xlsx workbook, as rows of text. Every failure is a `ValueError`."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time
from typing import Any

from .archives import names_in, unpack
from .file_kinds import kind_of_zip

Row = tuple[int, list[str]]
"""The number of a row, or of the line on which it starts, and its cells."""

_MOST_ROWS = 2**20  # Excel's own limit
_MERGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})([0-9]+):[A-Z]+([0-9]+)"')
# Scripts write such cells. One of the type "str" has a result, which is the empty text.
_NO_RESULT = re.compile(
    rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def is_workbook(names: list[str]) -> bool:
    return "xl/workbook.xml" in names


def sheets_in(data: bytes) -> Iterator[tuple[str, Iterator[Row]]]:
    """The name and the rows of each sheet that is not hidden."""
    import openpyxl  # It is slow to load, and few commands need it.

    if not is_workbook(names := names_in(data)):
        raise ValueError(f"this is no xlsx workbook, but {kind_of_zip(names)}")
    parts = unpack(data, [name for name in names if name.endswith((".xml", ".rels"))])
    if any(b"<!DOCTYPE" in part for part in parts.values()):
        raise ValueError("the workbook has a DOCTYPE, and entities are not expanded")
    with _naming_damage(), warnings.catch_warnings(action="ignore", category=UserWarning):
        book = openpyxl.load_workbook(
            _stored(parts), read_only=True, data_only=True, keep_links=False
        )
    sheets: list[Any] = book.worksheets
    for sheet in sheets:
        if sheet.sheet_state == "visible":
            yield sheet.title, _rows(sheet, parts[sheet._worksheet_path])


def _stored(parts: dict[str, bytes]) -> io.BytesIO:
    """openpyxl unpacks without a bound, so it gets an archive that is not compressed."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return file


@contextmanager
def _naming_damage() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise ValueError(f"the workbook is damaged: {error!s:.200}") from None


def _rows(sheet: Any, xml: bytes) -> Iterator[Row]:
    if b"</f>" in xml and (formula := _NO_RESULT.search(xml)):
        raise ValueError(
            f"the formula in cell {formula[1].decode()} has no saved result; "
            "open the workbook in a spreadsheet, and save it"
        )
    sheet.reset_dimensions()  # Some programs state too small a size.
    with _naming_damage():
        rows = ([_text(cell) for cell in row] for row in sheet.iter_rows())
        for number, cells in _with_merges(enumerate(rows, 1), xml):
            if number > _MOST_ROWS:
                raise ValueError(f"a sheet has more than {_MOST_ROWS:,} rows")
            yield number, cells


def _with_merges(rows: Iterator[Row], xml: bytes) -> Iterator[Row]:
    """A cell that is merged downwards, such as a group beside its radios, counts in each row."""
    from openpyxl.utils import column_index_from_string

    starts: dict[int, list[tuple[int, int]]] = {}
    for letters, top, bottom in _MERGE.findall(xml):
        at = column_index_from_string(letters.decode()) - 1
        starts.setdefault(int(top), []).append((at, int(bottom)))
    merged: list[tuple[int, int, str]] = []
    for number, cells in rows:
        merged = [each for each in merged if each[1] >= number]
        for at, _, text in merged if any(cells) else ():
            cells += [""] * (at + 1 - len(cells))
            cells[at] = text
        merged += [(at, end, cells[at]) for at, end in starts.get(number, ()) if at < len(cells)]
        yield number, cells


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if type(value) in (int, float) and value % 1 == 0 and abs(value) < 1e15:
        # A format such as 00000 shows the leading zeros of a phone number.
        shown = cell.number_format
        return str(int(value)).zfill(0 if shown.strip("0") else len(shown))
    return str(value)
