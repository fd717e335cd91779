"""Asking a radio where it is (5.3.9), with as few messages as will do.

LIP has no transaction id, so a radio has one request outstanding, which callers share.
"""

import asyncio
from dataclasses import dataclass, field
from typing import NamedTuple

from lipgate.core import clock
from lipgate.core.uplink.fleet import Fleet
from lipgate.core.uplink.rules import Step
from lipgate.formats.documents import optional_feature
from lipgate.formats.geojson import feature, timestamp
from lipgate.lip import Reason
from lipgate.model import Position, RequestError
from lipgate.model.locating import Asked, asked, covers, immediate_request, satisfies
from lipgate.model.requests import Locate

from .airtime import Priority
from .downlink import Downlink, Ticket

# A radio may fold its answer into a report with another reason (5.3.20). Such a report stands in
# if it is this fresh, and no marked answer follows it in this time.
_FRESH_S, _GRACE_S = 5.0, 2.0


class Located(NamedTuple):
    """`asked` is `None` when the last known fix was good enough, and nothing was sent."""

    position: Position
    asked: Asked | None


@dataclass
class _Flight:
    request: Locate
    asked: Asked
    ticket: Ticket
    stand_in: Position | None = None
    outcome: asyncio.Future[Position | RequestError] = field(default_factory=asyncio.Future)

    def end(self, outcome: Position | RequestError) -> None:
        if not self.outcome.done():
            self.outcome.set_result(outcome)


class Locator:
    def __init__(self, ssi: int, fleet: Fleet, downlink: Downlink) -> None:
        self._ssi = ssi
        self._fleet = fleet
        self._downlink = downlink
        self._flights: dict[str, _Flight] = {}

    async def locate(self, request: Locate, client: str, priority: Priority) -> Located:
        loop = asyncio.get_running_loop()
        deadline = loop.time() + request.timeout_s
        while True:
            if known := self._known(request):
                return Located(known, None)
            flight = self._flights.get(request.radio)
            if flight is None or flight.outcome.done():
                flight = self._start(request, client, priority, deadline)
            is_own = flight.request is request
            await asyncio.wait([flight.outcome], timeout=None if is_own else deadline - loop.time())
            if not flight.outcome.done():
                raise self._silence(flight.ticket, request)
            outcome = flight.outcome.result()
            if isinstance(outcome, Position) and (is_own or covers(flight.request, request)):
                return Located(self._with_fix(outcome), flight.asked)
            if is_own or deadline - loop.time() < min(1, request.timeout_s / 2):
                # What little time is left would only waste another message.
                raise outcome if isinstance(outcome, RequestError) else self._busy(request)

    def _known(self, request: Locate) -> Position | None:
        position = self._last_position(request.radio)
        if position is None or request.max_age_s is None:
            return None
        return position if satisfies(position, request, request.max_age_s, clock.now()) else None

    def _last_position(self, radio: str) -> Position | None:
        state = self._fleet.get(radio)
        return state.position if state else None

    def _start(self, request: Locate, client: str, priority: Priority, deadline: float) -> _Flight:
        pdu = immediate_request(request)
        ticket = self._downlink.send(request.radio, pdu, priority, client, deadline)
        flight = self._flights[request.radio] = _Flight(request, asked(pdu), ticket)
        timer = asyncio.get_running_loop().call_at(deadline, self._give_up, flight)

        def fail_if_unsent(sent: asyncio.Future[RequestError | None]) -> None:
            if not sent.cancelled() and (error := sent.result()):
                flight.end(error)

        def clean_up(_: object) -> None:
            timer.cancel()
            ticket.outcome.cancel()
            if self._flights.get(request.radio) is flight:
                del self._flights[request.radio]

        ticket.outcome.add_done_callback(fail_if_unsent)
        flight.outcome.add_done_callback(clean_up)
        return flight

    def _give_up(self, flight: _Flight) -> None:
        flight.end(flight.stand_in or self._silence(flight.ticket, flight.request))

    def hear(self, step: Step) -> None:
        flight, report = self._flights.get(step.entry.radio), step.report
        if flight is None or report is None or not flight.ticket.on_air:
            return
        # A report with user data has no room for a reason.
        if report.reason in (Reason.IMMEDIATE_REQUEST, None):
            flight.end(report)
            return
        max_age_s = flight.request.max_age_s
        max_age_s = _FRESH_S if max_age_s is None else max_age_s
        if satisfies(report, flight.request, max_age_s, report.received_at):
            if flight.stand_in is None:
                asyncio.get_running_loop().call_later(_GRACE_S, self._give_up, flight)
            flight.stand_in = report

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

    def _silence(self, ticket: Ticket, request: Locate) -> RequestError:
        if not ticket.on_air:
            return ticket.channel.expiry()
        state = self._fleet.get(request.radio)
        heard = f"was last heard at {timestamp(state.last_heard)}" if state else "was never heard"
        detail = (
            f"Radio {request.radio} did not answer within {request.timeout_s:g} s, and {heard}. "
            f"Check that it is on and in coverage, that it is programmed to obey location requests "
            f"from SSI {self._ssi}, and that link {ticket.channel.name} sends to the right peer."
        )
        last_position = optional_feature(self._last_position(request.radio))
        return RequestError(504, "timeout", detail, last_position=last_position)

    def _busy(self, request: Locate) -> RequestError:
        detail = (
            f"The request was not sent: radio {request.radio} was answering a less exact one "
            "until the time ran out."
        )
        return RequestError(504, "expired", detail)
