"""When a position is due at a given interval. It does no I/O and reads no clock."""

# A report that is due now may come a little early.
_EARLY_SHARE, _MOST_EARLY_MS = 0.1, 3000
# After a delay of this many intervals, nothing is made up for.
_OUTAGE_INTERVALS = 3


def next_due_ms(due_ms: float | None, every_ms: float, now_ms: float) -> float | None:
    """When the position after one that arrives now is due; `None` if this one is too early.

    A delay shortens the next wait by up to half, so that the average rate holds.
    """
    # A due time further off than one interval means that the clock was set back.
    if due_ms is None or due_ms > now_ms + every_ms:
        return now_ms + every_ms
    late_ms = now_ms - due_ms
    if late_ms < -min(every_ms * _EARLY_SHARE, _MOST_EARLY_MS):
        return None
    if late_ms > every_ms * _OUTAGE_INTERVALS:
        return now_ms + every_ms
    return now_ms + every_ms - min(max(late_ms, 0), every_ms / 2)
