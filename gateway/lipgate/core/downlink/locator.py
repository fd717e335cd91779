"""Asking a radio where it is (5.3.9), with as few messages as will do."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from lipgate.core import clock
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.fleet.rules import Step
from lipgate.core.ingest.ingest import Ingest
from lipgate.formats.documents import optional_feature
from lipgate.formats.geojson import feature
from lipgate.lip import Reason
from lipgate.model import Position, RequestError
from lipgate.model.locating import Asked, asked, covers, immediate_request, satisfies
from lipgate.model.requests import Locate

from .airtime import Priority
from .link_queue import Outgoing
from .pdus import lip_payload
from .router import Downlink

# A radio may fold its answer into a report with another reason (5.3.20). Such a report is taken
# as the answer if it is this fresh, and no report with the right reason follows in this time.
_FRESH_S, _GRACE_S = 5.0, 2.0
# A request that has gone unanswered for this long may be lost, and holds up no new caller.
_OUTSTANDING_S = 5.0


class Located(NamedTuple):
    """`asked` is `None` when the last known fix was good enough, and nothing was sent."""

    position: Position
    asked: Asked | None


@dataclass
class _Inquiry:
    """One immediate request, which several callers may share."""

    request: Locate
    asked: Asked
    message: Outgoing
    is_answered: bool = False

    def outstanding_until(self) -> float:
        message = self.message
        if self.is_answered or message.has_failed:
            return 0
        if message.sent_at is None:
            return message.deadline
        return min(message.deadline, message.sent_at + _OUTSTANDING_S)


@dataclass(eq=False)
class _Caller:
    """One call of `locate`. It takes the answer to `inquiry`, which it sent if `is_own`."""

    request: Locate
    deadline: float
    inquiry: _Inquiry | None = None
    is_own: bool = False
    answer: Position | None = None
    woken: asyncio.Event = field(default_factory=asyncio.Event)


@dataclass
class _Callers:
    """All who wait for one radio, and the latest request to it."""

    inquiry: _Inquiry | None = None
    callers: list[_Caller] = field(default_factory=list)

    def wake(self, _: object = None) -> None:
        for caller in self.callers:
            caller.woken.set()


@dataclass
class Locator:
    """LIP has no transaction id, so a radio has one request outstanding, which callers share."""

    _fleet: Fleet
    _downlink: Downlink
    _ingest: Ingest
    _asking: dict[str, _Callers] = field(default_factory=dict)

    async def locate(self, request: Locate, client: str, priority: Priority) -> Located:
        if known := self._known(request):
            return Located(known, None)
        asking = self._asking.setdefault(request.radio, _Callers())
        caller = _Caller(request, clock.monotonic() + request.timeout_s)
        asking.callers.append(caller)
        try:
            with self._ingest.listening(partial(_hear, asking, caller), request.radio):
                while (now := clock.monotonic()) < (until := caller.deadline):
                    if not caller.answer:
                        until = min(until, self._join_or_send(asking, caller, client, priority))
                    caller.woken.clear()
                    with suppress(TimeoutError):
                        async with asyncio.timeout(until - now):
                            await caller.woken.wait()
            return self._outcome(caller)
        finally:
            asking.callers.remove(caller)
            if not asking.callers:
                del self._asking[request.radio]
                if asking.inquiry:
                    asking.inquiry.message.outcome.cancel()

    def _join_or_send(
        self, asking: _Callers, caller: _Caller, client: str, priority: Priority
    ) -> float:
        """Share the outstanding request, wait for it, or send one. Returns when to look again."""
        if current := caller.inquiry:
            if caller.is_own and current.message.has_failed:
                raise current.message.outcome.result() or current.message.queue.expiry()
            if caller.is_own or (current.message.on_air and not current.message.has_failed):
                return caller.deadline
        inquiry = asking.inquiry
        if inquiry is None or inquiry.outstanding_until() <= clock.monotonic():
            request, pdu = caller.request, immediate_request(caller.request)
            payload = lip_payload(pdu)
            message = self._downlink.send(request.radio, payload, priority, client, caller.deadline)
            message.outcome.add_done_callback(asking.wake)
            asking.inquiry = caller.inquiry = _Inquiry(request, asked(pdu), message)
            caller.is_own = True
            return caller.deadline
        inquiry.message.promote(priority)
        caller.inquiry = inquiry if covers(inquiry.request, caller.request) else None
        return inquiry.outstanding_until()

    def _known(self, request: Locate) -> Position | None:
        position = self._last_position(request.radio)
        if position is None or not request.max_age_s:
            return None
        return position if satisfies(position, request, request.max_age_s, clock.now()) else None

    def _last_position(self, radio: str) -> Position | None:
        state = self._fleet.get(radio)
        return state.position if state else None

    def _outcome(self, caller: _Caller) -> Located:
        inquiry, request = caller.inquiry, caller.request
        if caller.answer:
            was_sent = inquiry is not None and inquiry.message.on_air
            return Located(
                self._with_fix(caller.answer), inquiry.asked if inquiry and was_sent else None
            )
        if inquiry:
            last = optional_feature(self._last_position(request.radio))
            raise self._downlink.no_answer(inquiry.message, request.timeout_s, last_position=last)
        detail = (
            f"The request was not sent: radio {request.radio} was being asked a less exact one "
            "until the time ran out."
        )
        raise RequestError(504, "expired", detail)

    def _with_fix(self, report: Position) -> Position:
        if report.has_fix:
            return report
        result = report.result
        cause = "" if result is None else f": {result.label} (result code {result:d})"
        raise RequestError(
            502,
            "no_fix",
            f"Radio {report.radio} answered without a position{cause}.",
            result=None if result is None else result.label,
            result_code=None if result is None else int(result),
            report=feature(report),
            last_position=optional_feature(self._last_position(report.radio)),
        )


def _hear(asking: _Callers, caller: _Caller, step: Step) -> None:
    if (report := step.change.report) is None:
        return
    is_answer = report.reason == Reason.IMMEDIATE_REQUEST
    is_asked = caller.inquiry is not None and caller.inquiry.message.on_air
    max_age_s = _FRESH_S if caller.request.max_age_s is None else caller.request.max_age_s
    if is_answer and is_asked:
        caller.answer, caller.deadline = report, 0
    elif satisfies(report, caller.request, max_age_s, report.received_at):
        # A report with user data has no room for a reason, so no better one is waited for.
        grace_s = _GRACE_S if is_asked and report.reason is not None else 0
        caller.answer = report
        caller.deadline = min(caller.deadline, clock.monotonic() + grace_s)
    if is_answer and asking.inquiry and asking.inquiry.message.on_air:
        asking.inquiry.is_answered = True
    caller.woken.set()
