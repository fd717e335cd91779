"""The layer's columns, and their values as Esri writes them."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from lipgate.formats.radio_rows import RADIO_COLUMNS

OBJECT_ID = "OBJECTID"
COLUMNS = {
    OBJECT_ID: "integer",
    **{name: kind for name, kind in RADIO_COLUMNS.items() if kind != "object"},
    # Esri's integers have 32 bits.
    "seq": "number",
}

_TYPES = {
    "string": "String",
    "integer": "Integer",
    "number": "Double",
    "boolean": "SmallInteger",
    "date-time": "Date",
}
_TEXT_LENGTH = 4000


def column_named(name: str, columns: Mapping[str, str] = COLUMNS) -> str:
    wanted = name.strip().strip('"').lower()
    if found := next((known for known in columns if known.lower() == wanted), None):
        return found
    raise ValueError(f"{name.strip()[:40]} is not one of the fields {', '.join(columns)}")


def fields(columns: Mapping[str, str]) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "alias": name,
            "type": "esriFieldType" + ("OID" if name == OBJECT_ID else _TYPES[kind]),
            **({"length": _TEXT_LENGTH} if kind == "string" else {}),
        }
        for name, kind in columns.items()
    ]


def attribute(value: Any, kind: str) -> Any:
    """A time is in milliseconds since 1970, and a flag is 0 or 1."""
    if value is None or kind not in ("date-time", "boolean"):
        return value
    return (
        int(value) if kind == "boolean" else round(datetime.fromisoformat(value).timestamp() * 1e3)
    )
