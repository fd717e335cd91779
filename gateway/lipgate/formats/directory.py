"""The radio directory, from CSV as spreadsheets save it. No I/O.

Access rights depend on this file, so it is read whole or not at all. Anything ambiguous is an
error that names its line in the file.
"""

import csv
import io
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

from lipgate.model import Network, identity, radio_id
from lipgate.model.mistakes import suggest
from lipgate.model.selectors import group_name

MAX_ROWS = 200_000
MAX_CELL_CHARS = 200
MAX_LINE_CHARS = 100_000
MAX_LINES = 2**21  # Twice a full sheet, which Excel may save with all its empty rows.
MAX_HEADER_LINE = 100
MAX_ERRORS = 10
_BLOCK_LINES = 500

_FIELDS = ("radio", "name", "groups", "phone", "profile")
_ALIASES = {"id": "radio", "ssi": "radio", "issi": "radio", "group": "groups"}
_COLUMNS = {field: field for field in _FIELDS} | _ALIASES
# Spaces of every width, and the invisible marks that come along with pasted text.
_SPACES = " \xa0\u2002\u2003\u2007\u2009\u202f\u3000"
_INVISIBLE = "\u200b\u200e\u200f\u202a\u202c\u202d\u2060\ufeff"
_PADDING = _SPACES + _INVISIBLE + "\t\r\n\v\f"
_PLAIN = str.maketrans(_SPACES, " " * len(_SPACES), _INVISIBLE)

# Unlike `splitlines`, this breaks only where CSV and an editor do.
_LINE = re.compile(r"[^\r\n]*+(?:\r\n?|\n)|[^\r\n]+")
_SEP_LINE = re.compile(r'"?sep=([^"\r\n])"?[,;\s]*', re.IGNORECASE)
_HEADING_NOISE = re.compile(r"\(.*|(?<=.{5})(?:number|names?|ids?|no|nr)\W*$|[\W\d_]")
# ".0" or ".00", but not ".000", because 1.000 is a thousand in much of the world.
_ZERO_FRACTION = re.compile(r"([0-9]+)[.,]00?")
_EXPONENT = re.compile(r"[+-]?[0-9]+(?:[.,][0-9]+)?E[+-]?[0-9]+", re.IGNORECASE)
_GROUPED_DIGITS = re.compile(r"[0-9]+(?:[.,'\u2019\s][0-9]+)+")
_FORMULA_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?])")
# What stands in for a letter that was lost, and UTF-8 that was opened as Windows-1252 or Mac Roman.
_GARBLED = re.compile(r"[\ufffd\x80-\x9f]|\?\w|Ã[\xa1-\xbfŸ„\u2013œ‰]|√[§∂ºüÑÖÜ©®]")
_GROUP_SEPARATOR = re.compile(r"[,;|\r\n]")
_PHONE = re.compile(r"\+?[0-9*#]+")
_PHONE_NOISE = re.compile(f"[{_SPACES}{_INVISIBLE}()./\u2010-\u2015-]")


@dataclass(frozen=True, slots=True)
class Listing:
    radio: str
    name: str | None
    groups: frozenset[str]
    phone: str | None
    profile: str | None


class _Header(NamedTuple):
    line: int
    delimiter: str
    headings: list[str]


def read_directory(
    text: str, home: Network | None, profiles: Collection[str]
) -> dict[str, Listing]:
    """Listings by radio id. Raises `ValueError`, with a line for each of the first errors."""
    lines = _lines(text)
    header = _find_header(lines)
    # Counting rows costs far less than reading them.
    if len(lines) > MAX_ROWS and any(islice(_rows(lines, header, []), MAX_ROWS + 1, None)):
        raise ValueError(f"the directory has more than {MAX_ROWS:,} rows")
    errors: list[str] = []
    rows = _rows(lines, header, errors)
    if first := next(rows, None):
        problems = islice(_header_errors(first[1]), MAX_ERRORS)
        errors += (f"line {header.line}: {problem}" for problem in problems)
    if errors:
        raise ValueError("\n".join(errors))
    table = _Table(header.headings, home, profiles)
    for line, cells in rows:
        try:
            table.add(line, cells)
        except ValueError as error:
            errors.append(f"line {line}: {error}")
            if len(errors) == MAX_ERRORS:
                break
    if errors:
        raise ValueError("\n".join(errors))
    return table.listings


def phone_number(text: str) -> str:
    """Digits, `*`, `#` and a leading `+`; leading zeros count. Raises `ValueError`."""
    text = text.strip(_PADDING)
    # In +49 (0)30, the zero is dialled only in place of the country code.
    number = _PHONE_NOISE.sub("", text.replace("(0)", "", 1) if text[:1] == "+" else text)
    # A spreadsheet takes +49-30-1234 for a sum, and saves -1215.
    if text.startswith("-") or not _PHONE.fullmatch(number):
        _refuse_exponent(text)
        raise ValueError(f"{text!r:.80} is not a phone number; write digits, *, # and a leading +")
    return number


def _lines(text: str) -> list[str]:
    if "\0" in text:
        raise ValueError("this is not CSV text; save the sheet as CSV UTF-8")
    found = _LINE.finditer(text.lstrip("\ufeff").removesuffix("\x1a"))
    lines = [line[0] for line in islice(found, MAX_LINES + 1)]
    if len(lines) > MAX_LINES:
        raise ValueError(f"the directory has more than {MAX_LINES:,} lines")
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_CHARS:
            raise ValueError(f"line {number}: longer than {MAX_LINE_CHARS:,} characters")
    return lines


def _find_header(lines: list[str]) -> _Header:
    """Pick the row and delimiter with the most known columns, as a title may say "Radio" too."""
    declared = _SEP_LINE.fullmatch(lines[0]) if lines else None
    delimiters = declared[1] if declared else ",;\t"
    top = [row for delimiter in delimiters for row in _top_rows(lines, delimiter)]
    header = max(top, key=_header_rank, default=None)
    if header is None or not any(_column(heading) for heading in header.headings):
        raise ValueError(
            f"line 1: no header in the first {MAX_HEADER_LINE} lines; "
            "start with a row such as radio,name,groups,phone,profile"
        )
    columns = [_column(heading) for heading in header.headings]
    if "radio" not in columns:
        raise ValueError(
            f"line {header.line}: the header has no radio column; call it radio, id, ssi or issi"
        )
    at = columns.index("radio")
    # Sorting a whole sheet can move radios above the header. Do not skip them as titles.
    for line, delimiter, cells in top:
        above = line < header.line and delimiter == header.delimiter
        if above and any(_is_radio(cell) for cell in cells[:1] + cells[at : at + 1]):
            raise ValueError(f"line {line}: a radio stands above the header on line {header.line}")
    return header


def _top_rows(lines: list[str], delimiter: str) -> Iterator[_Header]:
    """Parse leniently, since a title need not be valid CSV and the delimiter is a guess."""
    reader = csv.reader(_unpadded(lines[:MAX_HEADER_LINE], delimiter), delimiter=delimiter)
    line = 1
    try:
        for cells in reader:
            yield _Header(line, delimiter, [_text(cell) for cell in cells])
            line = reader.line_num + 1
    except csv.Error:
        return


def _header_rank(row: _Header) -> tuple[bool, int, int, int, int]:
    known = {_column(heading) for heading in row.headings} - {None}
    return "radio" in known, len(known), sum(map(bool, row.headings)), -row.line, len(row.headings)


def _header_errors(cells: list[str]) -> Iterator[str]:
    seen: dict[str, str] = {}
    for heading in map(_text, cells):
        if (column := _column(heading)) is None:
            if meant := _near_miss(heading):
                yield f"unknown column {heading!r:.80}; did you mean {meant}? If not, rename it"
        elif column in seen:
            yield f"the columns {seen[column]!r} and {heading!r} both give the {column}; keep one"
        else:
            seen[column] = heading


def _column(heading: str) -> str | None:
    return _COLUMNS.get(heading.removeprefix("'").casefold())


def _near_miss(heading: str) -> str | None:
    """The column that a typo may mean. Never radio: GSSI is no typo, and its absence is caught."""
    word = _HEADING_NOISE.sub("", heading[:MAX_CELL_CHARS].casefold())
    for known, column in _COLUMNS.items():
        alike = sorted(word) == sorted(known) or get_close_matches(word, [known], cutoff=0.8)
        if alike and column != "radio":
            return column
    return None


def _unpadded(lines: list[str], delimiter: str) -> Iterator[str]:
    """Remove the padding around quoted cells, which the csv module keeps or refuses.

    A regular expression stops all other threads while it runs, so each gets a block of whole rows.
    """
    start = quotes = 0
    for end, line in enumerate(lines, 1):
        quotes += line.count('"')
        if end == len(lines) or (end - start >= _BLOCK_LINES and quotes % 2 == 0):
            yield from _unpadded_block(lines[start:end], delimiter)
            start = end


def _unpadded_block(lines: list[str], delimiter: str) -> list[str]:
    text, edge, space = "".join(lines), re.escape(delimiter) + r"\r\n", _SPACES + _INVISIBLE
    if not re.search(f'"(?:[{space}\t]|(?<=[{space}\t]"))', text):
        return lines
    pad = f"[{space}]*+" if delimiter == "\t" else f"[{space}\t]*+"
    quoted = rf'(?<![^{edge}]){pad}("(?:[^"]++|"")*+"){pad}(?![^{edge}])'
    return list(io.StringIO("".join(re.split(quoted, text)), newline=""))


def _rows(lines: list[str], header: _Header, errors: list[str]) -> Iterator[tuple[int, list[str]]]:
    """The header and the rows that hold something, each with the line on which it starts."""
    body = _unpadded(lines[header.line - 1 :], header.delimiter)
    reader = csv.reader(body, delimiter=header.delimiter, strict=True)
    line = header.line
    try:
        for cells in reader:
            if "".join(cells).strip(_PADDING):
                yield line, cells
            line = header.line + reader.line_num
    except csv.Error:
        # Nothing after a broken quote can be trusted.
        errors.append(
            f"line {line}: a quote is not closed at the end of its cell; "
            'write a quote inside quotes as ""'
        )


class _Table:
    def __init__(
        self, headings: list[str], home: Network | None, profiles: Collection[str]
    ) -> None:
        self.listings: dict[str, Listing] = {}
        self._home = home
        places = {_column(heading): at for at, heading in enumerate(headings)}
        self._places = [places.get(field, -1) for field in _FIELDS]
        self._width = max(at for at, cell in enumerate(headings, 1) if cell)
        self._radio_lines: dict[str, int] = {}
        self._phone_lines: dict[str, int] = {}
        # A fleet has few profiles and combinations of groups, so each is read and stored once.
        self._groups = cache(_groups)
        self._profile = cache(partial(_profile, profiles=profiles))

    def add(self, line: int, cells: list[str]) -> None:
        if len(cells) > self._width and any(map(_text, cells[self._width :])):
            raise ValueError(
                f"more cells than the header's {self._width}; "
                "name the column, or put quotes around a cell that holds the separator"
            )
        # Some spreadsheets leave out the empty cells at the end of a row.
        used = [_text(cells[at]) if 0 <= at < len(cells) else "" for at in self._places]
        if max(map(len, used)) > MAX_CELL_CHARS:
            column = _FIELDS[used.index(max(used, key=len))]
            raise ValueError(f"the {column} cell is longer than {MAX_CELL_CHARS} characters")
        radio, name, groups, phone, profile = used
        radio = _radio(radio, self._home)
        if (first := self._radio_lines.setdefault(radio, line)) != line:
            raise ValueError(f"radio {radio} is already on line {first}")
        if phone := _number(phone):
            phone = phone_number(phone)
            if (first := self._phone_lines.setdefault(phone, line)) != line:
                raise ValueError(f"phone number {phone} is already on line {first}")
        self.listings[radio] = Listing(
            radio, name or None, self._groups(groups), phone or None, self._profile(profile)
        )


def _text(cell: str) -> str:
    """What the spreadsheet shows: exports write ="001" to keep a cell as text."""
    cell = cell.strip(_PADDING)
    if "=" in cell and cell[:2] == '="' and cell[-1] == '"' and cell.count('"') == 2:
        return cell[2:-1].strip(_PADDING)
    return cell


def _number(text: str) -> str:
    text = text.removeprefix("'")
    return whole[1] if (whole := _ZERO_FRACTION.fullmatch(text)) else text


def _refuse_exponent(text: str) -> None:
    if _EXPONENT.fullmatch(text):
        raise ValueError(
            f"{text!r:.80} may have lost digits in the spreadsheet; "
            "format the column as text and type the number again"
        )


def _is_radio(text: str) -> bool:
    return text.startswith("ext-") or identity(_number(text)) is not None


def _radio(text: str, home: Network | None) -> str:
    if len(text) < 8 and text.isascii() and text.isdigit():
        return radio_id(int(text))  # The usual case, at a fraction of the cost.
    text = _number(text)
    if not text:
        raise ValueError("the row has data but no radio")
    # An SSI may be padded to any width short of a TSI's 15 digits.
    if 8 < len(text) < 15 and not text[:-8].strip("0") and text.isdigit():
        text = text[-8:]
    try:
        return radio_id(text, home)
    except ValueError:
        _refuse_exponent(text)
        if _GROUPED_DIGITS.fullmatch(text):
            raise ValueError(
                f"{text!r:.80} is ambiguous as a radio; write one id, without separators"
            ) from None
        raise


def _groups(text: str) -> frozenset[str]:
    if _FORMULA_ERROR.fullmatch(text):
        raise ValueError(f"the groups cell holds the spreadsheet error {text}")
    if _GARBLED.search(text):
        raise ValueError(
            f"the groups {text!r:.80} have letters that were lost to a wrong code page; "
            "type them again, and save the sheet as CSV UTF-8"
        )
    text = text.removeprefix("'").translate(_PLAIN)
    return frozenset(map(group_name, _GROUP_SEPARATOR.split(text))) - {""}


def _profile(text: str, profiles: Collection[str]) -> str | None:
    text = text.removeprefix("'")
    if not text or text in profiles:
        return text or None
    wanted = text.translate(_PLAIN).casefold()
    found = [profile for profile in profiles if profile.casefold() == wanted]
    if len(found) > 1:
        raise ValueError(f"profile {text!r} could be {' or '.join(sorted(found))}")
    if not found:
        hint = suggest(text, profiles) if profiles else "none is defined under [[profiles]]"
        raise ValueError(f"unknown profile {text!r}; {hint}")
    return found[0]
