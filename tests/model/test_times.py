from datetime import datetime

import pytest

from lipgate.lip import DayTime
from lipgate.model.times import time_of_fix


@pytest.mark.parametrize(
    ("sent", "received", "expected"),
    [
        ((15, 12, 0, 0), "2026-03-15T12:00:00.900", "2026-03-15T12:00:00"),
        ((2, 8, 30, 5), "2026-03-15T12:00:00", "2026-03-02T08:30:05"),
        ((20, 0, 0, 0), "2026-03-15T12:00:00", "2026-02-20T00:00:00"),
        ((31, 23, 59, 59), "2026-01-01T00:00:01", "2025-12-31T23:59:59"),
        ((31, 6, 0, 0), "2026-03-01T00:00:00", "2026-01-31T06:00:00"),
        ((29, 6, 0, 0), "2028-03-01T00:00:00", "2028-02-29T06:00:00"),
        ((16, 2, 0, 1), "2026-03-15T12:00:00", "2026-02-16T02:00:01"),
        # A clock that is ahead, also across the end of a month.
        ((15, 12, 0, 2), "2026-03-15T12:00:00", None),
        ((16, 2, 0, 0), "2026-03-15T12:00:00", None),
        ((1, 0, 30, 0), "2026-03-31T23:30:00", None),
        # Reserved values.
        ((0, 1, 1, 1), "2026-03-15T12:00:00", None),
        ((1, 24, 0, 0), "2026-03-15T12:00:00", None),
        ((1, 0, 60, 0), "2026-03-15T12:00:00", None),
    ],
)
def test_a_fix_is_dated_to_the_latest_moment_not_after_reception(sent, received, expected):
    moment = time_of_fix(DayTime(*sent), datetime.fromisoformat(received + "Z"))
    assert moment == (expected and datetime.fromisoformat(expected + "Z"))
