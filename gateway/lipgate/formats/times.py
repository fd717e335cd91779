"""Reads a time as loggers, GIS and spreadsheets spell it. What is ambiguous is a `ValueError`."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTH_NUMBERS = {name: number for number, name in enumerate(_MONTHS.split(), 1)}
# Most other abbreviations stand for several zones.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}

_CLOCK = re.compile(
    r"""(?:^|[\sT_,]+|(?<=\d{4}):) (\d\d?):(\d\d) (?::(\d\d) (?:[.,](\d+))?)? (?![\d:])
        (?:\s*([ap])\.?m\.?)?
        \s*(z|utc|gmt|ces?t|mes?z)? \s*(?:([+-]\d\d?)(?::?([0-5]\d))?)? (?:\s*\([^()]*\))?
        (\s+\d{4})?$""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,\s]+", re.IGNORECASE)
_DATE = re.compile(r"(\w+)([-/.:\s,]+)(\w+)[-/.:\s,]+(\d+)", re.ASCII)
# Seconds since 1970, or their thousandths, millionths or billionths.
_UNIX = re.compile(r"(1[0-9]{9})(?:[.,]([0-9]+)|((?:[0-9]{3}){1,3})(?:\.0)?)?")
_SERIAL = re.compile(r"[0-9]{5}([.,][0-9]+)?")
_COMPACT = re.compile(r"([0-9]{8})([0-9]{6})")
_ISO_WITH_CLOCK = re.compile(r"[0-9]{4}-?[0-9]{2}-?[0-9]{2}[T ][0-9]")
_ADVICE = "it must be an ISO time, such as 2026-03-01T12:00:00Z"


def is_time_of_day(text: str) -> bool:
    return bool(_CLOCK.match(text[:100]))


def read_time(
    text: str, date_order: str | None, zone: tzinfo | None, warn: Callable[[str], object]
) -> datetime:
    """In UTC. `date_order` is such as "dmy", and `zone` is for a time that names none."""
    try:
        moment = _as_written(" ".join(text[:100].split()), date_order, warn)
        if moment.tzinfo is None:
            if zone is None:
                warn("a time without a zone is read as UTC; if it is local, give --time-zone")
            moment = moment.replace(tzinfo=zone or UTC)
            if moment.utcoffset() != moment.replace(fold=1).utcoffset():
                raise ValueError(f"the clocks changed in that hour in {zone}; add the offset")
        return moment.astimezone(UTC)
    except OverflowError:
        raise ValueError(_ADVICE) from None


def _as_written(text: str, date_order: str | None, warn: Callable[[str], object]) -> datetime:
    if unix := _UNIX.fullmatch(text):
        whole = datetime.fromtimestamp(int(unix[1]), UTC)
        return whole.replace(microsecond=_microseconds(unix[2] or unix[3]))
    if _SERIAL.fullmatch(text):
        raise ValueError("it may be a spreadsheet's number for a date; format the column as a date")
    if compact := _COMPACT.fullmatch(text):
        text = f"{compact[1]}T{compact[2]}"
    if _ISO_WITH_CLOCK.match(text):
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass  # It may end in PM or UTC.
    if clock := _CLOCK.search(text):
        # Unix tools put the year last.
        day = _date(text[: clock.start()] + (clock[9] or ""), date_order)
        return datetime.combine(day, _time_of_day(clock))
    day = _date(text, date_order)
    warn("a date without a time of day is read as midnight")
    return datetime.combine(day, time())


def _microseconds(digits: str | None) -> int:
    return int((digits or "")[:6].ljust(6, "0"))


def _time_of_day(clock: re.Match[str]) -> time:
    hour, minute, second, fraction, half, name, hours, minutes, _ = clock.groups()
    zone = None
    if name or hours:
        offset = timedelta(hours=abs(int(hours or 0)), minutes=int(minutes or 0))
        offset *= -1 if (hours or "").startswith("-") else 1
        zone = timezone(offset if hours else timedelta(hours=_ZONE_HOURS[name.lower()]))
    if half and int(hour) > 12:
        raise ValueError(_ADVICE)
    of_24 = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    return time(of_24, int(minute), int(second or 0), _microseconds(fraction), zone)


def _date(text: str, order: str | None) -> date:
    text = _WEEKDAY.sub("", text)
    if re.fullmatch(r"(19|20)[0-9]{6}", text):
        return date.fromisoformat(text)
    if not (found := _DATE.fullmatch(text)):
        raise ValueError(_ADVICE if text else "it has no date")
    first, separator, second, third = found.groups()
    if len(first) == 4 and first.isdigit():
        order = "ymd"
    elif len(third) == 4 and (order in (None, "ymd") or not (first + second).isdigit()):
        order = _evident_order(first, separator, second)
    if order is None:
        raise ValueError("the order of day, month and year is ambiguous; give --date-order")
    parts = dict(zip(order, (first, second, third), strict=True))
    month = str(_MONTH_NUMBERS.get(parts["m"][:3].lower(), parts["m"]))
    if not (parts["y"] + month + parts["d"]).isdigit() or len(parts["y"]) not in (2, 4):
        raise ValueError(_ADVICE)
    return date(int(parts["y"]) + 2000 * (len(parts["y"]) == 2), int(month), int(parts["d"]))


def _evident_order(first: str, separator: str, second: str) -> str | None:
    if not (first + second).isdigit():
        return "dmy" if first.isdigit() else "mdy"
    # Those who write dots put the day first.
    if separator.startswith(".") or int(first) > 12 or int(first) == int(second):
        return "dmy"
    return "mdy" if int(second) > 12 else None
