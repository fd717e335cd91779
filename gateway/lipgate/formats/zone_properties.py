"""A zone's properties, from JSON or from the text cells of KML and of a GIS table."""

import re
from contextlib import suppress
from typing import Any

import orjson

from .xml import decimal

_SEPARATOR = re.compile(r"[,;|\r\n]")
# GDAL writes a list as (2:1001,1002) in a format that has no lists.
_GDAL_LIST = re.compile(r"\([0-9]+:(.*)\)", re.DOTALL)


def zone_fields(properties: dict[str, Any]) -> dict[str, Any]:
    """Those that are given. A value that cannot be converted is left for the model to refuse."""
    readers = {"name": _name, "radios": _radios, "dwell_s": as_number}
    return {key: read(properties[key]) for key, read in readers.items() if key in properties}


def as_number(value: object) -> object:
    number = decimal(value.strip()) if isinstance(value, str) else None
    return value if number is None else number


def _name(value: object) -> object:
    return str(value) if type(value) in (int, float) else value


def _radios(value: object) -> object:
    if isinstance(value, str) and value.startswith("["):
        with suppress(orjson.JSONDecodeError):
            return orjson.loads(value)
    if isinstance(value, str):
        text = listed[1] if (listed := _GDAL_LIST.fullmatch(value)) else value
        return [each.strip() for each in _SEPARATOR.split(text) if each.strip()]
    if isinstance(value, float) and value.is_integer():
        return [int(value)]
    return value if isinstance(value, list) else [value]
