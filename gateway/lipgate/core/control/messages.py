"""The operation that sends a text, a status or other short data to a radio."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, cast

from typing_extensions import TypedDict

from lipgate import sds
from lipgate.core import clock
from lipgate.core.access import Client
from lipgate.core.clients import Right
from lipgate.core.downlink.airtime import Priority
from lipgate.core.downlink.link_queue import Payload
from lipgate.core.downlink.router import Downlink
from lipgate.core.fleet.change import Step
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.fleet.sent_messages import FAILED, QUEUED, READ, RECEIVED, SENT, OpenMessage
from lipgate.core.ingest.ingest import Ingest
from lipgate.core.journal.entries import Kind, command
from lipgate.core.settings import Config
from lipgate.model import Event, RequestError
from lipgate.model.messages import SendMessage

from .operations import operation

Outcome = Literal["sent", "received", "read"]

_REPORTS = {
    "none": sds.ReportWanted.NONE,
    RECEIVED: sds.ReportWanted.RECEIVED,
    READ: sds.ReportWanted.BOTH,
}
# A message that is still queued this long after its time-outs was cut off by a stop or a crash.
_GRACE_S = 60


class SentMessage(TypedDict):
    """`message` is its id, which each later `message` event has too."""

    message: int
    radio: str
    outcome: Outcome
    parts: int


@dataclass
class MessageService:
    """Records a message, sends it within the airtime budget, and waits for its receipt."""

    _config: Config
    _fleet: Fleet
    _ingest: Ingest
    _downlink: Downlink

    @operation("POST /v1/radios/{radio}/messages", Right.DISPATCH, acts=True)
    async def send_message(self, client: Client, request: SendMessage) -> SentMessage:
        """Send a text, a status, or an SDS of a protocol that is passed on."""
        parts = len(self._payloads(request, 0))
        # This raises if no link reaches the radio, before the message is recorded.
        self._downlink.route(request.radio)
        message = await self._queue(client, request, parts)
        events: asyncio.Queue[Event] = asyncio.Queue()

        def hear(step: Step) -> None:
            for event in step.update.events:
                if event.message == message.id:
                    events.put_nowait(event)

        answer = SentMessage(message=message.id, radio=request.radio, outcome="sent", parts=parts)
        with self._ingest.listening(hear, request.radio):
            await self._send(client, request, message)
            with suppress(TimeoutError):
                async with asyncio.timeout(request.timeout_s):
                    async for outcome in _outcomes(events, message.goal):
                        answer["outcome"] = outcome
        return answer

    def _payloads(self, request: SendMessage, first_reference: int) -> Sequence[Payload]:
        """Raises `RequestError` for what cannot be sent."""
        air = self._config.air
        if request.status is not None:
            return [request.status]
        if request.text is not None:
            wanted, most = _REPORTS[request.report], air.max_sds_octets
            try:
                parts = sds.split(request.text, first_reference, wanted, most, flash=request.flash)
            except ValueError as error:
                raise RequestError(400, "invalid_request", f"text: {error}") from None
            return [sds.encode(each) for each in parts]
        data = bytes.fromhex(request.data or "")
        if data[0] not in air.pass_protocols:
            detail = f"data: protocol {data[0]} is not in air.pass_protocols"
            raise RequestError(400, "invalid_request", detail)
        if len(data) > air.max_sds_octets:
            detail = (
                f"data: it has {len(data)} octets, and air.max_sds_octets is {air.max_sds_octets}"
            )
            raise RequestError(400, "invalid_request", detail)
        return [data]

    async def _queue(self, client: Client, request: SendMessage, parts: int) -> OpenMessage:
        radio, now_ms, fleet = request.radio, clock.now_ms(), self._fleet
        is_unknown = not (fleet.stored(radio) or radio in fleet.directory.listings)
        if is_unknown and fleet.count_unheard() >= self._config.limits.radios:
            detail = f"Radio {radio} has not been heard, and limits.radios such radios are stored."
            raise RequestError(503, "overloaded", detail)
        entry = command(
            Kind.MESSAGE,
            radio,
            now_ms,
            outcome=QUEUED,
            by=client.id,
            content=request.content,
            parts=parts,
            goal=SENT if request.text is None or request.report == "none" else request.report,
            due_ms=now_ms + round((parts * request.timeout_s + _GRACE_S) * 1000),
        )
        step = await self._ingest.commit_one(entry)
        if step is None or step.change.radio.messages is None:
            detail = f"Too many messages wait for airtime to radio {radio}."
            raise RequestError(429, "queue_full", detail, retry_after_s=request.timeout_s)
        return step.change.radio.messages.open[-1]

    async def _send(self, client: Client, request: SendMessage, message: OpenMessage) -> None:
        """Each part waits for the one before, so a long text leaves room for other requests."""
        radio, state = request.radio, self._fleet.get(request.radio)
        priority = Priority.EMERGENCY if state and state.emergency else Priority.INTERACTIVE

        def note(outcome: str, result: str | None = None) -> None:
            fields = {"message": message.id, "outcome": outcome, "result": result}
            self._ingest.add(command(Kind.MESSAGE, radio, clock.now_ms(), **fields))

        try:
            for payload in self._payloads(request, message.first_reference):
                deadline = clock.monotonic() + request.timeout_s
                await self._downlink.send(radio, payload, priority, client.id, deadline).sent()
        except RequestError as error:
            note(FAILED, error.detail)
            raise
        note(SENT)


async def _outcomes(events: asyncio.Queue[Event], goal: str) -> AsyncIterator[Outcome]:
    """Each outcome up to `goal`. A failure is raised."""
    outcome = None
    while outcome != goal:
        event = await events.get()
        if (outcome := event.outcome) == FAILED:
            detail = f"Message {event.message} did not reach radio {event.radio}: {event.result}."
            raise RequestError(502, "refused", detail, result=event.result)
        yield cast(Outcome, outcome)
