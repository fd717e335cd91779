"""Bringing one radio's triggers in line with what is needed, one exchange at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

from lipgate import lip
from lipgate.core.air.airtime import Priority
from lipgate.core.air.exchanges import ACCEPTED, MODIFIED, Exchanges, Terms, refusal
from lipgate.core.clock import now_ms
from lipgate.core.settings import Config
from lipgate.model.subscriptions import Needs

from .held import Held, Triggers, held_in
from .lister import Listed, Lister
from .plan import Key
from .plans import TRUSTED_FOR_MS, Plans

_QUEUE_WAIT_S = 600
_TRIGGERS_PER_PDU = 6

_CODES = lip.ResultCode
_PASSING = frozenset(
    {
        _CODES.SYSTEM_FAILURE,
        _CODES.ABSENT_SUBSCRIBER,
        _CODES.CONGESTION_IN_PROVIDER,
        _CODES.CONGESTION_IN_NETWORK,
        _CODES.INFORMATION_NOT_AVAILABLE,
    }
)


@dataclass
class Programmer:
    _config: Config
    _plans: Plans
    _exchanges: Exchanges
    _lister: Lister
    _needs: Callable[[str], Needs]

    async def step(self, radio: str, client: str) -> bool:
        """Whether there was anything to do. Raises `RequestError` if it could not be done."""
        needs, plan = self._needs(radio), self._plans.get(radio)
        terms = Terms(client, Priority.BACKGROUND, _QUEUE_WAIT_S, self._config.air.answer_s)
        if not needs and (plan is None or plan.is_untouched(now_ms())):
            self._plans.drop(radio)
            self._lister.forget(radio)
            return False
        if plan and plan.is_known:
            changes = plan.changes(needs, self._config.gateway.ssi, now_ms())
            if not changes:
                return False
            if now_ms() - (plan.listed_ms or 0) <= TRUSTED_FOR_MS:
                await self._change(radio, changes, terms)
                return True
        listed = await self._lister.read(radio, needs, terms) or Listed(self._assumed(radio), True)
        self._plans.edit(radio).take_list(*listed, now_ms())
        return True

    def _assumed(self, radio: str) -> Triggers:
        """Without a list, what is in doubt is taken as not set, so that it is sent again."""
        plan = self._plans.get(radio)
        if plan is None:
            return {}
        needs = self._needs(radio)
        in_doubt = plan.unsure.keys() if plan.listed_ms else plan.held.keys()
        return {
            key: held
            for key, held in plan.held.items()
            if key not in in_doubt or key not in needs or key in plan.declined
        }

    async def _change(self, radio: str, changes: dict[Key, Held | None], terms: Terms) -> None:
        asked, pdu = _next_request(changes)
        self._plans.edit(radio).begin(asked, now_ms())
        await self._plans.save(radio)
        [response] = await self._exchanges.ask(radio, pdu, terms)
        assert isinstance(response, lip.AddTriggerResponse | lip.RemoveTriggerResponse)
        if response.result in _PASSING:
            raise refusal(radio, response.result)
        plan = self._plans.edit(radio)
        if response.result in ACCEPTED and response.find(lip.TriggerRemoval) is None:
            plan.take_accepted(asked, now_ms())
        else:
            chosen: Triggers = {}
            if isinstance(response, lip.AddTriggerResponse) and response.result in MODIFIED:
                chosen = held_in(response, now_ms())
            plan.take_declined(asked, response.result, chosen, now_ms())


def _next_request(changes: dict[Key, Held | None]) -> tuple[dict[Key, Held | None], lip.LongPdu]:
    """Additions go before removals, so that the radio is never left with less than it needs."""
    additions = {key: goal for key, goal in changes.items() if goal}
    if not additions:
        keys = tuple(islice(changes, _TRIGGERS_PER_PDU))
        removal = lip.TriggerRemoval(triggers=keys)
        return dict.fromkeys(keys), lip.RemoveTriggerRequest(acknowledge=True, elements=(removal,))
    report_type = next(iter(additions.values())).report_type
    alike = ((key, goal) for key, goal in additions.items() if goal.report_type == report_type)
    asked = dict(islice(alike, _TRIGGERS_PER_PDU))
    triggers = tuple(goal.on_air() for goal in asked.values())
    pdu = lip.AddTriggerRequest(acknowledge=True, report_type=report_type, elements=triggers)
    return dict(asked), pdu
