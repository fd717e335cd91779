import asyncio
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field

from lipgate import lip
from lipgate.core import clock
from lipgate.core.fleet.change import Step
from lipgate.core.ingest.ingest import Ingest
from lipgate.model import RequestError

from .airtime import Priority
from .answer_times import AnswerTimes
from .link_queue import Outgoing
from .pdus import lip_payload
from .router import Downlink

_RESPONSES: dict[type, type[lip.LongPdu]] = {
    lip.BasicParametersRequest: lip.BasicParametersResponse,
    lip.ReportParametersRequest: lip.ReportParametersResponse,
    lip.AddTriggerRequest: lip.AddTriggerResponse,
    lip.RemoveTriggerRequest: lip.RemoveTriggerResponse,
    lip.ReportTriggersRequest: lip.ReportTriggersResponse,
    lip.EnableReportingRequest: lip.EnableReportingResponse,
    lip.TemporaryControlRequest: lip.TemporaryControlResponse,
}
_MOST_PARTS = 64
_LATE_S = 120
_NOT_FINAL = (lip.ResultCode.SUCCESS, lip.ResultCode.ACCEPTED)


@dataclass(frozen=True)
class RequestOptions:
    """Who asks, and for how long.

    The gateway's own requests give `answer_s`. It counts from the sending, and grows for a slow
    radio. A response that comes even later serves the next request, if that is the same.
    """

    client: str
    priority: Priority
    timeout_s: float
    answer_s: float | None = None


@dataclass
class _Slot:
    """The callers that want to send one radio one type of request. One at a time has the lock."""

    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    waiting: list[RequestOptions] = field(default_factory=list)
    request: Outgoing | None = None

    def inherit_priority(self) -> None:
        if self.request:
            self.request.promote(min(options.priority for options in self.waiting))


@dataclass(eq=False)
class _Inbox:
    """The responses to a request and to its repeats, from when it is first on the air."""

    pdu: lip.LongPdu
    request: Outgoing | None = None
    first_sent_at: float | None = None
    first_answer_at: float | None = None
    parts: asyncio.Queue[lip.LongPdu] = field(default_factory=lambda: asyncio.Queue(_MOST_PARTS))
    listening: ExitStack = field(default_factory=ExitStack)
    since: float = field(default_factory=lambda: clock.monotonic())

    def hear(self, step: Step) -> None:
        if clock.predates(step.row.received_ms, self.since):
            return
        is_sent = self.first_sent_at is not None or (self.request and self.request.on_air)
        if isinstance(pdu := step.change.entry.pdu, _RESPONSES[type(self.pdu)]) and is_sent:
            self.first_answer_at = self.first_answer_at or clock.monotonic()
            with suppress(asyncio.QueueFull):
                self.parts.put_nowait(pdu)


@dataclass
class Exchanges:
    """Sends a request, and waits for its response.

    LIP has no transaction id, so a response is matched by its radio and its type, and each radio
    has one request of each type outstanding.
    """

    _downlink: Downlink
    _ingest: Ingest
    _list_gap_s: float
    answer_times: AnswerTimes = field(default_factory=AnswerTimes)
    _slots: dict[tuple[str, type], _Slot] = field(default_factory=dict)
    _late: dict[str, _Inbox] = field(default_factory=dict)

    def _send(self, radio: str, pdu: lip.Pdu, options: RequestOptions, until: float) -> Outgoing:
        return self._downlink.send(radio, lip_payload(pdu), options.priority, options.client, until)

    def has_late_response(self, radio: str) -> bool:
        return radio in self._late and not self._late[radio].parts.empty()

    async def tell(self, radio: str, pdu: lip.Pdu, options: RequestOptions) -> None:
        """Send something that has no response."""
        await self._send(radio, pdu, options, clock.monotonic() + options.timeout_s).sent()

    async def ask(self, radio: str, pdu: lip.LongPdu, options: RequestOptions) -> list[lip.LongPdu]:
        """Return the parts of the response. Only a trigger list can have more than one."""
        deadline, key = clock.monotonic() + options.timeout_s, (radio, type(pdu))
        slot = self._slots.setdefault(key, _Slot())
        slot.waiting.append(options)
        try:
            slot.inherit_priority()
            await self._acquire(slot, radio, deadline)
            try:
                return await self._exchange(radio, pdu, options, deadline, slot)
            finally:
                slot.request = None
                slot.lock.release()
        finally:
            slot.waiting.remove(options)
            if not slot.waiting:
                del self._slots[key]

    async def _acquire(self, slot: _Slot, radio: str, deadline: float) -> None:
        try:
            async with asyncio.timeout_at(deadline):
                await slot.lock.acquire()
        except TimeoutError:
            detail = f"The request was not sent: radio {radio} has yet to answer one of its kind."
            raise RequestError(504, "expired", detail) from None

    async def _exchange(
        self, radio: str, pdu: lip.LongPdu, options: RequestOptions, deadline: float, slot: _Slot
    ) -> list[lip.LongPdu]:
        inbox = self._open_inbox(radio, pdu, options)
        try:
            if inbox.parts.empty():
                inbox.request = slot.request = self._send(radio, pdu, options, deadline)
                slot.inherit_priority()
                parts = [await self._first_part(inbox.request, inbox, options)]
            else:
                parts = [inbox.parts.get_nowait()]
            if options.answer_s and inbox.first_answer_at and inbox.first_sent_at is not None:
                self.answer_times.note(radio, inbox.first_answer_at - inbox.first_sent_at)
            # Later editions mark a list's last part. Earlier ones leave only the silence after it.
            with suppress(TimeoutError):
                while _may_continue(parts[-1]) and len(parts) < _MOST_PARTS:
                    async with asyncio.timeout(self._list_gap_s):
                        parts.append(await inbox.parts.get())
            return parts
        finally:
            if self._late.get(radio) is not inbox:
                inbox.listening.close()

    def _open_inbox(self, radio: str, pdu: lip.LongPdu, options: RequestOptions) -> _Inbox:
        """Any other request may change the radio, and so outdates a late response."""
        late = self._late.get(radio)
        if late and late.pdu == pdu and options.answer_s:
            return self._late.pop(radio)
        self._close_late(radio, late)
        inbox = _Inbox(pdu)
        inbox.listening.enter_context(self._ingest.listening(inbox.hear, radio))
        return inbox

    def _close_late(self, radio: str, inbox: _Inbox | None) -> None:
        if inbox and self._late.get(radio) is inbox:
            self._late.pop(radio).listening.close()

    async def _first_part(
        self, request: Outgoing, inbox: _Inbox, options: RequestOptions
    ) -> lip.LongPdu:
        await request.sent()
        radio, wait_s = request.radio, request.deadline - clock.monotonic()
        if inbox.first_sent_at is None:
            inbox.first_sent_at = request.sent_at
        if options.answer_s:
            wait_s = self.answer_times.wait_s(radio, options.answer_s)
        try:
            async with asyncio.timeout(wait_s):
                return await inbox.parts.get()
        except TimeoutError:
            if not options.answer_s:
                raise self._downlink.no_answer(request, options.timeout_s) from None
        left_s = (inbox.first_sent_at or 0) + wait_s + _LATE_S - clock.monotonic()
        if left_s > 0:
            self._late[radio] = inbox
            asyncio.get_running_loop().call_later(left_s, self._close_late, radio, inbox)
        raise self._downlink.no_answer(request, round(wait_s, 1))


def _may_continue(part: lip.LongPdu) -> bool:
    return isinstance(part, lip.ReportTriggersResponse) and part.result in _NOT_FINAL
