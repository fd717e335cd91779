"""When one radio must be polled, judged by the reports that arrive.

It does no I/O and reads no clock. Times are seconds on any one clock.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from lipgate.core.subscriptions.intervals import next_due_ms
from lipgate.lip import Reason
from lipgate.model.triggers import LEAST_INTERVAL_S
from lipgate.plugin import Backoff

_LONGEST_PAUSE_S = 900
_GRACE_SHARE, _LEAST_GRACE_S, _MOST_GRACE_S = 1 / 8, 4, 30
# A radio that holds a trigger is relied on until so many of its reports in a row are missing.
_MISSES = 2
_BEHIND_SHARE = 0.2
# Each answer restarts the radio's own interval, so now and then a poll waits for its own report.
# A wait in vain delays a position, so the waits become rare.
_POLLS_BETWEEN_WAITS = (4, 16, 64)
_SMOOTHING = 0.25


class Pace(NamedTuple):
    """What is known of a radio's answers."""

    delay_s: float
    repeat_s: float
    """How long a poll waits for its answer before the next is sent."""
    attempts: int
    slowest_s: float
    """The longest of its recent answer times, if they show that it loses messages; otherwise 0."""


def grace_s(interval_s: float) -> float:
    """How late a radio's own report may be before it counts as missing."""
    return min(max(interval_s * _GRACE_SHARE, _LEAST_GRACE_S), _MOST_GRACE_S, interval_s / 2)


@dataclass(slots=True)
class PollSchedule:
    """A radio that reports by itself is polled only for a missing report. Any other is polled so
    that its answer arrives when a subscriber's position is due.
    """

    interval_s: float
    since: float
    """Missing reports are counted from this time."""
    holds_trigger: bool = False
    is_self_reporting: bool = False
    reported_at: float = -math.inf
    own_at: float = -math.inf
    """The last report that the radio sent without being asked."""
    own_gap_s: float = math.inf
    served_at: float = -math.inf
    """The last report that was due. One that comes earlier is of no use to a subscriber."""
    mean_gap_s: float | None = None
    asked_at: float = -math.inf
    answered_at: float = -math.inf
    unanswered: int = 0
    _due_at: float | None = None
    _first_asked_at: float = -math.inf
    _previous_asked_at: float = -math.inf
    """The last poll of the round before, if an answer of that round is still missing."""
    _expected_answers: int = 0
    _ignored: int = 0
    _names_reason: bool = False
    _misses: int = 0
    _polls_since_wait: int = 0
    _waits: int = 0
    _was_served_unasked: bool = False

    def set_terms(self, interval_s: float, holds_trigger: bool, now: float) -> None:
        if interval_s != self.interval_s:
            self.since = now if interval_s < self.interval_s else self.since
            self.interval_s, self.mean_gap_s = interval_s, None
            self._due_at = self._due_at and self.served_at + interval_s
        if holds_trigger and not self.holds_trigger:
            self.expect_own_reports(now)
        elif not holds_trigger:
            self.is_self_reporting &= self.own_reports_suffice(interval_s, now)
        self.holds_trigger = holds_trigger

    def expect_own_reports(self, now: float) -> None:
        self.since, self.is_self_reporting, self._misses, self._waits = now, True, 0, 0

    def expect_no_own_reports(self) -> None:
        self.is_self_reporting = self._was_served_unasked = False

    @property
    def has_answered(self) -> bool:
        return self.answered_at > -math.inf

    def own_reports_suffice(self, interval_s: float, now: float) -> bool:
        allowed_s = interval_s + grace_s(interval_s)
        return self.own_gap_s <= allowed_s and now - self.own_at <= allowed_s * _MISSES

    def is_silent(self, attempts: int) -> bool:
        """A radio that has answered before gets twice the attempts, since it may lose many."""
        return self.unanswered >= self._quick_polls(attempts)

    def _quick_polls(self, attempts: int) -> int:
        return 2 * attempts if self.has_answered else attempts

    def next_poll_at(self, pace: Pace) -> float:
        wanted_at = self._own_overdue_at(pace) if self._awaits_own_report(pace) else self._due(pace)
        if not self.unanswered:
            return max(wanted_at, self.asked_at + min(self.interval_s / 2, pace.repeat_s))
        doublings = self.unanswered - self._quick_polls(pace.attempts) + 1
        longest_s = max(_LONGEST_PAUSE_S, self.interval_s)
        pause_s = Backoff(pace.repeat_s, longest_s).pause_s(max(doublings, 0))
        return max(wanted_at, self.asked_at + pause_s)

    def _due(self, pace: Pace) -> float:
        return self.since if self._due_at is None else self._due_at - pace.delay_s

    def _own_overdue_at(self, pace: Pace) -> float:
        last = max(self.reported_at, self.since) if self.is_self_reporting else self.served_at
        # A poll that crossed the last report restarts the radio's interval when it arrives.
        if self.asked_at <= self.reported_at:
            last = max(last, self.asked_at + pace.delay_s)
        return last + self.interval_s + grace_s(self.interval_s)

    def _awaits_own_report(self, pace: Pace) -> bool:
        # A radio that is slow and also loses messages has no time to wait for its own report.
        if pace.delay_s > _LEAST_GRACE_S and self._is_too_late(pace.slowest_s):
            return False
        if self.is_self_reporting:
            return not self._is_behind
        polls = _POLLS_BETWEEN_WAITS[-1 if self._is_too_late(pace.delay_s) else self._waits]
        is_time_to_wait = self._polls_since_wait >= polls
        return self._was_served_unasked or (is_time_to_wait and self.interval_s >= LEAST_INTERVAL_S)

    def _is_too_late(self, answer_s: float) -> bool:
        """Whether such an answer, after a wait in vain, is later than can be made up for."""
        return grace_s(self.interval_s) + answer_s > self.interval_s / 2

    @property
    def _is_behind(self) -> bool:
        """Whether polls for lost reports have delayed its own ones. An early poll undoes that."""
        if self._due_at is None or self.answered_at < max(self.reported_at, self.since):
            return False
        return self.reported_at + self.interval_s - self._due_at > self.interval_s * _BEHIND_SHARE

    def note_poll(self, now: float, pace: Pace) -> None:
        if self.asked_at <= self.reported_at or not self.unanswered:
            self._begin_round(now, pace)
        self.asked_at = now
        self.unanswered += 1
        self._expected_answers += 1

    def _begin_round(self, now: float, pace: Pace) -> None:
        """This is the first poll since the last report."""
        self._previous_asked_at = self.asked_at if self._expected_answers else -math.inf
        self._first_asked_at, self._expected_answers = now, 0
        if not self._awaits_own_report(pace):
            self._polls_since_wait += 1
        elif self.is_self_reporting:
            self._misses += 1
            self.is_self_reporting = self.holds_trigger and self._misses < _MISSES
            self._polls_since_wait = 0
        elif not self._was_served_unasked:
            self._polls_since_wait = 0
            self._waits = min(self._waits + 1, len(_POLLS_BETWEEN_WAITS) - 1)
        self._was_served_unasked = False

    def note_report(self, reason: Reason | None, now: float, window_s: float) -> float | None:
        """If the report is the first answer to a poll, return how long that took.

        Some radios do not give the request as their reason. Any report of such a radio is taken as
        an answer for `window_s` after a poll.
        """
        answer_s, is_named = None, reason == Reason.IMMEDIATE_REQUEST
        may_answer = is_named or (not self._names_reason and now - self.asked_at <= window_s)
        if self._expected_answers and may_answer:
            self._expected_answers -= 1
            self._names_reason |= is_named
            # An answer that may belong to the round before would make the radio seem quick.
            if self.unanswered and now - self._previous_asked_at > window_s:
                answer_s = now - self._first_asked_at
            self.answered_at, self.unanswered, self._ignored = now, 0, 0
        elif not is_named:
            self._note_own_report(now)
        if self.unanswered and self.asked_at > self.reported_at:
            # The radio is there, so its back-off starts again, but later each time.
            self._ignored += 1
            self.unanswered = min(self.unanswered, self._ignored)
        self.reported_at = now
        self._advance(now)
        return answer_s

    def _note_own_report(self, now: float) -> None:
        self.own_gap_s, self.own_at, self._misses = now - self.own_at, now, 0
        if not self.is_self_reporting and self.own_reports_suffice(self.interval_s, now):
            self.expect_own_reports(now)

    def _advance(self, now: float) -> None:
        """Follow the same due times as the subscriber with the shortest interval."""
        due_ms = self._due_at and self._due_at * 1000
        if (next_ms := next_due_ms(due_ms, self.interval_s * 1000, now * 1000)) is None:
            return
        if self._due_at is not None:
            gap_s, mean_s = now - self.served_at, self.mean_gap_s
            self.mean_gap_s = gap_s if mean_s is None else mean_s + (gap_s - mean_s) * _SMOOTHING
        self._due_at, self.served_at = next_ms / 1000, now
        self._was_served_unasked = self.own_at == now

    def assume_own_report(self, at: float) -> None:
        """The radio reported shortly before it was first watched, so it may do so again."""
        self.reported_at = self.served_at = at
        self._was_served_unasked = True
