"""LIP's times, which have a day of the month but no month or zone, as moments in UTC."""

from calendar import monthrange
from datetime import UTC, datetime, timedelta

from lipgate.lip import DayTime

# A radio set to local time is at most this far ahead of UTC.
_MOST_AHEAD = timedelta(hours=14)
_MOST_FAST = timedelta(minutes=5)


def time_of_fix(sent: DayTime, received_at: datetime) -> datetime | None:
    """The latest matching moment that is not after reception, so that an old fix stays old.

    `None` for a reserved value, and for a time slightly ahead, which means a wrong clock.
    """
    moment = _latest(sent, received_at + _MOST_AHEAD)
    return moment if moment and moment <= received_at else None


def clock_reading(sent: DayTime, received_at: datetime) -> datetime | None:
    """What the radio's clock showed, which may be after reception. `None` for a reserved value."""
    return _latest(sent, received_at + _MOST_AHEAD + _MOST_FAST)


def _latest(sent: DayTime, limit: datetime) -> datetime | None:
    this_month = limit.year * 12 + limit.month - 1
    # Day 31 can lie two months back.
    for month in range(this_month, this_month - 3, -1):
        try:
            moment = datetime(
                month // 12, month % 12 + 1, sent.day, sent.hour, sent.minute, sent.second, 0, UTC
            )
        except ValueError:
            continue
        if moment <= limit:
            return moment
    return None


def upcoming(sent: DayTime, now: datetime) -> datetime | None:
    """A start or stop time (5.1.21): the next such moment. `None` for a reserved value."""
    this_month = now.year * 12 + now.month - 1
    for months in (this_month, this_month + 1):
        year, month = months // 12, months % 12 + 1
        # A day that the month lacks is its last.
        day = min(sent.day, monthrange(year, month)[1])
        try:
            moment = datetime(year, month, day, sent.hour, sent.minute, sent.second, 0, UTC)
        except ValueError:
            return None
        if moment >= now.replace(microsecond=0):
            return moment
    return None


def day_time(moment: datetime) -> DayTime:
    utc = moment.astimezone(UTC)
    return DayTime(utc.day, utc.hour, utc.minute, utc.second)
