"""A request and its response. LIP has no transaction id, so a response is matched by its radio
and its type, and each radio has one request of each type outstanding."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, field

from lipgate import lip
from lipgate.core.uplink.rules import Step
from lipgate.model import RequestError

from .airtime import Priority
from .channel import Ticket
from .downlink import Downlink
from .silence import Silence

_RESPONSES: dict[type, type] = {
    lip.BasicParametersRequest: lip.BasicParametersResponse,
    lip.ReportParametersRequest: lip.ReportParametersResponse,
    lip.AddTriggerRequest: lip.AddTriggerResponse,
    lip.RemoveTriggerRequest: lip.RemoveTriggerResponse,
    lip.ReportTriggersRequest: lip.ReportTriggersResponse,
    lip.EnableReportingRequest: lip.EnableReportingResponse,
    lip.TemporaryControlRequest: lip.TemporaryControlResponse,
}
_MOST_PARTS = 64

_CODES = lip.ResultCode
ACCEPTED = frozenset({_CODES.SUCCESS, _CODES.ACCEPTED, _CODES.REPORT_COMPLETE})
MODIFIED = frozenset({_CODES.PARAMETERS_MODIFIED, _CODES.ACCEPTED_WITH_CHANGES})


def refusal(radio: str, result: lip.ResultCode) -> RequestError:
    detail = f"Radio {radio} refused: {result.label} (result code {result:d})."
    return RequestError(502, "refused", detail, result=result.label, result_code=int(result))


@dataclass(frozen=True)
class Terms:
    """Who asks, and for how long. `answer_s` counts from the sending, if it is given."""

    client: str
    priority: Priority
    timeout_s: float
    answer_s: float | None = None


@dataclass
class _Slot:
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)
    waiting: list[Terms] = field(default_factory=list)
    ticket: Ticket | None = None
    inbox: asyncio.Queue[lip.LongPdu] = field(default_factory=asyncio.Queue)

    def hurry(self) -> None:
        """Whoever is ahead in the queue takes on the priority of those who wait for it."""
        if self.ticket:
            self.ticket.promote(min(terms.priority for terms in self.waiting))


class Exchanges:
    def __init__(self, downlink: Downlink, silence: Silence, list_gap_s: float) -> None:
        self._downlink = downlink
        self._silence = silence
        self._list_gap_s = list_gap_s
        self._slots: dict[tuple[str, type], _Slot] = {}

    async def tell(self, radio: str, pdu: lip.Pdu, terms: Terms) -> None:
        """Send something that has no response."""
        until = asyncio.get_running_loop().time() + terms.timeout_s
        await self._downlink.send(radio, pdu, terms.priority, terms.client, until).sent()

    async def ask(self, radio: str, pdu: lip.LongPdu, terms: Terms) -> list[lip.LongPdu]:
        """The response, which only for a trigger list can have several parts."""
        deadline = asyncio.get_running_loop().time() + terms.timeout_s
        key = (radio, _RESPONSES[type(pdu)])
        slot = self._slots.setdefault(key, _Slot())
        slot.waiting.append(terms)
        try:
            slot.hurry()
            await self._take_turn(slot, radio, deadline)
            try:
                return await self._exchange(slot, radio, pdu, terms, deadline)
            finally:
                slot.ticket = None
                slot.turn.release()
        finally:
            slot.waiting.remove(terms)
            if not slot.waiting:
                del self._slots[key]

    async def _take_turn(self, slot: _Slot, radio: str, deadline: float) -> None:
        try:
            async with asyncio.timeout_at(deadline):
                await slot.turn.acquire()
        except TimeoutError:
            detail = f"The request was not sent: radio {radio} has yet to answer one of its kind."
            raise RequestError(504, "expired", detail) from None

    async def _exchange(
        self, slot: _Slot, radio: str, pdu: lip.LongPdu, terms: Terms, deadline: float
    ) -> list[lip.LongPdu]:
        slot.inbox = asyncio.Queue(_MOST_PARTS)
        ticket = slot.ticket = self._downlink.send(
            radio, pdu, terms.priority, terms.client, deadline
        )
        slot.hurry()
        await ticket.sent()
        if terms.answer_s:
            deadline = asyncio.get_running_loop().time() + terms.answer_s
        try:
            async with asyncio.timeout_at(deadline):
                parts = [await slot.inbox.get()]
        except TimeoutError:
            waited_s = terms.answer_s or terms.timeout_s
            raise self._silence.explain(ticket, waited_s, with_position=False) from None
        # Later editions mark a list's last part. Earlier ones leave only the silence after it.
        with suppress(TimeoutError):
            while _may_go_on(parts[-1]) and len(parts) < _MOST_PARTS:
                async with asyncio.timeout(self._list_gap_s):
                    parts.append(await slot.inbox.get())
        return parts

    def hear(self, step: Step) -> None:
        entry = step.change.entry
        slot = self._slots.get((entry.radio, type(entry.pdu)))
        if slot and slot.ticket and slot.ticket.on_air and not slot.inbox.full():
            assert isinstance(entry.pdu, lip.LongPdu)
            slot.inbox.put_nowait(entry.pdu)


def _may_go_on(part: lip.LongPdu) -> bool:
    return isinstance(part, lip.ReportTriggersResponse) and part.result in (
        _CODES.SUCCESS,
        _CODES.ACCEPTED,
    )
