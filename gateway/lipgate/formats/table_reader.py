"""Finds the header and the rows of a table, in CSV or xlsx as spreadsheets save it. No I/O.

The directory and `convert` both read through this. Every failure is a `ValueError`.
"""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from .workbooks import Row, sheets_in

MAX_LINE_CHARS = 100_000
MAX_HEADER_LINE = 100
_BLOCK_LINES = 500

# Spaces of every width, and the invisible marks that come along with pasted text.
SPACES = " \xa0\u2002\u2003\u2007\u2009\u202f\u3000"
INVISIBLE = "\u200b\u200e\u200f\u202a\u202c\u202d\u2060\ufeff"
PADDING = SPACES + INVISIBLE + "\t\r\n\v\f"

_SEP_LINE = re.compile(r'"?sep=([^"\r\n])"?[,;\s]*', re.IGNORECASE)

Rank = Callable[[list[str]], tuple[bool, int]]
"""Whether a row has the columns that a header needs, and how many known columns it has."""


class Table(NamedTuple):
    line: int
    """That of the header."""
    headings: list[str]
    above: list[Row]
    rows: Iterator[Row]
    """Those below the header that hold something. Pass each cell through `cell_text`."""
    sheet: str | None = None

    @property
    def width(self) -> int:
        return max((at for at, heading in enumerate(self.headings, 1) if heading), default=0)


def csv_table(lines: Iterable[str], rank: Rank) -> Table:
    """The best row and delimiter give the header, which may lack what the caller needs."""
    lines = _checked(lines)
    top = list(islice(lines, MAX_HEADER_LINE))
    declared = _SEP_LINE.fullmatch(top[0]) if top else None
    delimiters = declared[1] if declared else ",;\t|"
    tables = {each: _with_header(list(_top_rows(top, each)), rank) for each in delimiters}
    delimiter = max(tables, key=lambda each: _order(tables[each][:2], rank))
    table = tables[delimiter]
    rows = _rows(chain(top[table.line - 1 :], lines), table.line, delimiter)
    next(rows, None)  # The header must be sound CSV too.
    return table._replace(rows=filter(_is_filled, rows))


def workbook_tables(data: bytes, rank: Rank) -> Iterator[Table]:
    """One for each sheet that holds something."""
    for name, rows in sheets_in(data):
        top = list(islice(rows, MAX_HEADER_LINE))
        if any(map(_is_filled, top)):
            table = _with_header(top, rank)
            body = chain(top[table.line :], rows)
            yield table._replace(rows=filter(_is_filled, body), sheet=name)


def check_width(cells: list[str], width: int) -> None:
    if len(cells) > width and any(map(cell_text, cells[width:])):
        raise ValueError(
            f"more cells than the header's {width}; "
            "name the column, or put quotes around a cell that holds the separator"
        )


def cell_text(cell: str) -> str:
    """What the spreadsheet shows: exports write ="001" to keep a cell as text."""
    cell = cell.strip(PADDING)
    if "=" in cell and cell[:2] == '="' and cell[-1] == '"' and cell.count('"') == 2:
        return cell[2:-1].strip(PADDING)
    return cell


def _is_filled(row: Row) -> bool:
    return bool("".join(row[1]).strip(PADDING))


def _with_header(top: list[Row], rank: Rank) -> Table:
    """Pick the row with the most known columns, as a title may say "Radio" too."""
    rows = [(line, [cell_text(cell) for cell in cells]) for line, cells in top]
    line, headings = max(rows, key=lambda row: _order(row, rank), default=(1, []))
    return Table(line, headings, [row for row in rows if row[0] < line], iter(()))


def _order(row: Row, rank: Rank) -> tuple[int, ...]:
    line, cells = row
    return *rank(cells), sum(map(bool, cells)), -line, len(cells)


def _checked(lines: Iterable[str]) -> Iterator[str]:
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_CHARS:
            raise ValueError(f"line {number}: longer than {MAX_LINE_CHARS:,} characters")
        # Joined files have byte order marks in the middle, and old tools end a file with Ctrl-Z.
        yield line.lstrip("\ufeff").removesuffix("\x1a")


def _top_rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    """Parse leniently, since a title need not be valid CSV and the delimiter is a guess."""
    reader = csv.reader(_unpadded(lines, delimiter), delimiter=delimiter)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        return


def _rows(lines: Iterable[str], first: int, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(_unpadded(lines, delimiter), delimiter=delimiter, strict=True)
    line = first
    try:
        for cells in reader:
            yield line, cells
            line = first + reader.line_num
    except csv.Error:
        # Nothing after a broken quote can be trusted.
        raise ValueError(
            f"line {line}: a quote is not closed at the end of its cell; "
            'write a quote inside quotes as ""'
        ) from None


def _unpadded(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    """Remove the padding around quoted cells, which the csv module keeps or refuses.

    A regular expression stops all other threads while it runs, so each gets a block of whole rows.
    """
    block: list[str] = []
    quotes = 0
    try:
        for line in lines:
            block.append(line)
            quotes += line.count('"')
            # After a stray quote, the count may never be even again.
            if len(block) >= (10 * _BLOCK_LINES if quotes % 2 else _BLOCK_LINES):
                yield from _unpadded_block(block, delimiter)
                block, quotes = [], 0
    except ValueError:
        # The rows before an unreadable line are sound.
        yield from _unpadded_block(block, delimiter)
        raise
    yield from _unpadded_block(block, delimiter)


def _unpadded_block(lines: list[str], delimiter: str) -> list[str]:
    text, edge, space = "".join(lines), re.escape(delimiter) + r"\r\n", SPACES + INVISIBLE
    if not re.search(f'"(?:[{space}\t]|(?<=[{space}\t]"))', text):
        return lines
    pad = f"[{space}]*+" if delimiter == "\t" else f"[{space}\t]*+"
    quoted = rf'(?<![^{edge}]){pad}("(?:[^"]++|"")*+"){pad}(?![^{edge}])'
    return list(io.StringIO("".join(re.split(quoted, text)), newline=""))
