"""The fast path for decoding short reports, which are nearly all of the traffic.

`SHORT_REPORT` declares the same table, and serves for writing and for naming what is wrong.
"""

from typing import Any

from . import scales
from .names import Reason
from .pdus import Pdu, ShortReport

BITS = 76

_AGES, _ERRORS = scales.TIME_ELAPSED.values, scales.POSITION_ERROR.values
_SPEEDS, _REASONS = scales.SPEED.values, [Reason(code) for code in range(256)]
_LONGITUDE, _LATITUDE = scales.LONGITUDE.degrees, scales.LATITUDE.degrees
_HEADING_STEP, _NO_HEADING = scales.COMPASS.step, 15


class _Unfrozen(Pdu):
    """A mutable twin of `ShortReport`. Filling a frozen dataclass costs more than decoding."""

    __slots__ = ShortReport.__slots__


def read_short(code: int) -> ShortReport:
    """`code` holds the report's 76 bits."""
    head, tail = code >> 23, code & 0x7FFFFF
    report: Any = _Unfrozen()
    report.max_age_s = _AGES[head >> 49]
    report.longitude = _LONGITUDE(head >> 24 & 0x1FFFFFF)
    report.latitude = _LATITUDE(head & 0xFFFFFF)
    report.position_error_m = _ERRORS[tail >> 20]
    report.speed_kmh = speed_kmh = _SPEEDS[tail >> 13 & 0x7F]
    heading = tail >> 9 & 0xF
    report.heading_deg = heading * _HEADING_STEP if speed_kmh or heading != _NO_HEADING else None
    if tail & 0x100:
        report.reason, report.user_data = None, tail & 0xFF
    else:
        report.reason, report.user_data = _REASONS[tail & 0xFF], None
    report.__class__ = ShortReport
    return report  # type: ignore[no-any-return]
