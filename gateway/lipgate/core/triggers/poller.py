"""Polling the radios whose own reports fall short of what their subscribers need."""

import asyncio
import heapq
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from lipgate import lip
from lipgate.core import clock
from lipgate.core.downlink.answer_times import AnswerTimes
from lipgate.core.fleet.change import Change
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.journal.entries import Timing
from lipgate.core.settings import Config
from lipgate.model import Presence, RequestError
from lipgate.model.triggers import LEAST_INTERVAL_S
from lipgate.plugin import paced

from .admission import Admission
from .demands import Demands
from .plan import DISTANCE, INTERVAL
from .plan_store import PlanStore
from .poll_queues import Poll, PollQueues
from .poll_schedule import Pace, PollSchedule
from .reconciler import Reconciler

# This has no optional element, which costs the least airtime, and gives no radio cause to refuse.
_REQUEST = lip.ImmediateRequest(report_type=lip.ReportType.SHORT)
# Silent radios take their turns as one client, so that they cannot crowd out those that answer.
_SILENT = "(silent)"
_PROGRAMMING_INTERVALS, _REPEATS_IN_AN_INTERVAL, _BEHIND_PAUSE_S = 2, 8, 1
# The event loop may fire a timer a little early.
_TIMER_SLACK_S = 0.02


@dataclass(slots=True)
class Watch:
    """One radio that a subscriber needs positions of."""

    schedule: PollSchedule
    client: str
    check_at: float = math.inf
    queued_at: float | None = None
    waited_s: float = 0
    """How long its last poll waited for its share of the polling."""
    reserved_at: float = -math.inf
    """From this time, it may send its next poll on a reserved interval."""
    no_route: RequestError | None = None
    is_refusing: bool = False
    """Whether its last report said that its user has disabled reporting."""


@dataclass
class Poller:
    """Watches each radio's reports, and queues a poll when a position is missing.

    It never polls a radio that is off or has reporting disabled. A radio costs it one check for
    each interval, and no task.
    """

    _config: Config
    _fleet: Fleet
    _demands: Demands
    _plans: PlanStore
    _reconciler: Reconciler
    _admission: Admission
    _queues: PollQueues
    _answer_times: AnswerTimes
    _is_ingest_behind: Callable[[], bool]

    def __post_init__(self) -> None:
        self.watches: dict[str, Watch] = {}
        self._checks: list[tuple[float, str]] = []
        self._unrouted: set[str] = set()
        self._has_earlier_check = asyncio.Event()

    def reconsider(self, radio: str) -> None:
        """The radio's subscriptions, its plan or its reserved interval may have changed."""
        interval_s, client = self._wanted(radio)
        if interval_s == math.inf:
            self.watches.pop(radio, None)
            return
        now = clock.monotonic()
        if (watch := self.watches.get(radio)) is None:
            watch = self.watches[radio] = Watch(PollSchedule(interval_s, now), client)
            state = self._fleet.get(radio)
            age_s = (clock.now_ms() - state.reported_ms) / 1000 if state else math.inf
            if interval_s >= LEAST_INTERVAL_S and 0 <= age_s < interval_s:
                watch.schedule.assume_own_report(now - age_s)
        plan, watch.client = self._plans.get(radio), client
        holds = plan and plan.brings(INTERVAL, interval_s, self._config.gateway.ssi, clock.now_ms())
        watch.schedule.set_terms(interval_s, bool(holds), now)
        self._check_when_due(radio, watch)

    def _wanted(self, radio: str) -> tuple[float, str]:
        """A distance has no interval, so it is sampled only if the radio lacks the trigger."""
        wanted, plan = self._demands.positions(radio), self._plans.get(radio)
        interval_s, ssi = wanted.interval_s, self._config.gateway.ssi
        if wanted.sample_s < interval_s and not (
            plan and plan.brings(DISTANCE, wanted.distance_m, ssi, clock.now_ms())
        ):
            interval_s = wanted.sample_s
        reserved_s = self._admission.intervals.get(radio, math.inf)
        return min(max(interval_s, LEAST_INTERVAL_S), reserved_s), wanted.client

    def hear(self, change: Change) -> None:
        radio, report, now = change.entry.radio, change.report, clock.monotonic()
        if (watch := self.watches.get(radio)) is None or change.entry.link is None:
            return
        if change.entry.timing >= Timing.LATE:
            return
        schedule = watch.schedule
        if report:
            window_s = self._answer_times.wait_s(radio, 2 * self._config.air.answer_s)
            if (answer_s := schedule.note_report(report.reason, now, window_s)) is not None:
                self._answer_times.note(radio, answer_s)
            watch.is_refusing = report.result == lip.ResultCode.USER_DISABLED_REPORTING
            if report.result == lip.ResultCode.REPORTING_WILL_STOP:
                schedule.expect_no_own_reports()
        # A radio's own report only ever postpones its next check.
        if watch.check_at == math.inf or schedule.own_at != now or not schedule.is_self_reporting:
            self._check_when_due(radio, watch)

    async def link_is_up(self) -> None:
        """The radios' own reports were not heard meanwhile, so none counts as missing."""
        radios, self._unrouted = self._unrouted, set()
        async for radio in paced(radios):
            if watch := self.watches.get(radio):
                watch.schedule.since = clock.monotonic()
                self._check_when_due(radio, watch)

    def own_reported_ms(self, radio: str) -> int:
        """When the radio last reported, leaving out polls that stand in for its own trigger."""
        watch, state = self.watches.get(radio), self._fleet.get(radio)
        if watch and watch.schedule.holds_trigger and not watch.schedule.is_self_reporting:
            age_s = clock.monotonic() - watch.schedule.own_at
            return 0 if age_s == math.inf else clock.now_ms() - round(age_s * 1000)
        return state.reported_ms if state else 0

    def may_poll(self, radio: str) -> bool:
        state, plan, watch = self._fleet.get(radio), self._plans.get(radio), self.watches.get(radio)
        is_off = state and state.presence == Presence.OFF
        is_disabled = (plan and not plan.enabled) or (watch and watch.is_refusing)
        is_wanted = self._config.air.poll_fallback or radio in self._admission.intervals
        return is_wanted and not (is_off or is_disabled)

    def _pace(self, radio: str, schedule: PollSchedule) -> Pace:
        air, times, interval_s = self._config.air, self._answer_times, schedule.interval_s
        least_s = air.answer_s / 2 if schedule.has_answered else air.answer_s
        # The wait gives up its margin where that would cost more than half an interval.
        longest_s = min(max(interval_s / 2, times.delay_s(radio) + 1, least_s), interval_s)
        repeat_s = min(times.wait_s(radio, least_s), longest_s)
        # A radio that is slow and also loses messages has no time to wait for each answer.
        if slowest_s := times.slowest_after_loss_s(radio):
            repeat_s = min(repeat_s, max(interval_s / _REPEATS_IN_AN_INTERVAL, least_s))
        return Pace(times.delay_s(radio), repeat_s, air.attempts, slowest_s)

    def _next_poll_at(self, radio: str, schedule: PollSchedule) -> float:
        return schedule.next_poll_at(self._pace(radio, schedule))

    def _check_when_due(self, radio: str, watch: Watch) -> None:
        self._check_at(radio, watch, self._next_poll_at(radio, watch.schedule))

    def _check_at(self, radio: str, watch: Watch, at: float) -> None:
        if at < watch.check_at and watch.queued_at is None:
            watch.check_at = at
            if not self._checks or at < self._checks[0][0]:
                self._has_earlier_check.set()
            heapq.heappush(self._checks, (at, radio))

    async def run(self) -> None:
        try:
            while True:
                async for radio, watch in paced(self._due_checks()):
                    self._check(radio, watch)
                self._has_earlier_check.clear()
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(self._checks[0][0] if self._checks else None):
                        await self._has_earlier_check.wait()
                # The reports that seem to be missing may be among those that wait for ingest.
                while self._is_ingest_behind():  # noqa: ASYNC110
                    await asyncio.sleep(_BEHIND_PAUSE_S)
        finally:
            self.watches.clear()
            self._checks.clear()
            await self._queues.clear()

    def _due_checks(self) -> Iterator[tuple[str, Watch]]:
        while self._checks and self._checks[0][0] <= clock.monotonic() + _TIMER_SLACK_S:
            at, radio = heapq.heappop(self._checks)
            if (watch := self.watches.get(radio)) and watch.check_at == at:
                watch.check_at = math.inf
                yield radio, watch

    def _is_due(self, radio: str, watch: Watch) -> bool:
        """If it is not, the next check is set, or else waits for news of the radio."""
        if not self.may_poll(radio):
            return False
        at = self._next_poll_at(radio, watch.schedule)
        if not (is_due := at <= clock.monotonic() + _TIMER_SLACK_S):
            self._check_at(radio, watch, at)
        return is_due

    def _check(self, radio: str, watch: Watch) -> None:
        if not self._is_due(radio, watch):
            return
        now, schedule = clock.monotonic(), watch.schedule
        is_reserved = radio in self._admission.intervals
        is_admitted = is_reserved and now >= watch.reserved_at
        client = _SILENT if schedule.is_silent(self._config.air.attempts) else watch.client
        try:
            if not is_reserved and self._awaits_programming(radio, schedule):
                self._check_at(radio, watch, now + schedule.interval_s)
            elif is_admitted or self._config.air.poll_fallback:
                poll = Poll(radio, partial(self._request, radio, watch))
                self._queues.put(poll, client, is_admitted=is_admitted)
                watch.queued_at, watch.no_route = now, None
            else:
                self._check_at(radio, watch, watch.reserved_at)
        except RequestError as error:
            watch.no_route = error.with_traceback(None)
            self._unrouted.add(radio)
        if is_admitted:
            watch.reserved_at = max(watch.reserved_at, now - schedule.interval_s / 2)
            watch.reserved_at += schedule.interval_s

    def _awaits_programming(self, radio: str, schedule: PollSchedule) -> bool:
        """A trigger is cheaper than polls, and polls on a busy link would only delay it."""
        if not self._reconciler.is_pending(radio):
            return False
        is_early = clock.monotonic() < schedule.since + _PROGRAMMING_INTERVALS * schedule.interval_s
        return is_early or self._reconciler.is_busy(radio) or self._queues.is_link_busy(radio)

    def _request(self, radio: str, watch: Watch) -> lip.ImmediateRequest | None:
        now = clock.monotonic()
        watch.waited_s, watch.queued_at = now - (watch.queued_at or now), None
        if self.watches.get(radio) is not watch or not self._is_due(radio, watch):
            return None
        watch.schedule.note_poll(now, self._pace(radio, watch.schedule))
        self._check_when_due(radio, watch)
        return _REQUEST
