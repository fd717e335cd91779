"""One immediate request to a radio: its copies, when to send the next, and what answers it."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from lipgate import lip
from lipgate.core import clock
from lipgate.model import Position
from lipgate.model.locating import (
    ROUND_TRIP_S,
    Asked,
    answered_within,
    asked,
    immediate_request,
    is_current,
    is_refusal,
    simplified,
)
from lipgate.model.requests import Locate

from .link_queue import Outgoing

GRACE_S = 2.0
"""How long a probable answer is held, in case the radio sends a better one."""

# A report that follows a request this soon is probably its answer, whatever reason it gives.
_PROMPT_S = 3.0
# An unanswered request may be lost after the first of these times. By the second, even a slow
# radio has answered.
_MAYBE_LOST_S, _SURELY_LOST_S = 5.0, 15.0
_MOST_COPIES = 3


class _Copy(NamedTuple):
    form: lip.ImmediateRequest
    message: Outgoing


def _first_gap_s(request: Locate) -> float:
    gap_s = min(max(request.timeout_s / 2, _MAYBE_LOST_S), _SURELY_LOST_S)
    # The radio gets all the time that it was promised, if a repeat still fits after that.
    promised_s = (request.response_time_s or 0) + ROUND_TRIP_S
    return max(gap_s, promised_s) if promised_s + _PROMPT_S <= request.timeout_s else gap_s


@dataclass(eq=False)
class Inquiry:
    """Several callers may share it. LIP has no transaction id, so an answer to any copy counts.

    It is repeated while the radio is silent, and made simpler when the radio refuses its form.
    """

    request: Locate
    _copies: list[_Copy] = field(default_factory=list)
    _queued_at: float = 0
    _is_answered: bool = False
    _refusals_to_come: int = 0

    def __post_init__(self) -> None:
        self._form = immediate_request(self.request)

    @property
    def message(self) -> Outgoing:
        """The latest copy."""
        return self._copies[-1].message

    @property
    def first_sent(self) -> Outgoing | None:
        return next((copy.message for copy in self._sent()), None)

    @property
    def asked(self) -> Asked | None:
        return asked(sent[-1].form) if (sent := self._sent()) else None

    @property
    def is_queued(self) -> bool:
        return not self.message.on_air and not self.message.outcome.done()

    @property
    def tried_at(self) -> float:
        return self.message.sent_at or self._queued_at

    def _sent(self) -> list[_Copy]:
        return [c for c in self._copies if c.message.on_air and not c.message.has_failed]

    def _count(self) -> int:
        """How many copies of the present form have been sent."""
        return sum(copy.form == self._form for copy in self._sent())

    def next_pdu(self, left_s: float) -> lip.ImmediateRequest:
        return answered_within(self._form, left_s) if self._copies else self._form

    def add(self, message: Outgoing) -> None:
        self._copies.append(_Copy(self._form, message))
        self._queued_at = clock.monotonic()

    def withdraw(self) -> None:
        if self.is_queued:
            self.message.outcome.cancel()

    def outstanding_until(self) -> float:
        """Until then, a new caller shares this request or waits for it."""
        message = self.message
        if self._is_answered or message.has_failed:
            return 0
        if message.sent_at is None:
            return message.deadline
        return min(message.deadline, message.sent_at + _MAYBE_LOST_S)

    def next_copy_at(self, waiting: Locate, deadline: float, last_asked_at: float) -> float:
        """When to send again for a caller, or `inf`. `last_asked_at` counts anybody's requests."""
        if self._is_answered or (count := self._count()) >= _MOST_COPIES:
            return math.inf
        if self._copies[-1].form != self._form:
            return 0
        due = max(last_asked_at + _first_gap_s(waiting) * max(count, 1), clock.monotonic())
        return due if due + _PROMPT_S <= deadline else math.inf

    def hear(self, report: Position, *, is_short: bool) -> float:
        """Note a report. Returns how long a better one is worth waiting for, which may be `inf`.

        The report may also be a periodic one, or the answer to a poll or to an earlier request.
        """
        sent = [copy.message.sent_at or 0 for copy in self._sent()]
        if not sent or (is_refusal(report) and self._simplify()):
            return math.inf
        # A report with user data has no room for a reason.
        is_marked = report.reason in (lip.Reason.IMMEDIATE_REQUEST, None)
        if not (is_marked or is_current(report) or len(sent) > 1):
            return math.inf
        is_prompt = clock.monotonic() - sent[-1] <= _PROMPT_S
        is_as_asked = not is_short or self._form.report_type == lip.ReportType.SHORT
        if not is_prompt and not (is_marked and is_as_asked):
            return max(sent[0] + _SURELY_LOST_S - clock.monotonic(), GRACE_S)
        self._is_answered = True
        self.withdraw()
        return GRACE_S if is_as_asked else _MAYBE_LOST_S

    def _simplify(self) -> bool:
        """Act on a refusal. Returns whether an answer can still come."""
        if not (count := self._count()) or self._refusals_to_come:
            # A slow radio refuses each copy of the earlier form in turn.
            self._refusals_to_come = max(self._refusals_to_come - 1, 0)
            return True
        if (form := simplified(self._form)) is None:
            return False
        self.withdraw()
        self._form, self._refusals_to_come, self._is_answered = form, count - 1, False
        return True
