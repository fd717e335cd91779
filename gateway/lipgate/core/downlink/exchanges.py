import asyncio
from contextlib import suppress
from dataclasses import dataclass, field

from lipgate import lip
from lipgate.core import clock
from lipgate.core.fleet.rules import Step
from lipgate.core.ingest.ingest import Ingest
from lipgate.model import RequestError

from .airtime import Priority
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
_NOT_FINAL = (lip.ResultCode.SUCCESS, lip.ResultCode.ACCEPTED)


@dataclass(frozen=True)
class RequestOptions:
    """Who asks, and for how long. If `answer_s` is given, it counts from the sending."""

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


@dataclass
class Exchanges:
    """Sends a request, and waits for its response.

    LIP has no transaction id, so a response is matched by its radio and its type, and each radio
    has one request of each type outstanding.
    """

    _downlink: Downlink
    _ingest: Ingest
    _list_gap_s: float
    _slots: dict[tuple[str, type], _Slot] = field(default_factory=dict)

    def _send(self, radio: str, pdu: lip.Pdu, options: RequestOptions, until: float) -> Outgoing:
        return self._downlink.send(radio, lip_payload(pdu), options.priority, options.client, until)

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
                request = slot.request = self._send(radio, pdu, options, deadline)
                slot.inherit_priority()
                return await self._response(request, _RESPONSES[type(pdu)], options)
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

    async def _response(
        self, request: Outgoing, kind: type[lip.LongPdu], options: RequestOptions
    ) -> list[lip.LongPdu]:
        inbox: asyncio.Queue[lip.LongPdu] = asyncio.Queue(_MOST_PARTS)

        def hear(step: Step) -> None:
            if isinstance(pdu := step.change.entry.pdu, kind) and request.on_air:
                with suppress(asyncio.QueueFull):
                    inbox.put_nowait(pdu)

        with self._ingest.listening(hear, request.radio):
            await request.sent()
            answer_s = options.answer_s
            try:
                async with asyncio.timeout(answer_s or request.deadline - clock.monotonic()):
                    parts = [await inbox.get()]
            except TimeoutError:
                raise self._downlink.no_answer(request, answer_s or options.timeout_s) from None
            # Later editions mark a list's last part. Earlier ones leave only the silence after it.
            with suppress(TimeoutError):
                while _may_continue(parts[-1]) and len(parts) < _MOST_PARTS:
                    async with asyncio.timeout(self._list_gap_s):
                        parts.append(await inbox.get())
            return parts


def _may_continue(part: lip.LongPdu) -> bool:
    return isinstance(part, lip.ReportTriggersResponse) and part.result in _NOT_FINAL
