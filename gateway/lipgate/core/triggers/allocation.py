"""Sharing each link's polling budget between radios. It does no I/O and reads no clock."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

L = TypeVar("L", bound=Hashable)


@dataclass
class Allocation(Generic[L]):
    """Grants intervals first come, first served, and never exceeds a link's budget."""

    _budget: Callable[[L], float]
    intervals: dict[str, float] = field(default_factory=dict)
    loads: defaultdict[L, float] = field(default_factory=lambda: defaultdict(float))
    waiting: defaultdict[L, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    """For each link, the radios that did not get all that they asked for, oldest first."""
    _links: dict[str, L] = field(default_factory=dict)

    def request(self, radio: str, link: L, interval_s: float) -> bool:
        """Return whether the radio is now polled at least this often."""
        link = self._links.setdefault(radio, link)
        more = 1 / interval_s - 1 / self.intervals.get(radio, math.inf)
        if more > 0 and self.loads[link] + more > self._budget(link) + 1e-9:
            self.waiting[link][radio] = None
            return False
        if more > 0:
            self.intervals[radio] = interval_s
            self.loads[link] += more
        return True

    def release(self, radio: str) -> str | None:
        """Take back the radio's share. Returns the radio that has waited longest for that link."""
        if radio not in self._links:
            return None
        link = self._links.pop(radio)
        self.waiting[link].pop(radio, None)
        if (interval_s := self.intervals.pop(radio, None)) is None:
            return None
        self.loads[link] -= 1 / interval_s
        return next(iter(self.waiting[link]), None)
