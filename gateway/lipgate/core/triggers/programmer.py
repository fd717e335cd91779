from collections.abc import Callable
from dataclasses import dataclass, field, replace

from lipgate import lip
from lipgate.core.clock import monotonic, now_ms
from lipgate.core.downlink.airtime import Priority
from lipgate.core.downlink.exchanges import Exchanges, RequestOptions
from lipgate.core.downlink.pdus import refusal
from lipgate.core.settings import Config
from lipgate.model import RequestError
from lipgate.model.subscriptions import DesiredTriggers

from .list_reader import ListedTriggers, ListReader
from .plan_store import PlanStore
from .planning import (
    NextStep,
    TriggerRequest,
    after_parameters,
    after_response,
    assumed_list,
    may_repeat,
    next_action,
)

_QUEUE_WAIT_S = 600
# After this long, somebody else may have programmed the radio, so its list is read again.
_REPEAT_FOR_S = 300
TEMPORARY_FAILURES = (
    lip.ResultCode.SYSTEM_FAILURE,
    lip.ResultCode.ABSENT_SUBSCRIBER,
    lip.ResultCode.CONGESTION_IN_PROVIDER,
    lip.ResultCode.CONGESTION_IN_NETWORK,
    lip.ResultCode.INFORMATION_NOT_AVAILABLE,
)


@dataclass
class Programmer:
    """Does what `planning` says, one exchange at a time. It saves each goal before it sends it."""

    _config: Config
    _plans: PlanStore
    _exchanges: Exchanges
    _list_reader: ListReader
    _desired: Callable[[str], DesiredTriggers]
    _own_reported_ms: Callable[[str], int]
    _unanswered: dict[str, tuple[TriggerRequest, float]] = field(default_factory=dict)
    """Each radio's request that has had no response, and when it was first sent."""

    async def step(self, radio: str, client: str) -> bool:
        """Return whether there was anything to do. Raises `RequestError` if it failed."""
        desired, plans = self._desired(radio), self._plans
        options = RequestOptions(
            client, Priority.BACKGROUND, _QUEUE_WAIT_S, self._config.air.answer_s
        )
        action = self._next_action(radio, desired)
        if isinstance(action, TriggerRequest):
            await self._send(radio, action, options)
        elif action is NextStep.READ_LIST:
            listed = await self._list_reader.read(radio, desired, options)
            plan = plans.get_or_empty(radio)
            listed = listed or ListedTriggers(
                assumed_list(plan, self._desired(radio)), enabled=True
            )
            plans.put(radio, plan.after_list(*listed, now_ms()))
        elif action is NextStep.READ_PARAMETERS:
            await self._read_parameters(radio, options)
        elif action is NextStep.FORGET_RADIO:
            plans.put(radio, plans.get_or_empty(radio).without_triggers())
            self._list_reader.forget(radio)
        return action not in (NextStep.FORGET_RADIO, NextStep.NOTHING)

    def _next_action(self, radio: str, desired: DesiredTriggers) -> NextStep | TriggerRequest:
        plan, ssi = self._plans.get(radio), self._config.gateway.ssi
        if plan and radio in self._unanswered:
            lost, sent_at = self._unanswered[radio]
            is_recent = monotonic() - sent_at < _REPEAT_FOR_S
            if is_recent and may_repeat(plan, lost, desired, ssi, now_ms()):
                return lost
        self._unanswered.pop(radio, None)
        return next_action(plan, desired, ssi, now_ms())

    async def _read_parameters(self, radio: str, options: RequestOptions) -> None:
        """The triggers are in order, so a radio that ignores this request has not failed."""
        try:
            [response] = await self._exchanges.ask(radio, lip.ReportParametersRequest(), options)
        except RequestError as error:
            if error.code != "timeout":
                raise
            plan = self._plans.get_or_empty(radio)
            self._plans.put(radio, replace(plan, parameter_reads=max(plan.parameter_reads - 1, 0)))
            return
        assert isinstance(response, lip.ReportParametersResponse)
        plan, ssi = self._plans.get_or_empty(radio), self._config.gateway.ssi
        self._plans.put(radio, after_parameters(plan, response, ssi, self._own_reported_ms(radio)))

    async def _send(self, radio: str, request: TriggerRequest, options: RequestOptions) -> None:
        plans, (goals, pdu) = self._plans, request
        plans.put(radio, plans.get_or_empty(radio).after_sending(goals, now_ms()))
        await plans.save(radio)
        self._unanswered.setdefault(radio, (request, monotonic()))
        [response] = await self._exchanges.ask(radio, pdu, options)
        del self._unanswered[radio]
        assert isinstance(response, lip.AddTriggerResponse | lip.RemoveTriggerResponse)
        if response.result in TEMPORARY_FAILURES:
            raise refusal(radio, response.result)
        plans.put(radio, after_response(plans.get_or_empty(radio), goals, response, now_ms()))
