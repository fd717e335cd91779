"""Learning how far a radio's clock is from ours. It does no I/O and reads no clock.

A report's skew is its own time less the time of its reception. That is the clock's offset, less
the fix's age and the delay on the way. So the offset is at least the greatest skew, and a skew
that stays the same while the times advance is the offset.
"""

from itertools import pairwise
from typing import Any, NamedTuple

JITTER_S = 30
"""How much the age of a current fix and its delay may vary from one report to the next."""
USUAL_DELAY_S = 15

_REPORTS_TO_LEARN = 3
# Buffered reports arrive faster than they were made. This share of the interval tells them apart.
_JITTER_SHARE = 1 / 3
_ZONE_STEP_S, _HOUR_S = 900, 3600


class Sample(NamedTuple):
    """A fix's time by the radio's clock, and its reception by ours, in Unix seconds."""

    own_s: int
    received_s: float

    @property
    def skew_s(self) -> float:
        return self.own_s - self.received_s

    def is_in_step_with(self, earlier: "Sample") -> bool:
        own_s, received_s = self.own_s - earlier.own_s, self.received_s - earlier.received_s
        jitter_s = min(max(own_s, received_s) * _JITTER_SHARE, JITTER_S)
        return own_s > 0 and abs(own_s - received_s) <= jitter_s

    @property
    def looks_like_local_time(self) -> bool:
        """Whether it is behind by just as much as a time zone of the Americas is."""
        zone_s = _zone_near(self.skew_s)
        return zone_s is not None and -10 * _HOUR_S <= zone_s <= -3 * _HOUR_S and zone_s % 1800 == 0


class RadioClock(NamedTuple):
    """What a radio's own times have shown. It is stored as a list, so new fields go last."""

    samples: tuple[Sample, ...]
    """The latest few, in the order of arrival. A repeated time is not among them."""
    newest_s: int
    """The greatest own time since the clock last jumped."""
    least_offset_s: float
    offset_s: int | None = None
    """Positive for a clock that is ahead."""
    place: tuple[float | None, float | None] | None = None
    """Where the last report with an own time was."""

    def pack(self) -> list[Any]:
        return [[tuple(each) for each in self.samples], *self[1:]]

    @classmethod
    def unpack(cls, packed: list[Any]) -> "RadioClock":
        samples, newest_s, least_offset_s, offset_s, place = packed
        samples = tuple(Sample(*each) for each in samples)
        return cls(samples, newest_s, least_offset_s, offset_s, place and tuple(place))

    def restarted(self, offset_s: int | None) -> "RadioClock":
        """The clock has jumped, so times from before the last sample say nothing about it."""
        last = self.samples[-1]
        return self._replace(newest_s=last.own_s, least_offset_s=last.skew_s, offset_s=offset_s)

    def has_run_since(self, since_s: float) -> bool:
        """Whether enough reports have come since then, and too slowly to be a buffer's burst."""
        first, last = self.samples[0], self.samples[-1]
        least_s = max((last.own_s - first.own_s) * (1 - _JITTER_SHARE), 2 * JITTER_S)
        return (
            len(self.samples) == _REPORTS_TO_LEARN
            and first.received_s > since_s
            and last.received_s - first.received_s >= least_s
        )


def observe(clock: RadioClock | None, sample: Sample) -> RadioClock:
    """The clock after one more fix. The caller leaves out last known fixes."""
    if clock is None:
        return RadioClock((sample,), sample.own_s, sample.skew_s)
    if sample.own_s == clock.samples[-1].own_s:
        return clock
    samples, known_s = (*clock.samples, sample)[-_REPORTS_TO_LEARN:], clock.offset_s
    newest_s, least_s = max(clock.newest_s, sample.own_s), max(clock.least_offset_s, sample.skew_s)
    clock = RadioClock(samples, newest_s, least_s, known_s, clock.place)
    found_s = _offset_of(samples)
    # A small difference is a change in the delay, and must not change the radio's state.
    if found_s is not None and (
        known_s is None or not -JITTER_S <= found_s - known_s <= USUAL_DELAY_S
    ):
        return clock.restarted(found_s)
    # One time far ahead must not make the right ones after it look late.
    is_right = [abs(each.skew_s - (known_s or 0)) <= JITTER_S for each in samples]
    if is_right == [True, False, True] and samples[1].own_s == newest_s > sample.own_s:
        return clock.restarted(known_s)
    return clock


def _offset_of(samples: tuple[Sample, ...]) -> int | None:
    if len(samples) < _REPORTS_TO_LEARN:
        return None
    if not all(later.is_in_step_with(earlier) for earlier, later in pairwise(samples)):
        return None
    skew_s = max(each.skew_s for each in samples)
    zone_s = _zone_near(skew_s)
    return round(skew_s) if zone_s is None else zone_s


def _zone_near(skew_s: float) -> int | None:
    """A clock that is set by satellite is off by exactly its time zone, and the rest is delay."""
    zone_s = round(skew_s / _ZONE_STEP_S) * _ZONE_STEP_S
    return zone_s if -USUAL_DELAY_S <= skew_s - zone_s <= 1 else None
