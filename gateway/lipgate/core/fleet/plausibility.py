"""Which fix a fence goes by: not a last known one, and not a wild one until it is confirmed.

These functions are pure: they do no I/O, read no clock, and change none of their arguments.
"""

from typing import Any, NamedTuple

from lipgate.core.clock import from_ms, to_ms
from lipgate.model import Position
from lipgate.model.areas import is_near

_HOLD_MS = 120_000
_TOP_SPEED_M_S = 500 / 3.6
_MOST_M_PER_DEGREE = 111_700
# A radio's own time is cut to the second. A fix without any time counts as a current one.
_RESOLUTION_S, _USUAL_AGE_S = 1, 5


class Unconfirmed(NamedTuple):
    """The radio's last fix does not count for fences. They go by `confirmed`, an earlier one."""

    confirmed: Position | None
    held_since_ms: int | None = None
    """If the last fix is a wild one, when the first such fix since `confirmed` came."""

    def is_due(self, now_ms: int) -> bool:
        return self.held_since_ms is not None and has_waited(self.held_since_ms, now_ms)

    def pack(self) -> list[Any]:
        """Of the fix, it keeps only what fences and `is_reachable` need."""
        if (fix := self.confirmed) is None:
            return [self.held_since_ms]
        place = fix.longitude, fix.latitude, fix.accuracy_m, fix.detail.get("accuracy_above_m")
        return [self.held_since_ms, to_ms(fix.time), fix.time_source, fix.max_age_s, *place]

    @classmethod
    def unpack(cls, radio: str, packed: list[Any]) -> "Unconfirmed":
        held_since_ms, *fields = packed
        if not fields:
            return cls(None, held_since_ms)
        time_ms, time_source, max_age_s, longitude, latitude, accuracy_m, above_m = fields
        fix = Position(
            radio=radio,
            time=from_ms(time_ms),
            time_source=time_source,
            max_age_s=max_age_s,
            received_at=from_ms(time_ms),
            longitude=longitude,
            latitude=latitude,
            accuracy_m=accuracy_m,
            detail={"accuracy_above_m": above_m} if above_m else {},
        )
        return cls(fix, held_since_ms)


def has_waited(held_since_ms: int, now_ms: int) -> bool:
    """Whether a wild fix has waited long enough. Our clock may have been set back."""
    return abs(now_ms - held_since_ms) >= _HOLD_MS


def unconfirmed_after(
    fix: Position, last: Position | None, before: Unconfirmed | None, is_emergency: bool
) -> Unconfirmed | None:
    """The state once `fix` has replaced `last`. It is `None` if fences can go by `fix`."""
    confirmed, held_since_ms = before or (last, None)
    if fix.last_known:
        # A repeat of a wild fix does not confirm it. Another place takes it back.
        return Unconfirmed(confirmed, held_since_ms if last and fix.is_at(last) else None)
    if is_emergency or confirmed is None or is_reachable(confirmed, fix):
        return None
    now_ms = to_ms(fix.received_at)
    if before and last and (before.is_due(now_ms) or is_reachable(last, fix)):
        return None
    # The wait is not begun anew, or an aircraft would never cross a fence.
    return Unconfirmed(confirmed, held_since_ms or now_ms)


def is_reachable(start: Position, end: Position) -> bool:
    """Whether 500 km/h is enough, with the times and the accuracies read most generously."""
    unsure_s = _RESOLUTION_S if start.time_source == "radio" else start.max_age_s or _USUAL_AGE_S
    reach_m = (abs((end.time - start.time).total_seconds()) + unsure_s) * _TOP_SPEED_M_S
    x0, y0, x1, y1 = (
        start.longitude or 0,
        start.latitude or 0,
        end.longitude or 0,
        end.latitude or 0,
    )
    # This bound settles nearly every report, and spares it the true distance.
    if (abs(x1 - x0) + abs(y1 - y0)) * _MOST_M_PER_DEGREE <= reach_m:
        return True
    return is_near(x0, y0, x1, y1, reach_m + _accuracy_m(start) + _accuracy_m(end))


def _accuracy_m(fix: Position) -> float:
    return fix.accuracy_m or fix.detail.get("accuracy_above_m", 0)
