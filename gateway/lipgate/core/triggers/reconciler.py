import asyncio
import logging
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from lipgate import lip
from lipgate.core import clock
from lipgate.core.downlink.airtime import AirtimeQueue, Priority
from lipgate.core.downlink.exchanges import Exchanges
from lipgate.core.fleet.change import Change
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.fleet.radio import Radio
from lipgate.core.settings import AirSettings
from lipgate.model import Presence, RequestError
from lipgate.plugin import paced
from lipgate.store import StoreError

from .plan import Plan
from .plan_store import PlanStore
from .programmer import Programmer
from .retries import Retries

log = logging.getLogger(__name__)

# These are enough to keep a link busy while some radios are silent, but too few to fill its queue.
_WORKERS = 32
_MOST_STEPS = 20
_RESTART_PAUSE_S, _OVERDUE_PAUSE_S = 60, 3600
_RESTART_REASONS = (lip.Reason.POWER_ON, lip.Reason.CONFIGURATION_REQUEST)


@dataclass
class Reconciler:
    """Programs a radio after a change, or when it may have lost a trigger, and retries a failure.

    One worker at a time handles a radio. `_on_outcome` is told of each radio after each attempt.
    """

    _settings: AirSettings
    _fleet: Fleet
    _plans: PlanStore
    _programmer: Programmer
    _exchanges: Exchanges
    _payer: Callable[[str], str]
    _own_reported_ms: Callable[[str], int]
    _on_outcome: Callable[[str], None]

    def __post_init__(self) -> None:
        self._queue: AirtimeQueue[str] = AirtimeQueue(sys.maxsize)
        self._queued = asyncio.Semaphore(0)
        self._restarted: dict[str, float] = {}
        self._overdue: dict[str, float] = {}
        self._woken: set[str] = set()
        self._busy: set[str] = set()
        self._invalidated: set[str] = set()
        self.retries = Retries(self._settings, self._plans, self._enqueue)

    def is_busy(self, radio: str) -> bool:
        return radio in self._busy

    def is_pending(self, radio: str) -> bool:
        """Whether the radio is being programmed or waits for that, and nothing has failed yet."""
        return (radio in self._woken or radio in self._busy) and not self.retries.get(radio)

    def wake(self, radios: Iterable[str]) -> None:
        """A failing radio keeps its back-off, or each new subscription would cause a retry."""
        for radio in radios:
            if (retry := self.retries.get_or_restore(radio)) is None:
                self._enqueue(radio)
            elif radio not in self._busy:
                self.retries.retry_soon(radio, retry)

    def invalidate(self, radio: str, after_s: float = 0) -> None:
        """Read the radio's triggers again, because they may differ from its plan."""
        if plan := self._plans.get(radio):
            self._plans.put(radio, replace(plan, listed_ms=None))
        if radio in self._busy:  # A list that is on its way may be out of date already.
            self._invalidated.add(radio)
        if after_s:
            asyncio.get_running_loop().call_later(after_s, self.wake, [radio])
        else:
            self.wake([radio])

    def note_command(self, radio: str, *, is_certain: bool) -> None:
        """A client has sent the radio a command, whose effect may or may not be certain."""
        if is_certain and radio not in self._busy:
            self.wake([radio])
        else:
            self.invalidate(radio)

    def _note_restart(self, radio: str) -> None:
        """Read the radio's triggers again, but at most once a minute."""
        now, next_at = clock.monotonic(), self._restarted.get(radio, 0)
        if (plan := self._plans.get(radio)) is None:
            self.invalidate(radio)
        elif next_at - _RESTART_PAUSE_S <= now:
            self._plans.put(radio, replace(plan, declined={}))
            self._restarted[radio] = max(now, next_at) + _RESTART_PAUSE_S
            self.invalidate(radio, after_s=max(next_at - now, 0))
            # It may have been reprogrammed, so it gets one try, however often it has failed.
            if self.retries.get(radio) and radio not in self._busy:
                self.retries.retry_in(radio, max(next_at - now, 0))

    def _enqueue(self, radio: str) -> None:
        if radio not in self._woken:
            self._woken.add(radio)
            if radio not in self._busy:
                self._put(radio)

    def _put(self, radio: str) -> None:
        """Radios that are likely to answer go first, and clients are served round-robin."""
        is_likely = self._fleet.get(radio) is not None and not self.retries.get(radio)
        priority = Priority.INTERACTIVE if is_likely else Priority.BACKGROUND
        self._queue.put(radio, priority, self._payer(radio))
        self._queued.release()

    def hear(self, change: Change) -> None:
        radio, before, report = change.entry.radio, change.before, change.report
        if change.entry.link is None or change.radio.presence != Presence.ONLINE:
            return
        if retry := self.retries.get(radio):
            retry.was_heard = True
        was_off = before and before.presence == Presence.OFF
        if report and (was_off or report.reason in _RESTART_REASONS):
            self._note_restart(radio)
        elif report and report.result == lip.ResultCode.REPORTING_WILL_STOP:
            self._note_cancellation(radio)
        elif retry and radio not in self._busy and self._exchanges.has_late_response(radio):
            self.retries.retry_in(radio, 0)
        elif before is None or (retry and radio not in self._busy):
            self.wake([radio])

    def _note_cancellation(self, radio: str) -> None:
        """The radio has ended a trigger. If it keeps doing so, it is polled instead."""
        if self._plans.get(radio) and radio not in self._overdue:
            self._overdue[radio] = clock.monotonic() + _OVERDUE_PAUSE_S
            self.invalidate(radio)

    async def sweep(self) -> None:
        """Finds triggers that have run out, and radios that lost theirs without saying so."""
        now_ms, now = clock.now_ms(), clock.monotonic()
        self._restarted = {radio: at for radio, at in self._restarted.items() if at > now}
        self._overdue = {radio: at for radio, at in self._overdue.items() if at > now}
        async for radio in paced(self._plans):
            plan = self._plans.get(radio)
            if plan is None or self.retries.get(radio) or radio in self._busy:
                continue
            theirs = {key: held for key, held in plan.theirs.items() if not held.is_over(now_ms)}
            if len(theirs) < len(plan.theirs):
                self._plans.put(radio, replace(plan, theirs=theirs))
                self.wake([radio])
            self._recheck(radio, now_ms)

    def _recheck(self, radio: str, now_ms: int) -> None:
        plan, state = self._plans.get_or_empty(radio), self._fleet.get(radio)
        if plan.listed_ms is None or state is None:
            return
        if now_ms - plan.listed_ms > self._settings.recheck_s * 1000:
            needs_parameters = plan.abilities.parameters is not None
        elif self._is_overdue(plan, state, now_ms):
            self._overdue[radio] = clock.monotonic() + _OVERDUE_PAUSE_S
            needs_parameters = plan.abilities.parameters is None
        else:
            return
        if needs_parameters:
            self._plans.put(radio, replace(plan, parameter_reads=self._settings.attempts))
        self.invalidate(radio)

    def _is_overdue(self, plan: Plan, state: Radio, now_ms: int) -> bool:
        """Check once for each silence, and at most hourly."""
        if state.presence == Presence.OFF or state.radio in self._overdue:
            return False
        is_new = state.reported_ms > (plan.listed_ms or 0) or plan.abilities.parameters is None
        return is_new and plan.is_overdue(self._own_reported_ms(state.radio), now_ms)

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as workers:
                for _ in range(_WORKERS):
                    workers.create_task(self._work())
        finally:
            self.retries.clear()

    async def _work(self) -> None:
        while True:
            await self._queued.acquire()
            radio = str(self._queue.take())
            self._woken.discard(radio)
            self._busy.add(radio)
            try:
                await self._program(radio)
            except RequestError as error:
                self._note_failure(radio, error)
            except Exception as error:
                if not isinstance(error, StoreError):
                    log.exception("Cannot program radio %s", radio)
                self._note_failure(radio, RequestError(503, "store_failing", str(error)))
            finally:
                self._busy.discard(radio)
                # Do this on cancellation too, or the radio could never be woken again.
                if radio in self._woken:
                    self._put(radio)
            self._on_outcome(radio)
            # Most radios need nothing, and there can be very many of them.
            await asyncio.sleep(0)

    async def _program(self, radio: str) -> None:
        for _ in range(_MOST_STEPS):
            self._invalidated.discard(radio)
            worked = await self._programmer.step(radio, self._payer(radio))
            if radio in self._invalidated:
                self.invalidate(radio)
            elif not worked:
                is_known = self._plans.get_or_empty(radio).is_known
                self.retries.forget(radio, is_programmed=is_known)
                return
        detail = f"Radio {radio} does not keep the triggers that it accepts."
        raise RequestError(502, "refused", detail)

    def _note_failure(self, radio: str, error: RequestError) -> None:
        # The retry also covers whatever woke the radio meanwhile.
        self._woken.discard(radio)
        self.retries.note_failure(radio, error)
