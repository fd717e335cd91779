"""The fix that a radio has, and the one that it reports. A faulty radio's two can differ."""

import math
from dataclasses import replace
from typing import NamedTuple

from .manners import Manners
from .movement import Fix, Track

_WILD_DEG = 2


class Reading(NamedTuple):
    fix: Fix
    taken_at: float
    is_repeat: bool = False
    """The radio has lost its fix, and this is the last one that it reported."""


class Positioning:
    def __init__(self, created_at: float) -> None:
        self._created_at = created_at
        self._last: Reading | None = None
        self._reported = 0

    def fix(self, track: Track, manners: Manners, now: float) -> Fix | None:
        if manners.fix_outage and manners.fix_outage.remaining_s(now - self._created_at):
            return None
        return track(self._taken_at(manners, now))

    def to_report(self, fix: Fix | None, manners: Manners, now: float) -> Reading | None:
        if fix is None:
            repeats = manners.repeats_fix or manners.no_fix_result
            return self._last._replace(is_repeat=True) if self._last and repeats else None
        self._last = Reading(fix, self._taken_at(manners, now))
        self._reported += 1
        if manners.wild_every and self._reported % manners.wild_every == 0:
            # Towards the equator, so that it never passes a pole.
            latitude = fix.latitude - math.copysign(_WILD_DEG, fix.latitude)
            return self._last._replace(fix=replace(fix, latitude=latitude))
        return self._last

    def _taken_at(self, manners: Manners, now: float) -> float:
        return now if manners.old_fix_s is None else self._created_at - manners.old_fix_s
