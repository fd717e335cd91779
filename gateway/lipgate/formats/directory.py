"""The radio directory, from CSV or xlsx as spreadsheets save it. No I/O.

Access rights depend on this file, so it is read whole or not at all. Anything ambiguous is an
error that names its line in the file.
"""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, partial
from itertools import islice

from lipgate.model import Network, identity, radio_id
from lipgate.model.mistakes import suggest
from lipgate.model.selectors import group_name

from .table_reader import (
    INVISIBLE,
    MAX_HEADER_LINE,
    PADDING,
    SPACES,
    Table,
    cell_text,
    check_width,
    csv_table,
    workbook_tables,
)
from .workbooks import Row

MAX_ROWS = 200_000
MAX_CELL_CHARS = 200
MAX_LINES = 2**21  # Twice a full sheet, which Excel may save with all its empty rows.
MAX_ERRORS = 10
MAX_NAMED_COLUMNS = 50
_TOO_MANY_ROWS = f"the directory has more than {MAX_ROWS:,} rows"

_FIELDS = ("radio", "name", "groups", "phone", "profile")
_ALIASES = {"id": "radio", "ssi": "radio", "issi": "radio", "group": "groups"}
_COLUMNS = {field: field for field in _FIELDS} | _ALIASES
_PLAIN = str.maketrans(SPACES, " " * len(SPACES), INVISIBLE)

# Unlike `splitlines`, this breaks only where CSV and an editor do.
_LINE = re.compile(r"[^\r\n]*+(?:\r\n?|\n)|[^\r\n]+")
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
_PHONE_NOISE = re.compile(f"[{SPACES}{INVISIBLE}()./\u2010-\u2015-]")


@dataclass(frozen=True, slots=True)
class Listing:
    radio: str
    name: str | None
    groups: frozenset[str]
    phone: str | None
    profile: str | None


def read_directory(
    content: str | bytes,
    home: Network | None,
    profiles: Collection[str],
    warn: Callable[[str], object] = lambda _: None,
) -> dict[str, Listing]:
    """Listings by radio id, from CSV text or an xlsx file.

    Raises `ValueError`, with a line for each of the first errors.
    """
    table = _csv_table(content) if isinstance(content, str) else _best_sheet(content, warn)
    _check_header(table)
    if ignored := [f"{each!r:.60}" for each in table.headings if each and not _column(each)]:
        warn(f"these columns are ignored: {', '.join(ignored[:MAX_NAMED_COLUMNS])}")
    found = _Listings(table, home, profiles)
    if errors := list(islice(found.add_all(table.rows), MAX_ERRORS)):
        raise ValueError("\n".join(errors))
    return found.listings


def phone_number(text: str) -> str:
    """Digits, `*`, `#` and a leading `+`; leading zeros count. Raises `ValueError`."""
    text = text.strip(PADDING)
    # In +49 (0)30, the zero is dialled only in place of the country code.
    number = _PHONE_NOISE.sub("", text.replace("(0)", "", 1) if text[:1] == "+" else text)
    # A spreadsheet takes +49-30-1234 for a sum, and saves -1215.
    if text.startswith("-") or not _PHONE.fullmatch(number):
        _refuse_exponent(text)
        raise ValueError(f"{text!r:.80} is not a phone number; write digits, *, # and a leading +")
    return number


def _csv_table(text: str) -> Table:
    if "\0" in text:
        raise ValueError("this is not CSV text; save the sheet as CSV UTF-8")
    lines = [line[0] for line in islice(_LINE.finditer(text), MAX_LINES + 1)]
    if len(lines) > MAX_LINES:
        raise ValueError(f"the directory has more than {MAX_LINES:,} lines")
    # Counting rows costs far less than reading them.
    if len(lines) > MAX_ROWS and any(islice(csv_table(lines, _rank).rows, MAX_ROWS, None)):
        raise ValueError(_TOO_MANY_ROWS)
    return csv_table(lines, _rank)


def _best_sheet(data: bytes, warn: Callable[[str], object]) -> Table:
    tables = list(workbook_tables(data, _rank))
    if not tables:
        raise ValueError("the workbook is empty")
    best = max(tables, key=lambda table: _rank(table.headings))
    if others := [repr(table.sheet) for table in tables if table is not best]:
        warn(f"the sheet {best.sheet!r} is read, and these are ignored: {', '.join(others)}")
    return best


def _rank(headings: list[str]) -> tuple[bool, int]:
    known = set(map(_column, headings)) - {None}
    return "radio" in known, len(known)


def _check_header(table: Table) -> None:
    columns = [_column(heading) for heading in table.headings]
    if not any(columns):
        raise ValueError(
            f"line 1: no header in the first {MAX_HEADER_LINE} lines; "
            "start with a row such as radio,name,groups,phone,profile"
        )
    if "radio" not in columns:
        raise ValueError(
            f"line {table.line}: the header has no radio column; call it radio, id, ssi or issi"
        )
    at = columns.index("radio")
    # Sorting a whole sheet can move radios above the header. Do not skip them as titles.
    for line, cells in table.above:
        if any(_is_radio(cell) for cell in cells[:1] + cells[at : at + 1]):
            raise ValueError(f"line {line}: a radio stands above the header on line {table.line}")
    if problems := list(islice(_header_errors(table.headings), MAX_ERRORS)):
        raise ValueError("\n".join(f"line {table.line}: {problem}" for problem in problems))


def _header_errors(headings: list[str]) -> Iterator[str]:
    seen: dict[str, str] = {}
    for heading in headings:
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


class _Listings:
    def __init__(self, table: Table, home: Network | None, profiles: Collection[str]) -> None:
        self.listings: dict[str, Listing] = {}
        self._home = home
        places = {_column(heading): at for at, heading in enumerate(table.headings)}
        self._places = [places.get(field, -1) for field in _FIELDS]
        self._width = table.width
        self._radio_lines: dict[str, int] = {}
        self._phone_lines: dict[str, int] = {}
        # A fleet has few profiles and combinations of groups, so each is read and stored once.
        self._groups = cache(_groups)
        self._profile = cache(partial(_profile, profiles=profiles))

    def add_all(self, rows: Iterator[Row]) -> Iterator[str]:
        """Yield the error of each row that cannot be added."""
        try:
            for line, cells in islice(rows, MAX_ROWS):
                try:
                    self._add(line, cells)
                except ValueError as error:
                    yield f"line {line}: {error}"
            if next(rows, None):
                yield _TOO_MANY_ROWS
        except ValueError as error:
            yield str(error)

    def _add(self, line: int, cells: list[str]) -> None:
        check_width(cells, self._width)
        # Some spreadsheets leave out the empty cells at the end of a row.
        used = [cell_text(cells[at]) if 0 <= at < len(cells) else "" for at in self._places]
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
