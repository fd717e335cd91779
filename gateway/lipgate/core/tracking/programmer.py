"""Bringing one radio's triggers in line with what is needed, one exchange at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

from lipgate import lip
from lipgate.core.air.airtime import Priority
from lipgate.core.air.exchanges import ACCEPTED, MODIFIED, Exchanges, Terms, refusal
from lipgate.core.clock import now_ms
from lipgate.core.settings import AirSettings
from lipgate.model.subscriptions import Needs

from .held import Held, Triggers, held_in
from .plan import Key
from .plans import Plans

# Before a change, an older list is read again: somebody else may have set a trigger since.
_TRUSTED_FOR_MS = 3_600_000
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
_EMERGENCY = Key(type=lip.TriggerType.EMERGENCY)


@dataclass
class Programmer:
    _settings: AirSettings
    _plans: Plans
    _exchanges: Exchanges
    _needs: Callable[[str], Needs]

    async def step(self, radio: str) -> bool:
        """Whether there was anything to do. Raises `RequestError` if it could not be done."""
        needs, plan = self._needs(radio), self._plans.get(radio)
        if not needs and (plan is None or plan.is_untouched(now_ms())):
            self._plans.drop(radio)
            return False
        if plan is None or not plan.is_known:
            await self._list(radio, needs)
            return True
        changes = plan.changes(needs, now_ms())
        if changes and now_ms() - (plan.listed_ms or 0) > _TRUSTED_FOR_MS:
            await self._list(radio, needs)
        elif changes:
            await self._change(radio, changes)
        return bool(changes)

    async def _ask(self, radio: str, pdu: lip.LongPdu) -> list[lip.LongPdu]:
        terms = Terms("(triggers)", Priority.BACKGROUND, _QUEUE_WAIT_S, self._settings.answer_s)
        return await self._exchanges.ask(radio, pdu, terms)

    async def _list(self, radio: str, needs: Needs) -> None:
        listed, enabled, parts = await self._read_list(radio)
        # A lost part of a list cannot be noticed, and would make a radio's own trigger pass for
        # free. So where that is likely or grave, the list is read twice.
        if parts > 1 or (parts and _EMERGENCY in needs and _EMERGENCY not in listed):
            listed |= (await self._read_list(radio))[0]
        self._plans.edit(radio).take_list(listed, enabled, now_ms())

    async def _read_list(self, radio: str) -> tuple[Triggers, bool, int]:
        listed: Triggers = {}
        enabled = True
        parts = await self._ask(radio, lip.ReportTriggersRequest())
        for part in parts:
            assert isinstance(part, lip.ReportTriggersResponse)
            if part.result in ACCEPTED:
                listed |= held_in(part, now_ms())
                enabled = part.enabled.reporting
            elif part.result in _PASSING or not self._settings.assume_no_triggers:
                error = refusal(radio, part.result)
                error.detail += " It will not list its triggers, so none are set: see "
                error.detail += "air.assume_no_triggers."
                raise error
            else:
                return self._assumed(radio), True, 0
        return listed, enabled, len(parts)

    def _assumed(self, radio: str) -> Triggers:
        """Without a list, what is in doubt is taken as not set, so that it is sent again."""
        plan = self._plans.get(radio)
        if plan is None:
            return {}
        needs = self._needs(radio)
        in_doubt = plan.unsure if plan.listed_ms else plan.held.keys()
        return {
            key: held
            for key, held in plan.held.items()
            if key not in in_doubt or key not in needs or key in plan.declined
        }

    async def _change(self, radio: str, changes: dict[Key, Held | None]) -> None:
        asked, pdu = _next_request(changes)
        self._plans.edit(radio).begin(asked)
        await self._plans.save(radio)
        [response] = await self._ask(radio, pdu)
        assert isinstance(response, lip.AddTriggerResponse | lip.RemoveTriggerResponse)
        if response.result in _PASSING:
            raise refusal(radio, response.result)
        plan = self._plans.edit(radio)
        if response.result in ACCEPTED and response.find(lip.TriggerRemoval) is None:
            plan.take_accepted(asked)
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
    triggers = tuple(goal.on_air(now_ms()) for goal in asked.values())
    pdu = lip.AddTriggerRequest(acknowledge=True, report_type=report_type, elements=triggers)
    return dict(asked), pdu
