from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass

from lipgate.core.clock import now_ms
from lipgate.core.journal.entries import Entry

_MOST_REMEMBERED = 100_000
# An entry that is dated further ahead than this was written before the clock was set back.
_MOST_AHEAD_MS = 60_000


@dataclass(slots=True, eq=False)
class _Committed:
    key: Hashable
    at_ms: int
    link: str | None


def _key(entry: Entry) -> Hashable:
    return entry.radio, entry.pdu or entry.data


class CrossNodeDeduplicator:
    """Each message that another node commits cancels one equal message that waits here.

    So a parked radio's next, identical report still counts. A committed message is remembered
    while any message as old waits here, which in an outage can be for long.
    """

    def __init__(self, window_s: float) -> None:
        self._window_ms = round(window_s * 1000)
        self._since_ms = 0
        self._by_age: deque[_Committed] = deque()
        self._unmatched: dict[Hashable, list[_Committed]] = {}

    def forget_before(self, oldest_ms: int) -> None:
        """`oldest_ms` is when the oldest message that still waits here was received."""
        self._since_ms, until_ms = oldest_ms - self._window_ms, now_ms() + _MOST_AHEAD_MS
        while self._by_age and not self._since_ms <= self._by_age[0].at_ms <= until_ms:
            self._drop(self._by_age.popleft())

    def note(self, entry: Entry) -> None:
        """Remember another node's entry. At the limit the oldest are kept: they match first."""
        is_wanted = self._window_ms and entry.link and entry.received_ms >= self._since_ms
        if is_wanted and len(self._by_age) < _MOST_REMEMBERED:
            committed = _Committed(_key(entry), entry.received_ms, entry.link)
            self._by_age.append(committed)
            self._unmatched.setdefault(committed.key, []).append(committed)

    def match(self, entry: Entry) -> bool:
        if entry.link and self._unmatched:
            for committed in self._unmatched.get(_key(entry), ()):
                if self._is_copy(entry, committed):
                    self._drop(committed)
                    return True
        return False

    def _is_copy(self, entry: Entry, committed: _Committed) -> bool:
        after_ms = committed.at_ms - entry.received_ms
        if entry.timing:
            # It may be old, and an equal message in the same log is another message.
            return abs(after_ms) <= self._window_ms and committed.link != entry.link
        return after_ms >= -self._window_ms

    def _drop(self, committed: _Committed) -> None:
        same = self._unmatched.get(committed.key, [])
        if committed in same:
            same.remove(committed)
            if not same:
                del self._unmatched[committed.key]
