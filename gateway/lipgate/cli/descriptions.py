"""The gateway's documents in words, for a person. `output` escapes them when it prints them."""

from typing import Any

Document = dict[str, Any]

_UNITS = {"accuracy_m": "within {:g} m", "speed_kmh": "{:g} km/h", "heading_deg": "{:.0f} deg"}
_DETAILS = {
    "zone": "zone {}",
    "message": "message {}",
    "outcome": "{}",
    "result": "{}",
    "by": "by {}",
    "to": "to {}",
    "incomplete": "incomplete",
    "note": 'note "{}"',
    "text": '"{}"',
    "data": "data {}",
}


def point_text(longitude: float, latitude: float) -> str:
    north, east = "NS"[latitude < 0], "EW"[longitude < 0]
    return f"{abs(latitude):.5f}{north} {abs(longitude):.5f}{east}"


def position_text(position: Document | None) -> str:
    if not position or not position["geometry"]:
        return "no position"
    properties = position["properties"]
    parts = [unit.format(properties[k]) for k, unit in _UNITS.items() if properties[k] is not None]
    return ", ".join([point_text(*position["geometry"]["coordinates"]), *parts])


def radio_text(document: Document) -> str:
    return " ".join(filter(None, (document["radio"], document["name"])))


def time_text(timestamp: str | None) -> str:
    return timestamp[:19] + "Z" if timestamp else "never"


def status_text(status: int | None, name: str | None) -> str:
    return "" if status is None else f"{status} {name or ''}".rstrip()


def event_details(event: Document) -> str:
    """What an event holds beside its time, radio, type and position."""
    parts = [form.format(event[key]) for key, form in _DETAILS.items() if event.get(key)]
    return ", ".join(filter(None, [*parts, status_text(event["status"], event["status_name"])]))
