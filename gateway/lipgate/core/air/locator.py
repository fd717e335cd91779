"""Asking a radio where it is (5.3.9), with as few messages as will do.

LIP has no transaction id, so a radio has one request outstanding, which callers share.
"""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from lipgate.core import clock
from lipgate.core.uplink.fleet import Fleet
from lipgate.core.uplink.rules import Step
from lipgate.formats.documents import optional_feature
from lipgate.formats.geojson import feature
from lipgate.lip import Reason
from lipgate.model import Position, RequestError
from lipgate.model.locating import Asked, asked, covers, immediate_request, satisfies
from lipgate.model.requests import Locate

from .airtime import Priority
from .channel import Ticket
from .downlink import Downlink
from .silence import Silence

# A radio may fold its answer into a report with another reason (5.3.20). Such a report stands in
# if it is this fresh, and no marked answer follows in this time.
_FRESH_S, _GRACE_S = 5.0, 2.0
# A request that has gone unanswered for this long may be lost, and holds up no new caller.
_OUTSTANDING_S = 5.0


class Located(NamedTuple):
    """`asked` is `None` when the last known fix was good enough, and nothing was sent."""

    position: Position
    asked: Asked | None


@dataclass
class _Flight:
    request: Locate
    asked: Asked
    ticket: Ticket
    is_answered: bool = False

    def outstanding_until(self) -> float:
        ticket = self.ticket
        if self.is_answered or ticket.has_failed:
            return 0
        if ticket.sent_at is None:
            return ticket.deadline
        return min(ticket.deadline, ticket.sent_at + _OUTSTANDING_S)


@dataclass(eq=False)
class _Caller:
    """`flight` is the request whose answer it will take, once there is one."""

    request: Locate
    deadline: float
    flight: _Flight | None = None
    is_own: bool = False
    answer: Position | None = None
    news: asyncio.Event = field(default_factory=asyncio.Event)


@dataclass
class _Asking:
    flight: _Flight | None = None
    callers: list[_Caller] = field(default_factory=list)

    def wake(self, _: object = None) -> None:
        for caller in self.callers:
            caller.news.set()


class Locator:
    def __init__(self, fleet: Fleet, downlink: Downlink, silence: Silence) -> None:
        self._fleet = fleet
        self._downlink = downlink
        self._silence = silence
        self._asking: dict[str, _Asking] = {}

    async def locate(self, request: Locate, client: str, priority: Priority) -> Located:
        if known := self._known(request):
            return Located(known, None)
        asking = self._asking.setdefault(request.radio, _Asking())
        caller = _Caller(request, clock.monotonic() + request.timeout_s)
        asking.callers.append(caller)
        try:
            while (now := clock.monotonic()) < caller.deadline:
                until = (
                    caller.deadline
                    if caller.answer
                    else self._board(asking, caller, client, priority)
                )
                caller.news.clear()
                with suppress(TimeoutError):
                    async with asyncio.timeout(min(until, caller.deadline) - now):
                        await caller.news.wait()
            return self._outcome(caller)
        finally:
            asking.callers.remove(caller)
            if not asking.callers:
                del self._asking[request.radio]
                if asking.flight:
                    asking.flight.ticket.outcome.cancel()

    def _board(self, asking: _Asking, caller: _Caller, client: str, priority: Priority) -> float:
        """Share the outstanding request, wait for it, or send one. Returns when to look again."""
        if mine := caller.flight:
            if caller.is_own and mine.ticket.has_failed:
                raise mine.ticket.outcome.result() or mine.ticket.channel.expiry()
            if caller.is_own or (mine.ticket.on_air and not mine.ticket.has_failed):
                return caller.deadline
        flight = asking.flight
        if flight is None or flight.outstanding_until() <= clock.monotonic():
            request, pdu = caller.request, immediate_request(caller.request)
            ticket = self._downlink.send(request.radio, pdu, priority, client, caller.deadline)
            ticket.outcome.add_done_callback(asking.wake)
            asking.flight = caller.flight = _Flight(request, asked(pdu), ticket)
            caller.is_own = True
            return caller.deadline
        flight.ticket.promote(priority)
        caller.flight = flight if covers(flight.request, caller.request) else None
        return flight.outstanding_until()

    def _known(self, request: Locate) -> Position | None:
        position = self._last_position(request.radio)
        if position is None or not request.max_age_s:
            return None
        return position if satisfies(position, request, request.max_age_s, clock.now()) else None

    def _last_position(self, radio: str) -> Position | None:
        state = self._fleet.get(radio)
        return state.position if state else None

    def hear(self, step: Step) -> None:
        asking, report = self._asking.get(step.change.entry.radio), step.change.report
        if asking is None or report is None:
            return
        is_marked = report.reason == Reason.IMMEDIATE_REQUEST
        for caller in asking.callers:
            max_age_s = caller.request.max_age_s
            max_age_s = _FRESH_S if max_age_s is None else max_age_s
            is_asked = caller.flight is not None and caller.flight.ticket.on_air
            if is_marked and is_asked:
                caller.answer, caller.deadline = report, 0
            elif satisfies(report, caller.request, max_age_s, report.received_at):
                # A report with user data has no room for the mark, so none is waited for.
                grace_s = _GRACE_S if is_asked and report.reason is not None else 0
                caller.answer = report
                caller.deadline = min(caller.deadline, clock.monotonic() + grace_s)
        if is_marked and asking.flight and asking.flight.ticket.on_air:
            asking.flight.is_answered = True
        asking.wake()

    def _outcome(self, caller: _Caller) -> Located:
        flight, request = caller.flight, caller.request
        if caller.answer:
            was_sent = flight is not None and flight.ticket.on_air
            return Located(
                self._with_fix(caller.answer), flight.asked if flight and was_sent else None
            )
        if flight:
            raise self._silence.explain(flight.ticket, request.timeout_s, with_position=True)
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
