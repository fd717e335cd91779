"""Telling a second link's copy of a message from a parked radio's next, identical one."""

from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass

_MOST_REMEMBERED = 100_000


@dataclass(slots=True)
class _Heard:
    key: Hashable
    at: float
    links: set[str]


class Duplicates:
    """A link brings each transmission once, so only another link can bring a copy."""

    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._by_age: deque[_Heard] = deque()
        self._by_key: dict[Hashable, deque[_Heard]] = {}

    def is_copy(self, key: Hashable, link: str, now: float) -> bool:
        self._forget(now - self._window_s)
        earlier = self._by_key.setdefault(key, deque())
        # Each link is matched in order, so those that it lacks are the newest.
        lacking = None
        for heard in reversed(earlier):
            if link in heard.links:
                break
            lacking = heard
        if lacking:
            lacking.links.add(link)
            return True
        heard = _Heard(key, now, {link})
        earlier.append(heard)
        self._by_age.append(heard)
        return False

    def _forget(self, before: float) -> None:
        while self._by_age and (
            self._by_age[0].at < before or len(self._by_age) > _MOST_REMEMBERED
        ):
            key = self._by_age.popleft().key
            self._by_key[key].popleft()
            if not self._by_key[key]:
                del self._by_key[key]
