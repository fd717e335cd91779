"""Whether a radio does what a subscription needs of it. It does no I/O and reads no clock."""

from enum import StrEnum
from typing import NamedTuple

from lipgate import lip
from lipgate.core.downlink.pdus import MODIFIED
from lipgate.model.subscriptions import DesiredTriggers
from lipgate.model.triggers import spacing

from .plan import INTERVAL, Plan


class TriggerStatus(StrEnum):
    IN_FORCE = "in_force"
    PENDING = "pending"
    MODIFIED = "modified"
    REFUSED = "refused"
    UNREACHABLE = "unreachable"
    DISABLED = "disabled"
    REDIRECTED = "redirected"
    SILENT = "silent"
    OVER_BUDGET = "over_budget"
    DONE = "done"
    INACTIVE = "inactive"


# `schemas/` publishes the enum under this name, and generated clients depend on it.
TriggerStatus.__name__ = TriggerStatus.__qualname__ = "Standing"


class ServedBy(StrEnum):
    TRIGGER = "trigger"
    POLLING = "polling"
    OWN_REPORTS = "own_reports"


class RadioStatus(NamedTuple):
    state: TriggerStatus
    detail: str | None = None
    served_by: ServedBy | None = None
    interval_s: float | None = None


def status_of_plan(
    plan: Plan | None, desired: DesiredTriggers, own_ssi: int, reported_ms: int, now_ms: int
) -> RadioStatus:
    if plan is None or plan.listed_ms is None:
        return RadioStatus(TriggerStatus.PENDING)
    if plan.parameters.reports_elsewhere:
        detail = "The radio's basic parameters send triggered reports to somebody else."
        return RadioStatus(TriggerStatus.REDIRECTED, detail)
    for key, need in desired.items():
        if plan.is_redirected(key, own_ssi):
            detail = f"The radio's own {key.type.label} trigger reports to somebody else."
            return RadioStatus(TriggerStatus.REDIRECTED, detail)
        held, declined = plan.held.get(key), plan.declined.get(key)
        if held and held.serves(need, now_ms):
            continue
        if declined is None or key in plan.unconfirmed:
            return RadioStatus(TriggerStatus.PENDING)
        if held and declined.result in MODIFIED:
            unit = "s" if key.type == lip.TriggerType.MAX_INTERVAL else "m"
            chosen = f"{spacing(held.trigger):g} {unit}" if spacing(held.trigger) else "other terms"
            return RadioStatus(
                TriggerStatus.MODIFIED, f"For {key.type.label}, the radio chose {chosen}."
            )
        result = f"{declined.result.label} (result code {declined.result:d})"
        return RadioStatus(TriggerStatus.REFUSED, f"The radio refused {key.type.label}: {result}.")
    return _status_of_reporting(plan, desired, reported_ms, now_ms)


def _status_of_reporting(
    plan: Plan, desired: DesiredTriggers, reported_ms: int, now_ms: int
) -> RadioStatus:
    """The radio holds the triggers, but something else may keep it from reporting."""
    if not plan.enabled:
        return RadioStatus(TriggerStatus.DISABLED, "Reporting is disabled in the radio.")
    least_s = plan.parameters.min_interval_s
    if INTERVAL in desired and least_s > spacing(desired[INTERVAL]):
        detail = f"The radio's basic parameters allow a triggered report only every {least_s:g} s."
        return RadioStatus(TriggerStatus.MODIFIED, detail)
    if INTERVAL in desired and plan.is_overdue(reported_ms, now_ms):
        detail = (
            "The radio holds the trigger, but three reports have not come. It may be off or out "
            "of coverage, or its basic parameters may have a long minimum interval or another "
            "destination."
        )
        return RadioStatus(TriggerStatus.SILENT, detail)
    return RadioStatus(TriggerStatus.IN_FORCE)
