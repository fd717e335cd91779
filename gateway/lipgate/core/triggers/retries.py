"""When a radio that could not be programmed is tried again."""

import asyncio
import logging
from collections.abc import Callable
from dataclasses import dataclass

from lipgate.core import clock
from lipgate.core.settings import AirSettings
from lipgate.model import RequestError
from lipgate.plugin import Backoff, paced

from .abilities import Setback
from .plan_store import PlanStore
from .programmer import TEMPORARY_FAILURES

log = logging.getLogger(__name__)

_LONGEST_PAUSE_S, _LINK_RETRY_S = 86_400, 15
# A refusal counts as so many more failures, which makes the first pause 20 minutes by default.
_REFUSAL_FAILURES = 6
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
class Retries:
    """After `air.attempts`, the pauses grow, up to a day.

    A silent radio is tried as soon as it is heard. The back-off of one that is heard, and still
    refuses or ignores the requests, is stored.
    """

    _settings: AirSettings
    _plans: PlanStore
    _retry: Callable[[str], None]

    def __post_init__(self) -> None:
        self._backoff = Backoff(self._settings.answer_s, _LONGEST_PAUSE_S)
        self._states: dict[str, RetryState] = {}

    def get(self, radio: str) -> RetryState | None:
        return self._states.get(radio)

    def get_or_restore(self, radio: str) -> RetryState | None:
        plan = None if radio in self._states else self._plans.get(radio)
        if plan and (stored := plan.abilities.setback):
            error = RequestError(502, stored.code, stored.detail)
            tried_at = clock.monotonic() - max(clock.now_ms() - stored.tried_ms, 0) / 1000
            self._states[radio] = RetryState(error, tried_at, stored.failures, stored.ignored)
        return self._states.get(radio)

    def problem(self, radio: str) -> RequestError | None:
        """Why the radio cannot be programmed. Timeouts count only after `air.attempts`."""
        state = self.get(radio)
        is_early = state and state.failures < self._settings.attempts
        if state is None or (is_early and state.error.code in ("timeout", "expired")):
            return None
        return state.error

    def note_failure(self, radio: str, error: RequestError) -> None:
        state, attempts = self._states.setdefault(radio, RetryState(error)), self._settings.attempts
        # A traceback would keep the frames of the attempt alive, for each of many radios.
        state.error = error.with_traceback(None)
        if error.code in _NOT_SENT:
            self.retry_in(radio, _LONGEST_PAUSE_S if error.code in _UNROUTABLE else _LINK_RETRY_S)
            return
        was_early = state.failures < attempts
        state.tried_at = clock.monotonic()
        state.failures += 1
        state.ignored += state.was_heard
        state.was_heard = False
        if error.code == "refused" and error.extra.get("result_code") not in TEMPORARY_FAILURES:
            state.failures = state.ignored = max(state.failures, attempts + _REFUSAL_FAILURES)
        if was_early and state.failures >= attempts:
            log.warning("The triggers of radio %s cannot be set. %s", radio, error.detail)
        if state.ignored >= attempts:
            counts = state.failures, state.ignored, clock.now_ms()
            self._plans.learn(radio, setback=Setback(error.code, error.detail, *counts))
        self.retry_in(radio, max(self._pause_s(state.ignored), self._silent_pause_s(state)))

    def _pause_s(self, failures: int) -> float:
        return self._backoff.pause_s(max(failures - self._settings.attempts + 1, 0))

    def _silent_pause_s(self, state: RetryState) -> float:
        """It grows faster, because a poll or a report is likely to find the radio first."""
        silences = state.failures - state.ignored
        return self._backoff.pause_s(2 * max(silences - self._settings.attempts + 1, 0))

    def retry_soon(self, radio: str, state: RetryState) -> None:
        """Something has happened that may let the radio be programmed."""
        failures = state.ignored if state.was_heard else state.failures
        is_at_once = state.was_heard and not failures
        due = state.tried_at + (0 if is_at_once else self._pause_s(failures))
        if state.timer is None or due < state.timer.when():
            self.retry_in(radio, due - clock.monotonic())

    def retry_in(self, radio: str, pause_s: float) -> None:
        state = self._states[radio]
        if state.timer:
            state.timer.cancel()
        state.timer = asyncio.get_running_loop().call_later(pause_s, self._retry, radio)

    async def link_is_up(self) -> None:
        async for radio in paced(list(self._states)):
            if (state := self._states.get(radio)) and state.error.code in _NOT_SENT:
                self.retry_in(radio, 0)

    def forget(self, radio: str, *, is_programmed: bool) -> None:
        state, plan = self._states.pop(radio, None), self._plans.get(radio)
        if state and state.timer:
            state.timer.cancel()
        if is_programmed and plan and plan.abilities.setback:
            self._plans.learn(radio, setback=None)

    def clear(self) -> None:
        for radio in list(self._states):
            self.forget(radio, is_programmed=False)
