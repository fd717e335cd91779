"""Ids for imported zones. The same file always gives the same ids."""

import hashlib
import re
import unicodedata
from collections.abc import Iterator
from itertools import count

import orjson

from lipgate.model.zones import MAX_ID_CHARS, checked_id, is_id_character

from .zone_drawing import Drawing

# This leaves room for a digest, or for the number of a repeat.
_STEM_CHARS = MAX_ID_CHARS - 13
_NUMBER = re.compile(r"-?[0-9]+(\.0*)?")
# What Google Earth calls a new polygon in some languages. Unrelated files share these names.
_UNTITLED = re.compile(
    r"untitled|unbenannt|ohne titel|sans titre|sin título|senza (titolo|nome)|sem título|naamloos",
    re.IGNORECASE,
)


def distinct_ids(drawings: list[Drawing]) -> list[tuple[str, str]]:
    """For each drawing, the id that it asks for and the one that it gets."""
    stated = [_stated_id(each) for each in drawings]
    wanted = [given or _derived_id(each) for given, each in zip(stated, drawings, strict=True)]
    # An id that the file states goes before the same one made from another zone's name.
    order = sorted(range(len(wanted)), key=lambda index: stated[index] is None)
    ids, taken, used = list(wanted), set(wanted), set[str]()
    numbers: dict[str, Iterator[int]] = {}
    for index in order:
        if wanted[index] in used:
            stem = wanted[index][:_STEM_CHARS]
            repeats = (f"{stem}-{number}" for number in numbers.setdefault(stem, count(2)))
            ids[index] = next(each for each in repeats if each not in taken)
        used.add(wanted[index])
    return list(zip(wanted, ids, strict=True))


def _stated_id(drawing: Drawing) -> str | None:
    # Every file numbers its rows alike. Only among zones that we wrote is a number an id.
    is_ours = {"radios", "dwell_s"} <= drawing.properties.keys()
    for given in (drawing.id, drawing.properties.get("id")):
        if isinstance(given, str) and given.strip() and (is_ours or not _NUMBER.fullmatch(given)):
            return _as_id(given)
    return None


def _derived_id(drawing: Drawing) -> str:
    name = str(drawing.properties.get("name", ""))
    if name and not _UNTITLED.search(name[:1000]):
        return _as_id(name)
    outline = [[each["coordinates"], each.get("radius_m")] for each in drawing.areas]
    return f"zone-{_digest([outline, drawing.properties.get('radius_m')])}"


def _as_id(text: str) -> str:
    text = unicodedata.normalize("NFC", text)
    try:
        return checked_id(text)
    except ValueError:
        spaced = "".join(each if is_id_character(each) else " " for each in text[:1000])
    stem = re.sub(r"^[\W_]+", "", re.sub(r"[ -]+", "-", spaced)).rstrip("-")
    # Two names that differ only in a symbol, or far from their start, must not become one id.
    has_symbol = any(unicodedata.category(each)[0] == "S" for each in text[:1000])
    if has_symbol or not 0 < len(stem) <= MAX_ID_CHARS:
        return f"{stem[:_STEM_CHARS] or 'zone'}-{_digest(text)}"
    return stem


def _digest(value: object) -> str:
    try:
        return hashlib.sha256(orjson.dumps(value)).hexdigest()[:12]
    except orjson.JSONEncodeError:
        raise ValueError("coordinates nest too deeply") from None
