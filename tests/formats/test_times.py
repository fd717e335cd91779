from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from lipgate.formats.times import read_time

MOMENT = datetime(2026, 3, 14, 13, 5, tzinfo=UTC)


def read(text, order=None, zone=None):
    warnings = []
    return read_time(text, order, zone, warnings.append), warnings


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-14T13:05:00Z",
        "2026/03/14 13:05:00.000+00",
        "2026/03/14 18:35:00+0530",
        "2026-03-14 09:35:00 -03:30",
        "2026-03-14 13:05:00 UTC",
        "2026-03-14 1:05 pm GMT",
        "20260314T130500Z",
        "14.03.2026, 14:05 MEZ",
        "14/03/2026 15:05 UTC+2",
        "3/14/2026 1:05:00 PM Z",
        "14-Mar-2026 13:05Z",
        "March 14, 2026 12:05 AM -13:00",
        "Sat, 14 Mar 2026 13:05:00 GMT",
        "Sat Mar 14 13:05:00 UTC 2026",
        "Sat Mar 14 2026 14:05:00 GMT+0100 (Central European Standard Time)",
        "1773493500",
        "1773493500.0",
        "1773493500000",
    ],
)
def test_a_time_with_its_zone(text):
    assert read(text, zone=ZoneInfo("Asia/Tokyo")) == (MOMENT, [])


@pytest.mark.parametrize("text", ["2026-03-14 13:05", "2026:03:14 13:05:00", "20260314130500"])
def test_a_time_without_a_zone_is_utc_with_a_warning(text):
    moment, [warning] = read(text)
    assert moment == MOMENT and "--time-zone" in warning
    assert read(text, zone=ZoneInfo("Europe/Berlin")) == (MOMENT.replace(hour=12), [])


@pytest.mark.parametrize(
    ("text", "order", "day"),
    [
        ("03/04/2026", "dmy", "2026-04-03"),
        ("03/04/2026", "mdy", "2026-03-04"),
        ("03/04/26", "ymd", "2003-04-26"),
        ("03.04.26", "dmy", "2026-04-03"),
        ("03.04.2026", None, "2026-04-03"),
        ("04/04/2026", None, "2026-04-04"),
        ("2026-03-04", "dmy", "2026-03-04"),
    ],
)
def test_the_order_of_a_date(text, order, day):
    moment, [warning] = read(text, order, UTC)
    assert moment.isoformat() == f"{day}T00:00:00+00:00" and "midnight" in warning


@pytest.mark.parametrize(
    ("text", "order", "cause"),
    [
        ("03/04/2026 12:00", None, "--date-order"),
        ("03-04-2026", None, "--date-order"),
        ("14/03/26", None, "--date-order"),
        ("14/03/2026", "mdy", "month"),
        ("46095.5", None, "format the column as a date"),
        ("12:00:00", None, "no date"),
        ("2026-03-14 12:00 IST", None, "an ISO time"),
        ("2026-10-25 02:30", None, "the clocks changed"),
        ("2026-03-29 02:30", None, "the clocks changed"),
        ("0001-01-01T00:00+05:00", None, "an ISO time"),
    ],
)
def test_what_is_ambiguous_is_refused(text, order, cause):
    with pytest.raises(ValueError, match=cause):
        read(text, order, ZoneInfo("Europe/Berlin"))
