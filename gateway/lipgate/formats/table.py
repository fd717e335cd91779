"""Positions as rows of text, and as CSV in which no text can become a formula."""

import codecs
import csv
import io
import json
import re
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from typing import Any

from lipgate.model import radio_id

from .documents import to_json
from .geojson import Feature, Properties
from .xml import decimal

_FIRST = ("radio", "name", "time", "longitude", "latitude")
COLUMNS = (*_FIRST, *(name for name in Properties.__annotations__ if name not in _FIRST))

_MEASURES = ("max_age_s", "accuracy_m", "altitude_m", "speed_kmh", "heading_deg")
_FLAGS = ("emergency", "last_known")
_COUNTS = ("reason_code", "result_code", "status")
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


def _number(name: str, text: str) -> float:
    if name in _MEASURES and re.fullmatch(r"-?[1-9][0-9]{0,2},[0-9]{3}", text):
        raise ValueError(f"{name} is {text!r}, where the comma could mark decimals or thousands")
    value = decimal(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    if value is None:
        raise ValueError(f"{name} is {text[:40]!r}, and not a number")
    return value


def feature_of(row: Mapping[str, str]) -> dict[str, Any]:
    """GeoJSON that is yet to be validated, from cells by their column. Raises `ValueError`."""
    given = {name: text.strip() for name, text in row.items() if text.strip()}
    properties: dict[str, Any] = dict(given)
    properties |= {name: _number(name, given[name]) for name in _MEASURES if name in given}
    properties |= {name: int(_number(name, given[name])) for name in _COUNTS if name in given}
    if "radio" in given:
        properties["radio"] = radio_id(re.sub(r"^([0-9]+)[.,]0$", r"\1", given["radio"]))
    if "detail" in given:
        properties["detail"] = json.loads(given["detail"])
    for name in given.keys() & {"time", "received_at"}:
        properties[name] = _in_utc(name, given[name])
    axes = [_number(name, given[name]) for name in ("longitude", "latitude") if name in given]
    if len(axes) == 1:
        raise ValueError("it has only one of longitude and latitude")
    geometry = {"type": "Point", "coordinates": axes} if axes else None
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _in_utc(name: str, text: str) -> str:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{name} is {text[:40]!r}; write it as 2026-03-01T12:00:00Z") from None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).isoformat()
