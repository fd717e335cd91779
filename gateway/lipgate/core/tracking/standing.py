"""Whether a radio does what a subscription needs of it."""

from enum import StrEnum
from typing import NamedTuple

from lipgate import lip
from lipgate.core import clock
from lipgate.core.air.exchanges import MODIFIED
from lipgate.model.subscriptions import Needs
from lipgate.model.triggers import spacing

from .plan import INTERVAL, Plan


class Standing(StrEnum):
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


class Verdict(NamedTuple):
    standing: Standing
    detail: str | None = None


def judge(plan: Plan | None, needs: Needs, own_ssi: int, reported_ms: int) -> Verdict:
    if plan is None or plan.listed_ms is None:
        return Verdict(Standing.PENDING)
    for key, need in needs.items():
        if plan.is_redirected(key, own_ssi):
            detail = f"The radio's own {key.type.label} trigger reports to somebody else."
            return Verdict(Standing.REDIRECTED, detail)
        held, declined = plan.held.get(key), plan.declined.get(key)
        if held and held.serves(need, clock.now_ms()):
            continue
        if declined is None or key in plan.unsure:
            return Verdict(Standing.PENDING)
        if held and declined.result in MODIFIED:
            unit = "s" if key.type == lip.TriggerType.MAX_INTERVAL else "m"
            chosen = f"{spacing(held.trigger):g} {unit}" if spacing(held.trigger) else "other terms"
            return Verdict(Standing.MODIFIED, f"For {key.type.label}, the radio chose {chosen}.")
        result = f"{declined.result.label} (result code {declined.result:d})"
        return Verdict(Standing.REFUSED, f"The radio refused {key.type.label}: {result}.")
    if not plan.enabled:
        return Verdict(Standing.DISABLED, "Reporting is disabled in the radio.")
    if INTERVAL in needs and plan.is_overdue(reported_ms, clock.now_ms()):
        detail = (
            "The radio holds the trigger, but three reports have not come. It may be off or out "
            "of coverage, or its basic parameters may have a long minimum interval or another "
            "destination."
        )
        return Verdict(Standing.SILENT, detail)
    return Verdict(Standing.IN_FORCE)
