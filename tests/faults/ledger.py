"""Compares what the radios sent, and had acknowledged, with what each receiver got. No I/O."""

import threading
from collections import Counter
from typing import NamedTuple

from tests.support.radios import STEP

from .notices import ORIGIN, ROWS, latitude_of

EMERGENCY, ROUTINE = 2, 129
# Payloads have seven decimals.
_ROUNDING = 1e-7
_NOTICE_MEMBERS = {"subscription", "cause"}


class Report(NamedTuple):
    number: int
    radio: str
    reason: int
    route: tuple = (0,)
    """The nodes that it was sent to."""

    @property
    def row(self):
        return self.number * 7919 % ROWS

    @property
    def place(self):
        """A point on LIP's grid. The longitude encodes the number, and the latitude checks it."""
        return [(ORIGIN + self.number) * STEP, latitude_of(self.row)]

    @property
    def kinds(self):
        return ["position", "emergency"] if self.reason == EMERGENCY else ["position"]


def number_of(feature):
    return round(feature["geometry"]["coordinates"][0] / STEP) - ORIGIN


class Ledger:
    """A report that was not acknowledged may arrive or not. If it does, it is checked too.

    The last receiver shows what was committed, and `expectation` tells the notices due for that.
    """

    def __init__(self, receivers, expectation=None):
        self.receivers, self._expectation = receivers, expectation
        self._due_notices, self._judged = set(), set()
        self.notices = set()
        """(subscription, cause, number) of those that have arrived."""
        self.sent, self.acknowledged, self.findings = [], [], []
        self.repeats = Counter()
        self.newest = {}
        """For each radio, the Feature of its latest report that arrived anywhere."""
        self._arrived = set()
        self._pending = set()
        self._confirmed = set()
        self._last = {}
        self._features = {}
        self._seqs = {}
        self._lock = threading.Lock()

    def issue(self, radio, reason=ROUTINE, route=(0,)):
        with self._lock:
            self.sent.append(Report(len(self.sent), radio, reason, route))
            return self.sent[-1]

    def acknowledge(self, report):
        with self._lock:
            self.acknowledged.append(report)
            self._confirmed.add(report.number)
            due = {(name, kind, report.number) for name in self.receivers for kind in report.kinds}
            self._pending |= due - self._arrived

    def missing(self, before=None):
        """(receiver, kind, number) of what is acknowledged and has not arrived."""
        with self._lock:
            return sorted(key for key in self._pending if before is None or key[2] < before)

    def uncalled_for(self):
        """The notices that arrived and were not due, of the reports that are known to be stored."""
        with self._lock:
            return sorted(key for key in self.notices - self._due_notices if key[2] in self._judged)

    def latest(self, receiver, radio):
        """The highest number among the radio's positions that have arrived there."""
        with self._lock:
            return self._last.get(("number", receiver, "position", radio), -1)

    def take(self, receiver, document, addressed_to=None):
        """A Feature, an event or a notice. `addressed_to` is the radio that its topic names."""
        with self._lock:
            try:
                finding = self._check(receiver, document, addressed_to)
            except (KeyError, TypeError, IndexError):
                finding = "unreadable"
            if finding:
                self.findings.append((finding, receiver, document))

    def _check(self, receiver, document, addressed_to):
        is_position = document["type"] == "Feature"
        kind, feature = (
            ("position", document) if is_position else (document["type"], document["report"])
        )
        if cause := document.get("cause"):
            kind, feature = cause, {key: feature[key] for key in feature.keys() - _NOTICE_MEMBERS}
        number, seq = number_of(feature), feature["properties"]["seq"]
        if not 0 <= number < len(self.sent) or not (cause or kind in self.sent[number].kinds):
            return "invented"
        report = self.sent[number]
        if not _is_intact(report, feature) or addressed_to not in (None, report.radio):
            return "altered"
        if not is_position and (document["radio"], document["seq"]) != (report.radio, seq):
            return "altered"
        if self._features.setdefault(seq, feature) != feature:
            return "one seq for two things"
        # No radio sends a report twice, so a second entry for it is the gateway's own.
        if self._seqs.setdefault(number, seq) != seq:
            return "invented"
        if cause:
            self.notices.add((receiver, kind, number))
        elif self._expectation and (receiver, kind) == (self.receivers[-1], "position"):
            self._expect_notices(report, feature["properties"]["received_at"])
        return self._enter(receiver, kind, report, feature)

    def _expect_notices(self, report, received_at):
        if report.number not in self._judged:
            self._judged.add(report.number)
            notices = self._expectation.notices_of(report, received_at)
            due = {(name, cause, report.number) for name, cause in notices}
            self._due_notices |= due
            self._pending |= due - self._arrived

    def _enter(self, receiver, kind, report, feature):
        key = (receiver, kind, report.number)
        if key in self._arrived:
            self.repeats[receiver] += 1
            return None
        self._arrived.add(key)
        self._pending.discard(key)
        newest = self.newest.get(report.radio)
        if newest is None or number_of(newest) < report.number:
            self.newest[report.radio] = feature
        # Emergency events have an order of their own, since they may overtake positions.
        stream = (receiver, "crossing" if kind in ("enter", "leave") else kind, report.radio)
        return None if self._is_in_order(stream, report) else "reordered"

    def _is_in_order(self, stream, report):
        """A report that its radio gave up on may follow later ones that took another way."""
        by_seq = self._rises(("seq", *stream), self._seqs[report.number])
        by_number = self._rises(("number", *stream), report.number)
        on_its_route = self._rises((report.route, *stream), report.number)
        may_be_late = report.number not in self._confirmed and (
            on_its_route or len(report.route) > 1
        )
        return by_seq and (by_number or may_be_late)

    def _rises(self, series, value):
        self._last[series] = max(self._last.get(series, -1), value)
        return self._last[series] == value


def _is_intact(report, feature):
    said, place = feature["properties"], feature["geometry"]["coordinates"]
    is_there = all(abs(a - b) <= _ROUNDING for a, b in zip(place, report.place, strict=False))
    return is_there and (said["radio"], said["reason_code"]) == (report.radio, report.reason)
