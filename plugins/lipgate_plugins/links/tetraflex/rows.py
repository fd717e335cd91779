"""A row of the log, and the message in it. It does no I/O and reads no clock."""

from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from lipgate.plugin import Sds
from lipgate_plugins.links.privacy import is_lip

from .settings import TetraflexSettings

# Rows are not logged in exactly the order of their times.
_DISORDER_S = 60
_YEARS = range(1971, 3000)


class Row(NamedTuple):
    """A row as the server gives it.

    `time_unix` goes by the server's zone. When summer time ends, the hour before or after it has
    the same local time.
    """

    key: int
    time_text: str | None
    time_unix: float | None
    is_also_hour_before: bool
    is_also_hour_after: bool
    sender: str | None
    addressee: str | None
    protocol: str | None
    length: str | None
    data: bytes | None

    @property
    def local_time(self) -> datetime | None:
        with suppress(ValueError):
            if (moment := datetime.fromisoformat(self.time_text or "")).year in _YEARS:
                return moment
        return None

    def _readings_s(self, zone: str | None) -> list[float]:
        if (local := self.local_time) is None:
            return []
        if zone:
            return sorted(local.replace(tzinfo=ZoneInfo(zone), fold=n).timestamp() for n in (0, 1))
        if not (unix := self.time_unix):
            return []
        before, after = self.is_also_hour_before, self.is_also_hour_after
        return [*[unix - 3600] * before, unix, *[unix + 3600] * after]

    def received_s(self, zone: str | None, earliest_s: float | None, now_s: float) -> float | None:
        """Of two readings, the earlier counts, unless the row is known to be later than that.

        A row without a time gets `earliest_s`, which cannot make it look fresher than it is.
        """
        if not (readings := self._readings_s(zone)):
            return earliest_s
        is_too_early = earliest_s is not None and readings[0] < earliest_s - _DISORDER_S
        is_later = is_too_early and readings[-1] <= now_s + _DISORDER_S
        return readings[-1] if is_later else readings[0]


def _number(text: str | None, column: str, most: int) -> int:
    if text is None or not text.isdecimal() or int(text) > most:
        raise ValueError(f"{column} is {text or 'empty'}, and not a number from 0 to {most}")
    return int(text)


def protocol_id(row: Row, settings: TetraflexSettings) -> bytes:
    if column := settings.columns.protocol:
        return bytes([_number(row.protocol, column, 255)])
    if not row.data:
        raise ValueError(f"{settings.columns.data} is empty")
    return row.data[:1]


def whole_sds(row: Row, settings: TetraflexSettings) -> tuple[bytes, int | None]:
    """The SDS from its protocol id on, without the column's padding, and its length in bits."""
    columns, data = settings.columns, row.data
    if data is None:
        raise ValueError(f"{columns.data} is empty")
    start, bits = protocol_id(row, settings) if columns.protocol else b"", None
    if columns.length and settings.length_unit == "octets":
        data = data[: _number(row.length, columns.length, len(data))]
    elif columns.length:
        bits = _number(row.length, columns.length, len(data) * 8)
        data, bits = data[: (bits + 7) // 8], bits + len(start) * 8
    return start + data, bits


def message_of(
    row: Row,
    settings: TetraflexSettings,
    radio_id: Callable[[object], str],
    received_s: float | None,
) -> Sds:
    """Raises `ValueError` with the cause."""
    columns = settings.columns

    def radio(text: str | None, column: str) -> str:
        try:
            return radio_id(text or "")
        except ValueError:
            raise ValueError(f"{column} is {text or 'empty'}, which is no radio id") from None

    sender = radio(row.sender, columns.sender)
    data, bits = whole_sds(row, settings)
    try:
        to = radio(row.addressee, columns.addressee) if columns.addressee else None
    except ValueError:
        # A report counts whomever it was sent to, but a text may be somebody else's.
        if not is_lip(data):
            raise
        to = None
    if received_s is None:
        raise ValueError(f"{columns.time} is {row.time_text or 'empty'}, which is no time")
    received_at = datetime.fromtimestamp(received_s, UTC)
    return Sds(sender, data, bits, f"{columns.key} {row.key}", to, received_at)
