"""How long to wait before the next attempt. No clock."""

_MOST_DOUBLINGS = 5


class Backoff:
    def __init__(self, first_s: float) -> None:
        self._first_s = first_s
        self._doublings = 0

    def next_s(self) -> float:
        pause_s: float = self._first_s * 2**self._doublings
        self._doublings = min(self._doublings + 1, _MOST_DOUBLINGS)
        return pause_s

    def reset(self) -> None:
        self._doublings = 0
