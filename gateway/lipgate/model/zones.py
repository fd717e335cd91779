"""Zones: named areas that are stored, and that all clients share."""

import unicodedata
from typing import Annotated

from pydantic import AfterValidator, Field

from .areas import Area
from .requests import Request, Selector
from .selectors import EVERYTHING

MAX_ZONES = 10_000
MAX_ID_CHARS = 64


def is_id_character(character: str) -> bool:
    # Many scripts write their vowels as marks, which `isalnum` does not count.
    return character.isalnum() or character in "._-" or unicodedata.category(character)[0] == "M"


def checked_id(text: str) -> str:
    """The id with its accents in one encoding. Raises `ValueError`."""
    text = unicodedata.normalize("NFC", text)
    # A leading "-" starts a formula in a spreadsheet, and ".." leaves a path.
    if not (len(text) <= MAX_ID_CHARS and text[:1].isalnum() and all(map(is_id_character, text))):
        raise ValueError(
            f"a zone's id has up to {MAX_ID_CHARS} letters, digits, '-', '.' and '_', "
            "and starts with a letter or a digit"
        )
    return text


ZoneId = Annotated[str, AfterValidator(checked_id)]
"""Safe in a URL's path, as a level of an MQTT topic, and in a CSV cell."""


class Zone(Request):
    id: ZoneId
    name: str | None = Field(None, max_length=200)
    radios: list[Selector] = Field([EVERYTHING], min_length=1, max_length=10_000)
    """Ids, ranges (1001-1099), directory groups (group:NAME), or * for all."""
    dwell_s: float = Field(0.0, ge=0, le=86_400)
    """How long a radio must stay before it has entered."""
    area: Area
