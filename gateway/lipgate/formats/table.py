"""Positions as rows of text, and as CSV in which no text can become a formula."""

import codecs
import csv
import io
import re
from collections.abc import Iterable
from typing import Any

from .documents import to_json
from .geojson import Feature, Properties

_FIRST = ("radio", "name", "time", "longitude", "latitude")
COLUMNS = (*_FIRST, *(name for name in Properties.__annotations__ if name not in _FIRST))

_FLAGS = ("emergency", "last_known")
# Where a spreadsheet splits at semicolons or tabs, a cell can begin in the middle of ours.
_CELL_START, _FORMULA = r"(^|[;\t\r\n])", r"""(?=['"\s]*[=+\-@])"""
_UNGUARDED = re.compile(_CELL_START + _FORMULA)
_GUARDED = re.compile(_CELL_START + "'" + _FORMULA)


def cells(feature: Feature) -> list[str]:
    """In the order of `COLUMNS`. What is unknown is empty."""
    values: dict[str, Any] = dict(feature["properties"])
    values |= {name: str(values[name]).lower() for name in _FLAGS}
    values["detail"] = to_json(values["detail"]).decode() if values["detail"] else None
    if feature["geometry"]:
        values["longitude"], values["latitude"] = (
            f"{degrees:.7f}" for degrees in feature["geometry"]["coordinates"]
        )
    return ["" if values.get(name) is None else str(values[name]) for name in COLUMNS]


def line(row: Iterable[str]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerow(row)
    return text.getvalue().encode()


# Without the byte order mark, Excel reads UTF-8 as the local code page.
CSV_HEAD = codecs.BOM_UTF8 + line(COLUMNS)


def csv_line(feature: Feature) -> bytes:
    return line(
        with_guard(cell) if name in ("name", "link") else cell
        for name, cell in zip(COLUMNS, cells(feature), strict=True)
    )


def with_guard(text: str) -> str:
    return _UNGUARDED.sub(r"\1'", text)


def without_guard(text: str) -> str:
    return _GUARDED.sub(r"\1", text)
