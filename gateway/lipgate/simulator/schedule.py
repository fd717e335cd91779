"""When a triggered report is due, and which trigger it names (5.3.11, 5.3.20, annex A)."""

import math
from collections.abc import Callable

from .movement import Fix, is_within
from .settings import Settings
from .triggers import PERIODIC, WATCHING, Held, Rank, Type

Locate = Callable[[], Fix | None]

_FIX_EVERY_S = 1


class Schedule:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._reported_at = -math.inf
        self._reported_fix: Fix | None = None
        self._quiet_from = -math.inf
        self._needs_fix = False

    def reported(self, fix: Fix | None, now: float, *, is_beacon: bool) -> None:
        """Any report restarts interval and distance (annex A, rule 3)."""
        self._reported_at, self._reported_fix = now, fix or self._reported_fix
        self._needs_fix = True
        # A quick beacon must not hold back every other report for ever.
        if not is_beacon:
            self._quiet_from = now
            for held in self._settings.active(now):
                held.due &= held.trigger.type not in PERIODIC

    def choose(self, locate: Locate, now: float) -> Held | None:
        """The trigger to report now. Other due triggers stay due (annex A, rule 4)."""
        basic, active = self._settings.basic, self._settings.active(now)
        self._needs_fix = False
        for held in active:
            if held.trigger.type in WATCHING:
                held.watch(self._fix(locate), now)
        if now < self._quiet_from + self._settings.min_interval_s:
            active = [held for held in active if held.rank(basic) <= Rank.FOREGROUND_2]
        return min(
            (held for held in active if held.due or self._is_exceeded(held, locate, now)),
            # An event's report serves the interval and the distance too (5.3.11).
            key=lambda held: (held.rank(basic), held.trigger.type in PERIODIC),
            default=None,
        )

    def next_moment(self, now: float) -> float:
        """The next time at which `choose` can find something, unless a request or event comes."""
        settings = self._settings
        moments = [
            now + _FIX_EVERY_S if self._needs_fix else None,
            self._quiet_from + settings.min_interval_s,
            settings.temporary.until,
            *settings.basic.window,
        ]
        for held in settings.held.values():
            moments += held.window
            if held.trigger.interval_s is not None:
                moments.append(self._reported_at + held.trigger.interval_s)
        return min((m for m in moments if m is not None and m > now), default=math.inf)

    def _is_exceeded(self, held: Held, locate: Locate, now: float) -> bool:
        trigger, control = held.trigger, self._settings.temporary
        least_m = control.min_distance_m or 0
        if trigger.type == Type.MAX_INTERVAL and trigger.interval_s is not None:
            is_late = now >= self._reported_at + trigger.interval_s
            return is_late and (not least_m or self._has_moved(locate, least_m))
        if trigger.type == Type.MAX_DISTANCE and trigger.distance_m is not None:
            limit_m = trigger.distance_m * control.max_distance_factor
            return self._has_moved(locate, max(limit_m, least_m))
        return False

    def _has_moved(self, locate: Locate, metres: float) -> bool:
        fix, last = self._fix(locate), self._reported_fix
        if fix is None:
            return False
        return last is None or not is_within(fix, last.longitude, last.latitude, metres)

    def _fix(self, locate: Locate) -> Fix | None:
        self._needs_fix = True
        return locate()
