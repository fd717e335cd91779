"""Radios as clients: answering their requests about third parties (4.2, figure 4.6)."""

import logging
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from lipgate import lip
from lipgate.core import clock
from lipgate.core.access import ON_AIR, Access, Client
from lipgate.core.clients import SUBSCRIBING
from lipgate.core.downlink.airtime import Priority
from lipgate.core.downlink.locator import Locator
from lipgate.core.downlink.pdus import lip_payload
from lipgate.core.downlink.router import Downlink
from lipgate.core.fleet.change import Step
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.ingest.decoders import REQUEST_VERBS
from lipgate.core.journal.entries import OVERHEARD
from lipgate.core.settings import GatewaySettings
from lipgate.core.subscriptions.registry import Subscriptions
from lipgate.model import Event, Notice, Position, Presence, RequestError, identity, radio_id
from lipgate.model.air_requests import checked, locate_for
from lipgate.model.errors import UnreadableAnswerError
from lipgate.model.ids import OUTSIDE, radio_at
from lipgate.model.long_reports import report_from_position
from lipgate.model.requests import Locate, RadioRequest
from lipgate.plugin import TaskSet

from .gate import Action, Gate
from .radio_triggers import RadioTriggers, origin_of

log = logging.getLogger(__name__)

_CODES = lip.ResultCode
_RESULTS = {
    "forbidden": _CODES.UNAUTHORIZED_APPLICATION,
    "no_route": _CODES.UNKNOWN_SUBSCRIBER,
    "timeout": _CODES.ABSENT_SUBSCRIBER,
    "unknown_verb": _CODES.SERVICE_NOT_SUPPORTED,
    "queue_full": _CODES.CONGESTION_IN_NETWORK,
    "expired": _CODES.CONGESTION_IN_NETWORK,
    "too_many_subscriptions": _CODES.INSUFFICIENT_RESOURCE,
    "invalid_request": _CODES.TIME_EXPIRED,
    "no_fix": _CODES.POSITION_METHOD_FAILURE,
}
# These get a response only if they ask for one, even when they fail (5.1.2, 5.3.16).
_SILENT = (lip.RemoveTriggerRequest, lip.EnableReportingRequest, lip.TemporaryControlRequest)
_USEFUL_FOR_S = 30
_MOST_AT_ONCE = 1000


def _result_of(error: RequestError) -> lip.ResultCode:
    if isinstance(error, UnreadableAnswerError):
        return _CODES.POSITION_METHOD_FAILURE
    return _CODES(error.extra.get("result_code") or _RESULTS.get(error.code, _CODES.SYSTEM_FAILURE))


def _failure(request: lip.LongPdu, result: lip.ResultCode) -> lip.LongPdu:
    report_type = getattr(request, "report_type", lip.ReportType.LONG_NO_TIME)
    if isinstance(request, lip.AddTriggerRequest):
        return lip.AddTriggerResponse(result=result, report_type=report_type)
    if isinstance(request, lip.RemoveTriggerRequest):
        return lip.RemoveTriggerResponse(result=result)
    # These two responses have no field for a result, so it goes in an element.
    if isinstance(request, lip.EnableReportingRequest):
        flags = lip.EnableFlags(reporting=False)
        return lip.EnableReportingResponse(enabled=flags, elements=(lip.Result(result),))
    if isinstance(request, lip.TemporaryControlRequest):
        return lip.TemporaryControlResponse(started=False, elements=(lip.Result(result),))
    fields: dict[str, Any] = {
        "result": result,
        "enabled": lip.EnableFlags(reporting=False),
        "report_type": report_type,
    }
    if isinstance(request, lip.ReportTriggersRequest):
        return lip.ReportTriggersResponse(**fields)
    if isinstance(request, lip.BasicParametersRequest):
        return lip.BasicParametersResponse(min_interval_s=request.min_interval_s, **fields)
    if isinstance(request, lip.ReportParametersRequest):
        return lip.ReportParametersResponse(min_interval_s=10, **fields)
    return lip.LongReport(reason=lip.Reason.IMMEDIATE_REQUEST, elements=(lip.Result(result),))


def _about(response: lip.LongPdu, terminal: lip.Terminal | None) -> lip.LongPdu:
    """Without its terminal, a report would pass for the gateway's own position."""
    if terminal is None:
        return response
    plain = [each for each in response.elements if not isinstance(each, lip.Trigger)]
    return replace(response, elements=(*plain, terminal, *response.triggers))


@dataclass
class RadioClients:
    """Serves radios that ask about others, with the same checks and audit as for any client."""

    _settings: GatewaySettings
    _access: Access
    _gate: Gate
    _fleet: Fleet
    _downlink: Downlink
    _locator: Locator
    _subscriptions: Subscriptions
    _triggers: RadioTriggers
    _tasks: TaskSet = field(default_factory=TaskSet)

    def hear_request(self, step: Step) -> None:
        entry = step.change.entry
        assert isinstance(entry.pdu, lip.LongPdu)
        if not entry.flags & OVERHEARD and len(self._tasks) < _MOST_AT_ONCE:
            self._tasks.start(self._serve(entry.radio, entry.pdu))

    def send_notices(self, step: Step) -> None:
        for notice in step.update.notices:
            if notice.deliver == "air":
                self._send_notice(notice)

    async def stop(self) -> None:
        await self._tasks.cancel()

    async def _serve(self, requester: str, pdu: lip.LongPdu) -> None:
        client, priority, to = self._access.on_air(requester), Priority.INTERACTIVE, requester
        try:
            self._access.spend(client)
        except RequestError:
            return  # A refusal would cost the airtime that the rate limit is there to save.
        try:
            radio = self._subject(pdu)
            destination = self._destination(pdu, requester, radio)
            await self._admit(client, pdu, radio, destination)
            responses, to = await self._answer(client, pdu, radio), destination or to
        except RequestError as error:
            responses = [_failure(pdu, _result_of(error))]
            if error.status in (403, 429):
                priority = Priority.BACKGROUND
        except Exception:
            log.exception("Cannot answer radio %s", requester)
            responses = [_failure(pdu, _CODES.SYSTEM_FAILURE)]
        if isinstance(pdu, _SILENT) and not pdu.acknowledge:
            return
        for response in responses:
            self._send(to, _about(response, pdu.find(lip.Terminal)), priority, client)

    def _subject(self, pdu: lip.LongPdu) -> str:
        """The radio that the request is about. If it names none, that is the gateway itself."""
        terminal, radio = pdu.find(lip.Terminal), None
        if terminal and terminal.address.name:
            with suppress(ValueError):
                radio = radio_id(OUTSIDE + terminal.address.name.removeprefix(OUTSIDE))
        elif terminal and terminal.address.type == lip.AddressType.NUMBER:
            radio = self._fleet.directory.with_phone(terminal.address.number or "")
        elif terminal:
            radio = radio_at(terminal.address, self._settings.home)
        return radio or str(self._settings.ssi)

    def _destination(self, pdu: lip.LongPdu, requester: str, radio: str) -> str | None:
        """Where the answer goes. It is `None` if the request names a radio that may not get it."""
        element = pdu.find(lip.Destination)
        if element is None:
            return requester
        other = radio_at(element.address, self._settings.home)
        may_know = other and self._access.sees(self._access.on_air(other), radio)
        is_one_off_or_own = isinstance(pdu, lip.ImmediateRequest) or other == requester
        return other if may_know and is_one_off_or_own else None

    async def _admit(
        self, client: Client, pdu: lip.LongPdu, radio: str, destination: str | None
    ) -> None:
        asker = client if destination else replace(client, rights=frozenset())
        verb = REQUEST_VERBS[type(pdu)]
        await self._gate.admit(Action(asker, verb, SUBSCRIBING, RadioRequest(radio=radio)))
        if radio == str(self._settings.ssi):
            raise RequestError(404, "no_route", "The request names no known terminal.")

    async def _answer(self, client: Client, pdu: lip.LongPdu, radio: str) -> list[lip.LongPdu]:
        if isinstance(pdu, lip.ImmediateRequest):
            request = locate_for(pdu, radio)
            work = partial(self._locate, client, request)
            position = await self._gate.execute(
                Action(client, "locate", SUBSCRIBING, request), work
            )
            position = checked(position, pdu)
            return [report_from_position(position, lip.Reason.IMMEDIATE_REQUEST, clock.now())]
        if isinstance(pdu, lip.AddTriggerRequest):
            return await self._triggers.add(client, radio, pdu)
        if isinstance(pdu, lip.RemoveTriggerRequest):
            return await self._triggers.remove(client, radio, pdu)
        if isinstance(pdu, lip.ReportTriggersRequest):
            return await self._triggers.report(client, radio)
        if isinstance(pdu, lip.EnableReportingRequest):
            return await self._triggers.set_reporting(client, radio, pdu)
        raise RequestError(404, "unknown_verb", "This request is not served over the air.")

    async def _locate(self, client: Client, request: Locate) -> Position:
        state = self._fleet.get(request.radio)
        if identity(request.radio) is None and state and state.position:
            return state.position
        return (await self._locator.locate(request, client.id, Priority.INTERACTIVE)).position

    def _send_notice(self, notice: Notice) -> None:
        subscription, subject = self._subscriptions.get(notice.subscription), notice.subject
        to = notice.client.removeprefix(ON_AIR)
        requester = self._fleet.get(to)
        if subscription is None or (requester and requester.presence == Presence.OFF):
            return
        origin = origin_of(subscription)
        # A trigger's type and the reason that it gives have the same number.
        reason = lip.Reason(origin.triggers[0].type)
        report = lip.LongReport(reason=reason)
        if position := _position_in(subject):
            report = report_from_position(position, reason, clock.now())
        priority = Priority.EMERGENCY if notice.urgent else Priority.BACKGROUND
        self._send(to, _about(report, origin.find(lip.Terminal)), priority, subscription.owner)

    def _send(self, to: str, pdu: lip.Pdu, priority: Priority, client: Client) -> None:
        # Radios without rights have one airtime share between them, however many they are.
        payer, until = client.id if client.rights else ON_AIR, clock.monotonic() + _USEFUL_FOR_S
        with suppress(RequestError):
            self._downlink.send(to, lip_payload(pdu), priority, payer, until)


def _position_in(subject: Position | Event) -> Position | None:
    if isinstance(subject, Position):
        return subject
    if subject.report and subject.report.has_fix:
        return subject.report
    last = subject.last_position
    return replace(last, status=subject.status, result=None) if last else subject.report
