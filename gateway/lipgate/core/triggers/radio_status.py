"""What a subscription gets from one radio, and by what means."""

from dataclasses import dataclass

from lipgate.core import clock
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.settings import Config
from lipgate.core.subscriptions.matching import is_done
from lipgate.core.subscriptions.subscription import Phase, Subscription
from lipgate.model import Presence, identity
from lipgate.model.subscriptions import DesiredTriggers

from .admission import Admission
from .plan import DISTANCE, INTERVAL
from .plan_store import PlanStore
from .poll_schedule import grace_s
from .poller import Poller, Watch
from .reconciler import Reconciler
from .status import RadioStatus, ServedBy, TriggerStatus, status_of_plan

_IN_FORCE = TriggerStatus.IN_FORCE
_MEANS = {
    ServedBy.POLLING: "The radio is polled.",
    ServedBy.OWN_REPORTS: "The radio's own reports suffice.",
}


@dataclass
class RadioStatuses:
    """Positions are judged by the reports that arrive, and events by the radio's triggers."""

    _config: Config
    _fleet: Fleet
    _plans: PlanStore
    _reconciler: Reconciler
    _admission: Admission
    _poller: Poller

    def of(self, subscription: Subscription, radio: str) -> RadioStatus:
        state, demand = self._fleet.get(radio), subscription.demand
        if is_done(subscription, state):
            return RadioStatus(TriggerStatus.DONE)
        if subscription.phase(clock.now_ms()) != Phase.ACTIVE:
            return RadioStatus(TriggerStatus.INACTIVE)
        if self._fleet.is_retired(radio):
            return RadioStatus(TriggerStatus.INACTIVE, "The radio is retired.")
        zone, groups = subscription.zone, self._fleet.directory.groups_of(radio)
        if zone and not zone.radios.holds(radio, groups):
            detail = f"Zone {zone.id} does not name this radio, so it crosses nothing."
            return RadioStatus(TriggerStatus.INACTIVE, detail)
        own_reports = ServedBy.OWN_REPORTS if state else None
        if identity(radio) is None:
            detail = "A source outside TETRA reports as it pleases."
            return RadioStatus(_IN_FORCE, detail, own_reports)
        if not (demand.triggers or demand.poll_s):
            return RadioStatus(_IN_FORCE, None, own_reports)
        status, watch = self._of_triggers(radio, demand.triggers), self._poller.watches.get(radio)
        if status.state == _IN_FORCE and not demand.poll_s:
            status = status._replace(served_by=ServedBy.TRIGGER)
        interval_s = demand.interval_s or (None if status.served_by else demand.sample_s)
        if watch and interval_s:
            status = self._with_reports(status, subscription, radio, watch, interval_s)
        if demand.poll_s:
            status = self._with_admission(status, radio, demand.poll_s)
        return self._with_accuracy(status, subscription, radio)

    def _of_triggers(self, radio: str, desired: DesiredTriggers) -> RadioStatus:
        if not desired:
            return RadioStatus(_IN_FORCE)
        if problem := self._reconciler.retries.problem(radio):
            kind = TriggerStatus.REFUSED if problem.code == "refused" else TriggerStatus.UNREACHABLE
            return RadioStatus(kind, problem.detail)
        ssi, reported_ms = self._config.gateway.ssi, self._poller.own_reported_ms(radio)
        return status_of_plan(self._plans.get(radio), desired, ssi, reported_ms, clock.now_ms())

    def _with_reports(
        self,
        triggers: RadioStatus,
        subscription: Subscription,
        radio: str,
        watch: Watch,
        interval_s: float,
    ) -> RadioStatus:
        state, plan, schedule = self._fleet.get(radio), self._plans.get(radio), watch.schedule
        if watch.is_refusing:
            return RadioStatus(TriggerStatus.DISABLED, "The radio's user has disabled reporting.")
        if plan and not plan.enabled:
            return RadioStatus(TriggerStatus.DISABLED, "Reporting is disabled in the radio.")
        if state and state.presence == Presence.OFF:
            return RadioStatus(triggers.state, triggers.detail or "The radio is switched off.")
        means, now = self._means(triggers, radio, watch, interval_s), clock.monotonic()
        gets_s = round(max(schedule.mean_gap_s, interval_s)) if schedule.mean_gap_s else None
        is_short = bool(gets_s and gets_s > interval_s + grace_s(interval_s))
        waits_s = 0 if watch.queued_at is None else now - watch.queued_at
        if waits_s > interval_s or (is_short and watch.waited_s > grace_s(interval_s)):
            gets = f"a position about every {gets_s} s" if gets_s else "no regular position"
            detail = f"The link's share for polling is used up, so the radio gives {gets}."
            return RadioStatus(TriggerStatus.OVER_BUDGET, detail, means, gets_s)
        if means is None:
            return self._unserved(triggers, radio, watch)
        if means == ServedBy.TRIGGER:
            return triggers._replace(served_by=means, interval_s=gets_s)
        # Polls and the radio's own reports stand in for positions, but not for events.
        wanted = subscription.demand.triggers
        events = {key: each for key, each in wanted.items() if key not in (INTERVAL, DISTANCE)}
        kind, cause, *_ = self._of_triggers(radio, events)
        kind = TriggerStatus.REFUSED if kind == TriggerStatus.UNREACHABLE else kind
        detail = " ".join(filter(None, (_MEANS[means], cause or triggers.detail)))
        return RadioStatus(kind, detail, means, gets_s)

    def _means(
        self, triggers: RadioStatus, radio: str, watch: Watch, interval_s: float
    ) -> ServedBy | None:
        schedule = watch.schedule
        is_answering = schedule.has_answered and not schedule.is_silent(self._config.air.attempts)
        if is_answering and not schedule.is_self_reporting and not watch.no_route:
            return ServedBy.POLLING
        if triggers.served_by:
            return triggers.served_by
        is_enough = schedule.own_reports_suffice(interval_s, clock.monotonic())
        return ServedBy.OWN_REPORTS if is_enough else None

    def _unserved(self, triggers: RadioStatus, radio: str, watch: Watch) -> RadioStatus:
        """The state of the triggers explains it, unless polls were all that it needed."""
        if triggers.state != _IN_FORCE:
            return triggers
        if watch.no_route:
            return RadioStatus(TriggerStatus.UNREACHABLE, watch.no_route.detail)
        if watch.schedule.is_silent(self._config.air.attempts):
            detail = (
                f"Radio {radio} does not answer polls. Check that it is on and in coverage, and "
                f"that it obeys location requests from SSI {self._config.gateway.ssi}."
            )
            return RadioStatus(TriggerStatus.UNREACHABLE, detail)
        return triggers

    def _with_admission(self, status: RadioStatus, radio: str, poll_s: float) -> RadioStatus:
        is_reserved = self._admission.intervals.get(radio, poll_s + 1) <= poll_s
        if is_reserved or status.served_by == ServedBy.OWN_REPORTS:
            return status
        if not self._admission.is_settled:
            return RadioStatus(TriggerStatus.PENDING)
        detail = "Older subscriptions use up the polling."
        return status._replace(state=TriggerStatus.OVER_BUDGET, detail=detail)

    def _with_accuracy(
        self, status: RadioStatus, subscription: Subscription, radio: str
    ) -> RadioStatus:
        area, state = subscription.area, self._fleet.get(radio)
        accuracy_m = state.position.accuracy_m if state and state.position else None
        if not (area and accuracy_m and status.state == _IN_FORCE):
            return status
        known = self._plans.get_or_empty(radio).abilities.accuracy
        best_m = min(accuracy_m, (known and known.metres) or accuracy_m)
        is_settled = known or not self._poller.may_poll(radio)
        if best_m < area.half_width_m or not is_settled:
            return status
        detail = (
            f"The radio gives its position only to within {best_m:.0f} m, which is too coarse "
            "for this area, so crossings will be missed."
        )
        return status._replace(state=TriggerStatus.MODIFIED, detail=detail)
