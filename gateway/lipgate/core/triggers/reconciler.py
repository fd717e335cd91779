import asyncio
import logging
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from lipgate import lip
from lipgate.core import clock
from lipgate.core.downlink.airtime import AirtimeQueue, Priority
from lipgate.core.fleet.fleet import Fleet, Radio
from lipgate.core.fleet.rules import Change
from lipgate.core.settings import AirSettings
from lipgate.model import Presence, RequestError
from lipgate.plugin import Backoff, paced
from lipgate.store import StoreError

from .plan import Plan
from .plan_store import PlanStore
from .programmer import Programmer

log = logging.getLogger(__name__)

# These are enough to keep a link busy while some radios are silent, but too few to fill its queue.
_WORKERS = 32
_MOST_STEPS = 20
_FIRST_PROBE_S, _LAST_PROBE_S, _LINK_RETRY_S = 900, 86_400, 15
_RESTART_PAUSE_S, _OVERDUE_PAUSE_S = 60, 3600
_RESTART_REASONS = (lip.Reason.POWER_ON, lip.Reason.CONFIGURATION_REQUEST)
# Failures that used no airtime, and say nothing of the radio.
_NOT_SENT = ("expired", "queue_full", "link_down", "no_route", "store_failing")
# These end only when the radio is heard or a link comes up, and either of those wakes the radio.
_UNROUTABLE = ("link_down", "no_route")


@dataclass
class RetryState:
    """A radio's failures in a row. `ignored` counts those where it was heard since the last."""

    error: RequestError
    tried_at: float = 0
    failures: int = 0
    ignored: int = 0
    was_heard: bool = False
    timer: asyncio.TimerHandle | None = None


@dataclass
class Reconciler:
    """Programs a radio after a change, or when it may have lost a trigger, and retries a failure.

    One worker at a time handles a radio. The pauses between retries grow, up to a day.
    """

    _settings: AirSettings
    _fleet: Fleet
    _plans: PlanStore
    _programmer: Programmer
    _payer: Callable[[str], str]

    def __post_init__(self) -> None:
        self._probes = Backoff(_FIRST_PROBE_S, _LAST_PROBE_S)
        self._early_retries = Backoff(self._settings.answer_s, _LAST_PROBE_S)
        self._queue: AirtimeQueue[str] = AirtimeQueue(sys.maxsize)
        self._queued = asyncio.Semaphore(0)
        self._restarted: dict[str, float] = {}
        self._overdue: dict[str, float] = {}
        self._woken: set[str] = set()
        self._busy: set[str] = set()
        self._invalidated: set[str] = set()
        self._retries: dict[str, RetryState] = {}

    def problem(self, radio: str) -> RequestError | None:
        """Why the radio cannot be programmed. Timeouts count only after `air.attempts`."""
        retry = self._retries.get(radio)
        is_early = retry and retry.failures < self._settings.attempts
        if retry is None or (is_early and retry.error.code in ("timeout", "expired")):
            return None
        return retry.error

    def wake(self, radios: Iterable[str]) -> None:
        """A failing radio keeps its back-off, or each new subscription would cause a retry."""
        for radio in radios:
            if radio in self._retries:
                self._retry_soon(radio, self._retries[radio])
            else:
                self._enqueue(radio)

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

    async def link_is_up(self) -> None:
        async for radio in paced(list(self._retries)):
            if (retry := self._retries.get(radio)) and retry.error.code in _NOT_SENT:
                self._retry_in(radio, retry, 0)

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

    def _enqueue(self, radio: str) -> None:
        if radio not in self._woken:
            self._woken.add(radio)
            if radio not in self._busy:
                self._put(radio)

    def _put(self, radio: str) -> None:
        """Radios that are likely to answer go first, and clients are served round-robin."""
        is_likely = self._fleet.get(radio) is not None and radio not in self._retries
        priority = Priority.INTERACTIVE if is_likely else Priority.BACKGROUND
        self._queue.put(radio, priority, self._payer(radio))
        self._queued.release()

    def hear(self, change: Change) -> None:
        radio, before, report = change.entry.radio, change.before, change.report
        if change.entry.link is None or change.radio.presence != Presence.ONLINE:
            return
        retry = self._retries.get(radio)
        has_restarted = report is not None and report.reason in _RESTART_REASONS
        if retry:
            retry.was_heard = True
            retry.ignored = 0 if has_restarted else retry.ignored
        if has_restarted or (report and before and before.presence == Presence.OFF):
            self._note_restart(radio)
        elif before is None or (retry and radio not in self._busy):
            self.wake([radio])

    async def sweep(self) -> None:
        """Finds triggers that have run out, and radios that lost theirs without saying so."""
        now_ms, now = clock.now_ms(), clock.monotonic()
        self._restarted = {radio: at for radio, at in self._restarted.items() if at > now}
        self._overdue = {radio: at for radio, at in self._overdue.items() if at > now}
        async for radio in paced(self._plans):
            plan = self._plans.get(radio)
            if plan is None or radio in self._retries or radio in self._busy:
                continue
            theirs = {key: held for key, held in plan.theirs.items() if not held.is_over(now_ms)}
            if len(theirs) < len(plan.theirs):
                self._plans.put(radio, replace(plan, theirs=theirs))
                self.wake([radio])
            if self._needs_recheck(plan, self._fleet.get(radio), now_ms):
                self.invalidate(radio)

    def _needs_recheck(self, plan: Plan, state: Radio | None, now_ms: int) -> bool:
        if plan.listed_ms is None or state is None:
            return False
        if now_ms - plan.listed_ms > self._settings.recheck_s * 1000:
            return True
        if state.presence == Presence.OFF or state.radio in self._overdue:
            return False
        # Check once for each silence, and at most hourly: the radio may only be limiting its rate.
        if state.reported_ms > plan.listed_ms and plan.is_overdue(state.reported_ms, now_ms):
            self._overdue[state.radio] = clock.monotonic() + _OVERDUE_PAUSE_S
            return True
        return False

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as workers:
                for _ in range(_WORKERS):
                    workers.create_task(self._work())
        finally:
            for radio in list(self._retries):
                self._forget_retry(radio)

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
            # Most radios need nothing, and there can be very many of them.
            await asyncio.sleep(0)

    async def _program(self, radio: str) -> None:
        for _ in range(_MOST_STEPS):
            self._invalidated.discard(radio)
            worked = await self._programmer.step(radio, self._payer(radio))
            if radio in self._invalidated:
                self.invalidate(radio)
            elif not worked:
                self._forget_retry(radio)
                return
        detail = f"Radio {radio} does not keep the triggers that it accepts."
        raise RequestError(502, "refused", detail)

    def _forget_retry(self, radio: str) -> None:
        retry = self._retries.pop(radio, None)
        if retry and retry.timer:
            retry.timer.cancel()

    def _note_failure(self, radio: str, error: RequestError) -> None:
        retry = self._retries.setdefault(radio, RetryState(error))
        # A traceback would keep the frames of the attempt alive, for each of many radios.
        retry.error = error.with_traceback(None)
        # The retry also covers whatever woke the radio meanwhile.
        self._woken.discard(radio)
        if error.code in _NOT_SENT:
            pause_s: float = _LAST_PROBE_S if error.code in _UNROUTABLE else _LINK_RETRY_S
            self._retry_in(radio, retry, pause_s)
            return
        retry.tried_at = clock.monotonic()
        retry.failures += 1
        retry.ignored += retry.was_heard
        retry.was_heard = False
        if error.code == "refused":
            retry.failures = max(retry.failures, self._settings.attempts)
        probes = retry.failures - self._settings.attempts
        if probes == 0:
            log.warning("The triggers of radio %s cannot be set. %s", radio, error.detail)
        pause_s = self._probes.pause_s(probes) if probes >= 0 else self._settings.answer_s
        self._retry_in(radio, retry, pause_s)

    def _retry_soon(self, radio: str, retry: RetryState) -> None:
        failures = retry.ignored if retry.was_heard else retry.failures
        is_at_once = retry.was_heard and not failures
        due = retry.tried_at + (0 if is_at_once else self._early_retries.pause_s(failures))
        if radio not in self._busy and (retry.timer is None or due < retry.timer.when()):
            self._retry_in(radio, retry, due - clock.monotonic())

    def _retry_in(self, radio: str, retry: RetryState, pause_s: float) -> None:
        if retry.timer:
            retry.timer.cancel()
        retry.timer = asyncio.get_running_loop().call_later(pause_s, self._enqueue, radio)
