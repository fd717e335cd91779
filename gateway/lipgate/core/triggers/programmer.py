from collections.abc import Callable
from dataclasses import dataclass

from lipgate import lip
from lipgate.core.clock import now_ms
from lipgate.core.downlink.airtime import Priority
from lipgate.core.downlink.exchanges import Exchanges, RequestOptions
from lipgate.core.downlink.pdus import refusal
from lipgate.core.settings import Config
from lipgate.model.subscriptions import DesiredTriggers

from .list_reader import ListedTriggers, ListReader
from .plan_store import PlanStore
from .planning import NextStep, TriggerRequest, after_response, assumed_list, next_action

_QUEUE_WAIT_S = 600
_TEMPORARY_FAILURES = (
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

    async def step(self, radio: str, client: str) -> bool:
        """Return whether there was anything to do. Raises `RequestError` if it failed."""
        desired, plans = self._desired(radio), self._plans
        options = RequestOptions(
            client, Priority.BACKGROUND, _QUEUE_WAIT_S, self._config.air.answer_s
        )
        action = next_action(plans.get(radio), desired, self._config.gateway.ssi, now_ms())
        if isinstance(action, TriggerRequest):
            await self._send(radio, action, options)
        elif action is NextStep.READ_LIST:
            listed = await self._list_reader.read(radio, desired, options)
            plan = plans.get_or_empty(radio)
            listed = listed or ListedTriggers(
                assumed_list(plan, self._desired(radio)), enabled=True
            )
            plans.put(radio, plan.after_list(*listed, now_ms()))
        elif action is NextStep.FORGET_RADIO:
            plans.drop(radio)
            self._list_reader.forget(radio)
        return action not in (NextStep.FORGET_RADIO, NextStep.NOTHING)

    async def _send(self, radio: str, request: TriggerRequest, options: RequestOptions) -> None:
        plans, (goals, pdu) = self._plans, request
        plans.put(radio, plans.get_or_empty(radio).after_sending(goals, now_ms()))
        await plans.save(radio)
        [response] = await self._exchanges.ask(radio, pdu, options)
        assert isinstance(response, lip.AddTriggerResponse | lip.RemoveTriggerResponse)
        if response.result in _TEMPORARY_FAILURES:
            raise refusal(radio, response.result)
        plans.put(radio, after_response(plans.get_or_empty(radio), goals, response, now_ms()))
