"""When each radio is programmed: after a change, when it may have lost something, and on failure
again, ever more rarely."""

import asyncio
import logging
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from lipgate import lip
from lipgate.core import clock
from lipgate.core.air.airtime import AirtimeQueue, Priority
from lipgate.core.settings import AirSettings
from lipgate.core.uplink.fleet import Fleet, Radio
from lipgate.core.uplink.rules import Step
from lipgate.model import Presence, RequestError
from lipgate.store import StoreError

from .plan import Plan
from .plans import Plans
from .programmer import Programmer

log = logging.getLogger(__name__)

# Enough to keep a link busy while some radios are silent, and too few to fill its queue.
_WORKERS = 32
_MOST_STEPS = 20
_FIRST_PROBE_S, _LAST_PROBE_S, _LINK_TROUBLE_S = 900, 86_400, 15
_RESTART_PAUSE_S, _OVERDUE_PAUSE_S = 60, 3600
_FRESH_START = (lip.Reason.POWER_ON, lip.Reason.CONFIGURATION_REQUEST)
# Failures that used no airtime, and say nothing of the radio.
_NOT_SENT = ("expired", "queue_full", "link_down", "no_route", "store_failing")


@dataclass
class Trouble:
    """`ignored` counts failures since which the radio had been heard: it is there, but deaf."""

    error: RequestError
    tried_at: float = 0
    failures: int = 0
    ignored: int = 0
    was_heard: bool = False
    timer: asyncio.TimerHandle | None = None


class Reconciler:
    def __init__(
        self,
        settings: AirSettings,
        fleet: Fleet,
        plans: Plans,
        programmer: Programmer,
        client_of: Callable[[str], str],
    ) -> None:
        self._settings = settings
        self._fleet = fleet
        self._plans = plans
        self._programmer = programmer
        self._client_of = client_of
        self._queue: AirtimeQueue[str] = AirtimeQueue(sys.maxsize)
        self._queued = asyncio.Semaphore(0)
        self._restarted: dict[str, float] = {}
        self._overdue: dict[str, float] = {}
        self._woken: set[str] = set()
        self._busy: set[str] = set()
        self._doubted: set[str] = set()
        self._troubles: dict[str, Trouble] = {}

    def problem(self, radio: str) -> RequestError | None:
        """Why the radio cannot be programmed, unless it is only a first miss or two."""
        trouble = self._troubles.get(radio)
        is_early = trouble and trouble.failures < self._settings.attempts
        if trouble is None or (is_early and trouble.error.code in ("timeout", "expired")):
            return None
        return trouble.error

    def wake(self, radios: Iterable[str]) -> None:
        """A radio in trouble keeps its pace, or every new subscription would be a retry."""
        for radio in radios:
            if radio in self._troubles:
                self._retry_soon(radio, self._troubles[radio])
            else:
                self._enqueue(radio)

    def doubt(self, radio: str, after_s: float = 0) -> None:
        """The radio may hold something other than its plan says."""
        if self._plans.get(radio):
            self._plans.edit(radio).listed_ms = None
        if radio in self._busy:  # a list that is on its way may be from before
            self._doubted.add(radio)
        if after_s:
            asyncio.get_running_loop().call_later(after_s, self.wake, [radio])
        else:
            self.wake([radio])

    def link_is_up(self) -> None:
        for radio, trouble in self._troubles.items():
            if trouble.error.code in _NOT_SENT:
                self._retry_in(radio, trouble, 0)

    def commanded(self, radio: str, *, is_certain: bool) -> None:
        """A client has told the radio something itself."""
        if is_certain and radio not in self._busy:
            self.wake([radio])
        else:
            self.doubt(radio)

    def _start_afresh(self, radio: str) -> None:
        """One that restarts over and over is read once a minute."""
        now, next_at = clock.monotonic(), self._restarted.get(radio, 0)
        if self._plans.get(radio) is None:
            self.doubt(radio)
        elif next_at - _RESTART_PAUSE_S <= now:
            self._plans.edit(radio).declined.clear()
            self._restarted[radio] = max(now, next_at) + _RESTART_PAUSE_S
            self.doubt(radio, after_s=max(next_at - now, 0))

    def _enqueue(self, radio: str) -> None:
        if radio not in self._woken:
            self._woken.add(radio)
            if radio not in self._busy:
                self._put(radio)

    def _put(self, radio: str) -> None:
        """Clients take turns, and radios that are likely to answer go first."""
        is_likely = self._fleet.get(radio) is not None and radio not in self._troubles
        priority = Priority.INTERACTIVE if is_likely else Priority.BACKGROUND
        self._queue.put(radio, priority, self._client_of(radio))
        self._queued.release()

    def hear(self, step: Step) -> None:
        change = step.change
        radio, before, report = change.entry.radio, change.before, change.report
        if change.entry.link is None or change.radio.presence != Presence.ONLINE:
            return
        trouble = self._troubles.get(radio)
        starts_afresh = report is not None and report.reason in _FRESH_START
        if trouble:
            trouble.was_heard = True
            trouble.ignored = 0 if starts_afresh else trouble.ignored
        if starts_afresh or (report and before and before.presence == Presence.OFF):
            self._start_afresh(radio)
        elif before is None or (trouble and radio not in self._busy):
            self.wake([radio])

    def sweep(self) -> None:
        """Finds triggers that have run out, and radios that lost theirs without saying so."""
        now_ms, now = clock.now_ms(), clock.monotonic()
        self._restarted = {radio: at for radio, at in self._restarted.items() if at > now}
        self._overdue = {radio: at for radio, at in self._overdue.items() if at > now}
        for radio in self._plans:
            plan = self._plans.get(radio)
            if plan is None or radio in self._troubles or radio in self._busy:
                continue
            if over := [key for key, held in plan.theirs.items() if held.is_over(now_ms)]:
                for key in over:
                    del self._plans.edit(radio).theirs[key]
                self.wake([radio])
            if self._is_in_doubt(plan, self._fleet.get(radio), now_ms):
                self.doubt(radio)

    def _is_in_doubt(self, plan: Plan, state: Radio | None, now_ms: int) -> bool:
        if plan.listed_ms is None or state is None:
            return False
        if now_ms - plan.listed_ms > self._settings.recheck_s * 1000:
            return True
        if state.presence == Presence.OFF or state.radio in self._overdue:
            return False
        # Once for each silence, and once an hour: its triggers may be fine, and held back.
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
            for radio in list(self._troubles):
                self._forget_trouble(radio)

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
                # Also when the lead is lost, or no later term could wake this radio.
                if radio in self._woken:
                    self._put(radio)
            # Most radios need nothing, and there can be very many of them.
            await asyncio.sleep(0)

    async def _program(self, radio: str) -> None:
        for _ in range(_MOST_STEPS):
            self._doubted.discard(radio)
            worked = await self._programmer.step(radio, self._client_of(radio))
            if radio in self._doubted:
                self.doubt(radio)
            elif not worked:
                self._forget_trouble(radio)
                return
        detail = f"Radio {radio} does not keep the triggers that it accepts."
        raise RequestError(502, "refused", detail)

    def _forget_trouble(self, radio: str) -> None:
        trouble = self._troubles.pop(radio, None)
        if trouble and trouble.timer:
            trouble.timer.cancel()

    def _note_failure(self, radio: str, error: RequestError) -> None:
        trouble = self._troubles.setdefault(radio, Trouble(error))
        trouble.error = error
        # What woke it meanwhile is covered by the retry.
        self._woken.discard(radio)
        if error.code in _NOT_SENT:
            self._retry_in(radio, trouble, _LINK_TROUBLE_S)
            return
        trouble.tried_at = clock.monotonic()
        trouble.failures += 1
        trouble.ignored += trouble.was_heard
        trouble.was_heard = False
        if error.code == "refused":
            trouble.failures = max(trouble.failures, self._settings.attempts)
        probes = trouble.failures - self._settings.attempts
        if probes == 0:
            log.warning("The triggers of radio %s cannot be set. %s", radio, error.detail)
        pause_s = _doubling(_FIRST_PROBE_S, probes) if probes >= 0 else self._settings.answer_s
        self._retry_in(radio, trouble, pause_s)

    def _retry_soon(self, radio: str, trouble: Trouble) -> None:
        answer_s = self._settings.answer_s
        if trouble.was_heard:
            hold_s = _doubling(answer_s, trouble.ignored) if trouble.ignored else 0
        else:
            hold_s = _doubling(answer_s, trouble.failures)
        due = trouble.tried_at + hold_s
        if radio not in self._busy and (trouble.timer is None or due < trouble.timer.when()):
            self._retry_in(radio, trouble, due - clock.monotonic())

    def _retry_in(self, radio: str, trouble: Trouble, pause_s: float) -> None:
        if trouble.timer:
            trouble.timer.cancel()
        trouble.timer = asyncio.get_running_loop().call_later(pause_s, self._enqueue, radio)


def _doubling(first_s: float, times: int) -> float:
    return float(min(first_s * 2 ** min(times, 30), _LAST_PROBE_S))
