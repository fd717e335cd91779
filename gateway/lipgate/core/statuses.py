"""The built-in tables of unit statuses."""

from collections.abc import Mapping
from typing import NamedTuple


class StatusTable(NamedTuple):
    """A request, such as a wish to speak, is an event, and does not replace the unit's status."""

    names: Mapping[int, str]
    requests: frozenset[int] = frozenset()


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
_LETTERS = dict(zip(bytes.fromhex("F2F3F4F5F6F7F8F9FCFDFEFF"), "AECFHJLPdhou", strict=True))

PRESETS = {
    "fms": StatusTable(
        dict(enumerate(_KEYS, _KEY_0)) | {0x8000 + low: name for low, name in _LETTERS.items()},
        frozenset(_KEY_0 + key for key in (0, 5, 9)),
    )
}
