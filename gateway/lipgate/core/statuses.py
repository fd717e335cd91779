"""The built-in tables of unit statuses, and how a map shows each status."""

import unicodedata
from collections.abc import Mapping
from typing import NamedTuple, TypedDict


class StatusTable(NamedTuple):
    """A request, such as a wish to speak, is an event, and does not replace the unit's status."""

    names: Mapping[int, str]
    requests: frozenset[int] = frozenset()


class ShownStatus(TypedDict):
    """`key` is the text of a marker's badge."""

    value: int
    name: str | None
    colour: str | None
    key: str
    is_request: bool


_KEY_0 = 0x8002
_KEYS = (
    "Urgent wish to speak",
    "Free by radio",
    "Free at station",
    "Responding",
    "On scene",
    "Wish to speak",
    "Out of service",
    "Committed",
    "Free with limits",
    "Acknowledgement",
)
# The control room sends these. Their meanings are local, so each is named by its letter.
_LETTERS = {
    0x8000 + low: letter
    for low, letter in zip(bytes.fromhex("F2F3F4F5F6F7F8F9FCFDFEFF"), "AECFHJLPdhou", strict=True)
}
# By key. None is red, which is kept for emergencies.
_COLOURS = {
    1: "#1f9d55",
    2: "#166534",
    3: "#d97706",
    4: "#7c3aed",
    6: "#6b7280",
    7: "#c0399f",
    8: "#65a30d",
}

PRESETS = {
    "fms": StatusTable(
        dict(enumerate(_KEYS, _KEY_0)) | _LETTERS,
        frozenset(_KEY_0 + key for key in (0, 5, 9)),
    )
}
_PRESET_KEYS = {"fms": {_KEY_0 + key: str(key) for key in range(len(_KEYS))} | _LETTERS}
_PRESET_COLOURS = {"fms": {_KEY_0 + key: colour for key, colour in _COLOURS.items()}}


def shown_statuses(
    table: StatusTable, preset: str | None, colours: Mapping[int, str]
) -> list[ShownStatus]:
    """Each status that has a name or a colour, in the order of their values."""
    keys = _PRESET_KEYS.get(preset or "", {})
    colours = {**_PRESET_COLOURS.get(preset or "", {}), **colours}
    return [
        ShownStatus(
            value=value,
            name=table.names.get(value),
            colour=colours.get(value),
            key=keys.get(value) or _initial(table.names.get(value, "")),
            is_request=value in table.requests,
        )
        for value in sorted({*table.names, *colours})
    ]


def _initial(name: str) -> str:
    return next(filter(str.isalnum, unicodedata.normalize("NFC", name)), "?")
