"""The run's subscriptions, and which of their notices each report must cause. No I/O."""

from typing import NamedTuple

from tests.support.radios import STEP

ORIGIN = 2**20
ROWS = 128
"""Reports lie on this many latitudes, which are 1.2 km apart."""
ELAPSED = 2
"""Each fix is up to 30 minutes old (table 6.80), in which a radio can reach any row."""


def latitude_of(row):
    return (ORIGIN + row * 1024) * STEP


class Fence(NamedTuple):
    """A band of rows. Its borders lie halfway between two, so no report is near one."""

    rows: range
    by_webhook: bool

    @property
    def area(self):
        south, north = (latitude_of(row - 0.5) for row in (self.rows.start, self.rows.stop))
        ring = [[10, south], [30, south], [30, north], [10, north], [10, south]]
        return {"type": "Polygon", "coordinates": [ring]}


FENCES = {
    "fence by MQTT": Fence(range(62, 80), by_webhook=False),
    "fence by webhook": Fence(range(70, 90), by_webhook=True),
    # No radio ever comes here, so any notice of these is invented.
    **{f"far fence {n}": Fence(range(2000 + n, 2010 + n), n % 2 == 0) for n in range(6)},
}
POSITIONS, ALARMS = "positions by webhook", "alarms by webhook"
BY_WEBHOOK = {POSITIONS, ALARMS, *(name for name, each in FENCES.items() if each.by_webhook)}


def subscriptions(url):
    """The fields of each request but `radios`, by the name that the ledger knows it by."""
    requests = {name: {"area": fence.area} for name, fence in FENCES.items()}
    requests |= {POSITIONS: {}, ALARMS: {"on": ["emergency"]}}
    webhook = {"deliver": {"url": url, "secret": "faults"}}
    return {name: each | webhook if name in BY_WEBHOOK else each for name, each in requests.items()}


class Expectation:
    """Follows each radio's committed reports, in order of `seq`."""

    def __init__(self, is_cluster):
        self._is_cluster = is_cluster
        self._last = {}

    def notices_of(self, report, received_at):
        """(subscription, cause) pairs."""
        due = [(ALARMS, "emergency")] if "emergency" in report.kinds else []
        row, last_at = self._last.get(report.radio, (None, received_at))
        # A fix does not count if the other node has committed one that it heard later.
        # That of an emergency always counts.
        if self._is_cluster and received_at < last_at and not due:
            return due
        self._last[report.radio] = report.row, received_at
        for name, fence in FENCES.items():
            if (report.row in fence.rows) != (row in fence.rows):
                due.append((name, "enter" if report.row in fence.rows else "leave"))
        return [*due, (POSITIONS, "report")]
