"""The operations that stand one to one for LIP's other requests."""

from dataclasses import dataclass
from typing import Any, Literal

from typing_extensions import TypedDict

from lipgate import lip
from lipgate.core import clock
from lipgate.core.access import Client
from lipgate.core.clients import Right
from lipgate.core.downlink.airtime import Priority
from lipgate.core.downlink.exchanges import Exchanges, RequestOptions
from lipgate.core.downlink.pdus import ACCEPTED, MODIFIED, refusal
from lipgate.core.triggers.planning import after_client_command
from lipgate.core.triggers.tracker import Tracker
from lipgate.model import procedures as p
from lipgate.model.procedure_pdus import command_pdu, pdu_fields

from .operations import operation


class Outcome(TypedDict):
    """`asked` is what the radio was told, after rounding, and `chosen` what it said to that."""

    outcome: Literal["accepted", "modified", "sent"]
    result: str | None
    result_code: int | None
    asked: dict[str, Any]
    chosen: dict[str, Any] | None


class Parameters(TypedDict):
    parameters: dict[str, Any]


class TriggerList(TypedDict):
    enabled: bool
    triggers: list[dict[str, Any]]


def _options(client: Client, request: p.Query) -> RequestOptions:
    return RequestOptions(client.id, Priority.INTERACTIVE, request.timeout_s)


def _result_of(radio: str, response: lip.LongPdu) -> lip.ResultCode | None:
    """Raises `RequestError` for a refusal."""
    result: lip.ResultCode | None = getattr(response, "result", None)
    if result is not None and result not in ACCEPTED | MODIFIED:
        raise refusal(radio, result)
    return result


def _is_as_asked(request: lip.LongPdu, response: lip.LongPdu) -> bool:
    """Some responses have no result code, and one can succeed yet list what it did not do."""
    if isinstance(request, lip.EnableReportingRequest):
        return isinstance(response, lip.EnableReportingResponse) and (
            response.enabled == request.enabled
        )
    if isinstance(request, lip.TemporaryControlRequest):
        starts = request.validity != lip.Validity.BACK_TO_NORMAL
        return isinstance(response, lip.TemporaryControlResponse) and response.started == starts
    return response.find(lip.TriggerRemoval) is None


@dataclass
class ProcedureService:
    """Sends a client's own LIP commands, and keeps the radio's trigger plan in step with them."""

    _exchanges: Exchanges
    _tracker: Tracker

    async def _command(self, client: Client, command: p.Command) -> Outcome:
        now = clock.now()
        pdu = command_pdu(command, now)
        outcome: Outcome = {
            "outcome": "sent",
            "result": None,
            "result_code": None,
            "asked": pdu_fields(pdu, now),
            "chosen": None,
        }
        if command.group or isinstance(pdu, lip.ImmediateRequest):
            await self._exchanges.tell(command.radio, pdu, _options(client, command))
            return outcome
        [response] = await self._exchanges.ask(command.radio, pdu, _options(client, command))
        if (result := _result_of(command.radio, response)) is not None:
            outcome["result"], outcome["result_code"] = result.label, int(result)
        outcome["outcome"] = "accepted"
        if result in MODIFIED or not _is_as_asked(pdu, response):
            outcome["outcome"], outcome["chosen"] = "modified", pdu_fields(response, now)
        plans = self._tracker.plans
        # The poller must know of disabled reporting, even in a radio that it does not watch yet.
        if plans.get(command.radio) or isinstance(response, lip.EnableReportingResponse):
            is_accepted = outcome["outcome"] == "accepted"
            plan = plans.get_or_empty(command.radio)
            plan = after_client_command(plan, pdu, response, is_accepted, clock.now_ms())
            plans.put(command.radio, plan)
        return outcome

    async def _change(self, client: Client, command: p.Command) -> Outcome:
        """Send a command that can affect subscriptions, and have the reconciler check the radio."""
        is_certain = False
        try:
            outcome = await self._command(client, command)
            is_certain = outcome["outcome"] == "accepted"
            return outcome
        finally:
            if command.group:  # LIP does not tell which radios are in a group.
                self._tracker.plans.expire_lists(clock.now_ms())
            else:
                self._tracker.reconciler.note_command(command.radio, is_certain=is_certain)

    @operation("GET /v1/radios/{radio}/parameters", Right.CONFIGURE, acts=True)
    async def parameters(self, client: Client, request: p.Query) -> Parameters:
        """Ask the radio for its basic parameters."""
        pdu = lip.ReportParametersRequest()
        [response] = await self._exchanges.ask(request.radio, pdu, _options(client, request))
        _result_of(request.radio, response)
        return {"parameters": pdu_fields(response, clock.now())}

    @operation("PUT /v1/radios/{radio}/parameters", Right.CONFIGURE, acts=True)
    async def set_parameters(self, client: Client, request: p.SetParameters) -> Outcome:
        """Replace all of the radio's basic parameters."""
        outcome = await self._command(client, request)
        if not request.group:
            self._tracker.reconciler.wake([request.radio])
        return outcome

    @operation("GET /v1/radios/{radio}/triggers", Right.CONFIGURE, acts=True)
    async def triggers(self, client: Client, request: p.Query) -> TriggerList:
        """Ask the radio for its triggers."""
        pdu = lip.ReportTriggersRequest()
        found: TriggerList = {"enabled": True, "triggers": []}
        for part in await self._exchanges.ask(request.radio, pdu, _options(client, request)):
            _result_of(request.radio, part)
            fields = pdu_fields(part, clock.now())
            found["enabled"] = fields["enabled"]
            for trigger in fields.get("triggers", ()):
                found["triggers"].append(trigger | {"report_type": fields["report_type"]})
        return found

    @operation("POST /v1/radios/{radio}/triggers", Right.CONFIGURE, acts=True)
    async def add_triggers(self, client: Client, request: p.AddTriggers) -> Outcome:
        """Add triggers, or modify those of the same type."""
        return await self._change(client, request)

    @operation("DELETE /v1/radios/{radio}/triggers", Right.CONFIGURE, acts=True)
    async def remove_trigger(self, client: Client, request: p.RemoveTrigger) -> Outcome:
        """Remove one trigger, or all."""
        return await self._change(client, request)

    @operation("PUT /v1/radios/{radio}/reporting", Right.CONFIGURE, acts=True)
    async def set_reporting(self, client: Client, request: p.SetReporting) -> Outcome:
        """Enable or disable triggered reporting."""
        return await self._change(client, request)

    @operation("PUT /v1/radios/{radio}/reporting/temporary", Right.CONFIGURE, acts=True)
    async def control_temporarily(self, client: Client, request: p.ControlTemporarily) -> Outcome:
        """Change reporting for a while."""
        return await self._command(client, request)

    @operation("POST /v1/radios/{radio}/report", Right.CONFIGURE, acts=True)
    async def request_report(self, client: Client, request: p.RequestReport) -> Outcome:
        """Ask a radio or a group for a report, perhaps to another destination, without waiting."""
        return await self._command(client, request)
