"""Events as CSV."""

import codecs
from typing import Any

from .documents import EventDocument
from .table import line, with_guard

_COLUMNS = (
    *("time", "radio", "name", "type", "status", "status_name", "zone", "by", "note", "text"),
    *("data", "to", "incomplete", "message", "outcome", "result", "emergency_since"),
    *("longitude", "latitude", "position_time", "seq"),
)

EVENT_CSV_HEAD = codecs.BOM_UTF8 + line(_COLUMNS)


def _cell(value: object) -> str:
    if isinstance(value, str):
        return with_guard(value)
    if isinstance(value, float):
        return f"{value:.7f}"
    return "" if value is None else str(value).lower()


def event_csv_line(event: EventDocument) -> bytes:
    """The place is the radio's last fix at the time of the event."""
    values: dict[str, Any] = dict(event)
    if (fix := event["last_position"]) and fix["geometry"]:
        values["longitude"], values["latitude"] = map(float, fix["geometry"]["coordinates"])
        values["position_time"] = fix["properties"]["time"]
    return line(_cell(values.get(name)) for name in _COLUMNS)
