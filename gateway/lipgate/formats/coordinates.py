"""Numbers, degrees and geometries as a table's cells spell them. Each failure is a `ValueError`."""

import re
from typing import Any

from lipgate.model.crs import check_crs

from .xml import decimal

_PART = r"[0-9]{1,3}(?:[.,][0-9]+)?"
_DEGREES = re.compile(
    rf"""(?P<before>[NSEW-])?\s*(?P<degrees>{_PART})\s*
         (?:[°º]\s*(?:(?P<minutes>{_PART})\s*['\u2032\u2019]\s*
                   (?:(?P<seconds>{_PART})\s*(?:["\u2033\u201d]|''))?)?)?
         \s*(?P<after>[NSEW])?""",
    re.VERBOSE,
)
_GROUPED = re.compile(r"-?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_WKT = re.compile(r"(?:SRID=([0-9]+);)?([A-Z]+?) ?(ZM|Z|M)? ?(?:EMPTY|\((.*)\))", re.DOTALL)


def measure(name: str, text: str, decimal_mark: str) -> float:
    """`decimal_mark` is that of the coordinates beside it. The other mark may group thousands."""
    if (grouped := _GROUPED.fullmatch(text)) and grouped[1] != decimal_mark:
        raise ValueError(
            f"{name} is {text!r}, where {grouped[1]!r} could mark decimals or thousands"
        )
    return _number(name, text)


def _number(name: str, text: str) -> float:
    value = decimal(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    if value is None:
        raise ValueError(f"{name} is {text[:40]!r}, and not a number")
    return value


def degrees(axis: str, text: str) -> float:
    """A longitude or latitude such as -3.5, 3.5 W or 3°30'00"W."""
    found = None if decimal(text) is not None else _DEGREES.fullmatch(text[:100].upper())
    if not found:
        return _number(axis, text)
    side = (found["before"] or "") + (found["after"] or "")
    parts = found.group("degrees", "minutes", "seconds")
    whole, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    if (
        side not in ("", "-", *("EW" if axis == "longitude" else "NS"))
        or max(minutes, seconds) > 60
    ):
        raise ValueError(f"{axis} is {text[:40]!r}, which is no {axis}")
    return (whole + minutes / 60 + seconds / 3600) * (-1 if side in ("-", "S", "W") else 1)


def from_wkt(text: str) -> dict[str, Any] | None:
    """A GeoJSON geometry. Only points get their coordinates."""
    if not (found := _WKT.fullmatch(" ".join(text.upper().split()))):
        raise ValueError(f"the geometry {text[:40]!r} is not well-known text")
    srid, kind, extra, inside = found.groups()
    check_crs(srid and f"EPSG:{srid}")
    if inside is None:
        return None
    if kind not in ("POINT", "MULTIPOINT") or "," in inside:
        return {"type": kind}
    numbers = [_number("a coordinate", word) for word in inside.strip("() ").split()]
    return {"type": "Point", "coordinates": numbers[: 2 if extra == "M" else 3]}
