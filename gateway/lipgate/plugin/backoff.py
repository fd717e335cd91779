"""Exponential back-off. It does no I/O and reads no clock."""

from dataclasses import dataclass, field

# More doublings than this would overflow a float sooner or later.
_MOST_DOUBLINGS = 64


@dataclass
class Backoff:
    """Pauses that start at `first_s`, and double with each failure up to `longest_s`."""

    first_s: float
    longest_s: float
    _failures: int = field(default=0, init=False)

    def pause_s(self, doublings: int) -> float:
        """The pause for a caller that counts its failures itself."""
        return float(min(self.first_s * 2 ** min(doublings, _MOST_DOUBLINGS), self.longest_s))

    def next_s(self) -> float:
        """Count one failure, and return the pause that follows it."""
        self._failures += 1
        return self.pause_s(self._failures - 1)

    def reset(self) -> None:
        self._failures = 0
