"""Telling which of this node's messages another node has heard too, and committed first.

Each message that another node commits excuses one like it here, so a parked radio's next one still
counts. It is remembered while anything as old waits here, which in an outage can be for long.
"""

from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass

from lipgate.core.clock import now_ms

from .entries import Entry

_MOST_REMEMBERED = 100_000
# What is dated further ahead is from before the clock was set back.
_MOST_AHEAD_MS = 60_000


@dataclass(slots=True, eq=False)
class _Heard:
    key: Hashable
    at_ms: int


def _key(entry: Entry) -> Hashable:
    return entry.radio, entry.pdu or entry.data


class Copies:
    def __init__(self, window_s: float) -> None:
        self._window_ms = round(window_s * 1000)
        self._since_ms = 0
        self._by_age: deque[_Heard] = deque()
        self._unmatched: dict[Hashable, list[_Heard]] = {}

    def keep_for(self, oldest_ms: int) -> None:
        """No message that is yet to be judged was received before then."""
        self._since_ms, until_ms = oldest_ms - self._window_ms, now_ms() + _MOST_AHEAD_MS
        while self._by_age and not self._since_ms <= self._by_age[0].at_ms <= until_ms:
            self._drop(self._by_age.popleft())

    def note(self, entry: Entry) -> None:
        """Another node has committed it. When memory is short, the oldest are the most use."""
        is_wanted = self._window_ms and entry.link and entry.received_ms >= self._since_ms
        if is_wanted and len(self._by_age) < _MOST_REMEMBERED:
            heard = _Heard(_key(entry), entry.received_ms)
            self._by_age.append(heard)
            self._unmatched.setdefault(heard.key, []).append(heard)

    def match(self, entry: Entry) -> bool:
        if entry.link and self._unmatched:
            for heard in self._unmatched.get(_key(entry), ()):
                if heard.at_ms >= entry.received_ms - self._window_ms:
                    self._drop(heard)
                    return True
        return False

    def _drop(self, heard: _Heard) -> None:
        alike = self._unmatched.get(heard.key, [])
        if heard in alike:
            alike.remove(heard)
            if not alike:
                del self._unmatched[heard.key]
