"""What to send a radio next, and what its response means for its plan.

These functions are pure: they do no I/O, read no clock, and change none of their arguments.
"""

from collections.abc import Iterable
from dataclasses import replace
from enum import Enum, auto
from itertools import islice
from typing import NamedTuple

from lipgate import lip
from lipgate.core.downlink.pdus import ACCEPTED, MODIFIED, TRIGGERS_PER_PDU
from lipgate.model.subscriptions import DesiredTriggers
from lipgate.model.triggers import spacing

from .abilities import BasicParameters
from .plan import Goals, Plan
from .trigger import Triggers, triggers_in

# A list older than this is read again before a change: somebody else may have set a trigger since.
TRUSTED_FOR_MS = 3_600_000


class NextStep(Enum):
    """What to do for a radio when there is no trigger to add or remove."""

    FORGET_RADIO = auto()
    NOTHING = auto()
    READ_LIST = auto()
    READ_PARAMETERS = auto()


class TriggerRequest(NamedTuple):
    """One PDU, and the goals that it asks for."""

    goals: Goals
    pdu: lip.LongPdu


def merge(demands: Iterable[DesiredTriggers]) -> DesiredTriggers:
    """The least set of triggers that serves every demand."""
    merged: DesiredTriggers = {}
    for demand in demands:
        for key, trigger in demand.items():
            merged[key] = min(merged.get(key, trigger), trigger, key=spacing)
    return merged


def next_action(
    plan: Plan | None, desired: DesiredTriggers, own_ssi: int, now_ms: int
) -> NextStep | TriggerRequest:
    if not desired and (plan is None or plan.is_untouched(now_ms)):
        return NextStep.FORGET_RADIO
    if plan is None or not plan.is_known:
        return NextStep.READ_LIST
    if not (changes := plan.changes(desired, own_ssi, now_ms)):
        return NextStep.READ_PARAMETERS if plan.parameter_reads else NextStep.NOTHING
    is_trusted = now_ms - (plan.listed_ms or 0) <= TRUSTED_FOR_MS
    return _request_for(changes) if is_trusted else NextStep.READ_LIST


def may_repeat(
    plan: Plan, lost: TriggerRequest, desired: DesiredTriggers, own_ssi: int, now_ms: int
) -> bool:
    """Whether an unanswered request is still the right one. A second ADD does no harm."""
    is_only_doubt = plan.unconfirmed.keys() == lost.goals.keys()
    if not is_only_doubt or not isinstance(lost.pdu, lip.AddTriggerRequest):
        return False
    return next_action(replace(plan, unconfirmed={}), desired, own_ssi, now_ms) == lost


def _request_for(changes: Goals) -> TriggerRequest:
    """Additions go before removals, so that the radio is never left with less than it needs."""
    additions = {key: goal for key, goal in changes.items() if goal}
    if not additions:
        keys = tuple(islice(changes, TRIGGERS_PER_PDU))
        elements = (lip.TriggerRemoval(triggers=keys),)
        removal = lip.RemoveTriggerRequest(acknowledge=True, elements=elements)
        return TriggerRequest(dict.fromkeys(keys), removal)
    report_type = next(iter(additions.values())).report_type
    same_type = ((key, goal) for key, goal in additions.items() if goal.report_type == report_type)
    goals = dict(islice(same_type, TRIGGERS_PER_PDU))
    triggers = tuple(goal.on_air() for goal in goals.values())
    pdu = lip.AddTriggerRequest(acknowledge=True, report_type=report_type, elements=triggers)
    return TriggerRequest(goals, pdu)


def after_response(
    plan: Plan,
    goals: Goals,
    response: lip.AddTriggerResponse | lip.RemoveTriggerResponse,
    now_ms: int,
) -> Plan:
    if response.result in ACCEPTED and response.find(lip.TriggerRemoval) is None:
        return plan.after_acceptance(goals, now_ms)
    chosen: Triggers = {}
    if isinstance(response, lip.AddTriggerResponse) and response.result in MODIFIED:
        chosen = triggers_in(response, now_ms)
    return plan.after_decline(goals, response.result, chosen, now_ms)


def after_client_command(
    plan: Plan, pdu: lip.LongPdu, response: lip.LongPdu, is_accepted: bool, now_ms: int
) -> Plan:
    """The plan after a client has sent the radio a command of its own."""
    if isinstance(response, lip.EnableReportingResponse):
        return replace(plan, enabled=response.enabled.reporting)
    if isinstance(pdu, lip.BasicParametersRequest):
        return plan.after_parameters(None)
    if isinstance(pdu, lip.AddTriggerRequest) and isinstance(response, lip.AddTriggerResponse):
        return plan.after_client_change(triggers_in(pdu if is_accepted else response, now_ms), ())
    if is_accepted and (removal := pdu.find(lip.TriggerRemoval)):
        return plan.after_client_change({}, removal.triggers or [*plan.theirs, *plan.held])
    return plan


def after_parameters(
    plan: Plan, response: lip.ReportParametersResponse, own_ssi: int, own_reported_ms: int
) -> Plan:
    """The destination can be a group that the gateway hears. Reports that have come prove that."""
    if response.result not in ACCEPTED:
        return plan.after_parameters(BasicParameters())
    destination = response.find(lip.Destination)
    is_other = destination is not None and destination.address.ssi != own_ssi
    was_heard = own_reported_ms >= plan.since_ms and not plan.parameters.reports_elsewhere
    parameters = BasicParameters(response.min_interval_s, is_other and not was_heard)
    return replace(plan.after_parameters(parameters), enabled=response.enabled.reporting)


def assumed_list(plan: Plan, desired: DesiredTriggers) -> Triggers:
    """For a radio that lists nothing: leave out each doubtful trigger, so that it is sent again."""
    doubtful = plan.unconfirmed.keys() if plan.listed_ms else plan.held.keys()
    return {
        key: held
        for key, held in plan.held.items()
        if key not in doubtful or key not in desired or key in plan.declined
    }
