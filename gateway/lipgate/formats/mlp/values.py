"""MLP's ways of writing numbers, times and coordinates."""

import re
from collections.abc import Collection
from datetime import UTC, datetime, timedelta, timezone

from lipgate.formats.xml import Element, child, decimal, name_of, text_of

from .results import MlpError, Result

_DMS = re.compile(r"([0-9]{1,3})\s+([0-9]{1,2})\s+([0-9]{1,2}(?:\.[0-9]+)?)\s*([NSEW])")
_DECIMAL_WITH_SIDE = re.compile(r"([0-9.]+)\s*([NSEW])")
_OFFSET = re.compile(r"([+-]?)(0[0-9]|1[0-4]):?([0-5][0-9])")
_MOST_NUMBER = 1e9


def bad_format(element: Element, expected: str) -> MlpError:
    return MlpError(
        Result.FORMAT_ERROR, f"{name_of(element)} is {text_of(element)[:40]!r}; expected {expected}"
    )


def required(parent: Element, *path: str) -> Element:
    element = child(parent, *path)
    if element is None:
        raise MlpError(Result.SYNTAX_ERROR, f"{name_of(parent)} has no {'/'.join(path)}")
    return element


def number(element: Element, least: float = 0) -> float:
    value = decimal(text_of(element))
    if value is None:
        raise bad_format(element, "a number")
    if not least <= value <= _MOST_NUMBER:
        info = f"{name_of(element)} must be from {least:.0f} to {_MOST_NUMBER:.0f}"
        raise MlpError(Result.INVALID_PROTOCOL_ELEMENT_VALUE, info)
    return value


def optional_number(parent: Element | None, name: str, least: float = 0) -> float | None:
    element = child(parent, name)
    return None if element is None else number(element, least)


def choice(
    element: Element | None,
    attribute: str,
    supported: Collection[str],
    default: str | None,
    unsupported: Collection[str] = (),
) -> str:
    """Read an attribute that must be one of `supported`, in any letter case."""
    given = None if element is None else element.get(attribute)
    value = default if given is None else given.strip().upper()
    if value is not None and value in supported:
        return value
    place = f"{attribute} of {name_of(element) if element is not None else ''}"
    if value in unsupported:
        result = Result.PROTOCOL_ELEMENT_ATTRIBUTE_VALUE_NOT_SUPPORTED
        raise MlpError(result, f"{place}: {value} is not supported")
    info = f"{place} is {given!r:.40}; expected {', '.join(supported)}"
    raise MlpError(Result.INVALID_PROTOCOL_ELEMENT_ATTRIBUTE_VALUE, info)


def read_time(element: Element) -> datetime:
    text, offset = text_of(element), _OFFSET.fullmatch(element.get("utc_off", "0000").strip())
    if offset is None:
        raise MlpError(Result.FORMAT_ERROR, f"utc_off of {name_of(element)} must be like +0100")
    sign, hours, minutes = offset.groups()
    zone = timezone(timedelta(hours=int(hours), minutes=int(minutes)) * (-1 if sign == "-" else 1))
    try:
        if not re.fullmatch(r"(19|2[01])[0-9]{12}", text):
            raise ValueError(text)
        return datetime.strptime(text, "%Y%m%d%H%M%S").replace(tzinfo=zone).astimezone(UTC)
    except ValueError:
        raise bad_format(element, "yyyyMMddhhmmss") from None


def write_time(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y%m%d%H%M%S}"


def read_span(element: Element) -> int:
    """Read ddhhmmss as a number of seconds."""
    text = text_of(element)
    if not re.fullmatch(r"[0-9]{8}", text):
        expected = "all 8 digits of ddhhmmss: with fewer, 600 could mean 600 seconds or 6 minutes"
        raise bad_format(element, expected)
    days, hours, minutes, seconds = (int(text[start : start + 2]) for start in range(0, 8, 2))
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def write_span(span: timedelta) -> str:
    minutes, seconds = divmod(min(max(int(span.total_seconds()), 0), 100 * 86_400 - 1), 60)
    return f"{minutes // 1440:02}{minutes // 60 % 24:02}{minutes % 60:02}{seconds:02}"


def read_degrees(element: Element, sides: str, limit: int) -> float:
    """`sides` is NS or EW."""
    text = text_of(element).upper()
    value, side = decimal(text), sides[0]
    if (dms := _DMS.fullmatch(text)) and int(dms[2]) < 60 and float(dms[3]) <= 60:
        value, side = int(dms[1]) + int(dms[2]) / 60 + float(dms[3]) / 3600, dms[4]
    elif with_side := _DECIMAL_WITH_SIDE.fullmatch(text):
        value, side = decimal(with_side[1]), with_side[2]
    if value is None or side not in sides or abs(value) > limit:
        what = "latitude, as 52 30 00.000N" if sides == "NS" else "longitude, as 13 24 00.000E"
        raise bad_format(element, f"the {what} or in decimal degrees")
    return round(-value if side == sides[1] else value, 7)


def write_dms(degrees: float, sides: str) -> str:
    # Round before splitting, so that neither minutes nor seconds can come out as 60.
    minutes, thousandths = divmod(round(abs(degrees) * 3_600_000), 60_000)
    return f"{minutes // 60} {minutes % 60:02} {thousandths / 1000:06.3f}{sides[degrees < 0]}"
