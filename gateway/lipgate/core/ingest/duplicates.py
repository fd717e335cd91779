"""Telling a second link's copy of a message from a parked radio's next, identical one."""

from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass

_MOST_REMEMBERED = 100_000


@dataclass(slots=True)
class _Transmission:
    key: Hashable
    at: float
    links: set[str]


class Duplicates:
    """Finds copies within a time window. A repeat on the same link is a new message."""

    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._by_age: deque[_Transmission] = deque()
        self._by_key: dict[Hashable, deque[_Transmission]] = {}

    def is_copy(self, key: Hashable, link: str, now: float) -> bool:
        self._forget(now - self._window_s)
        earlier = self._by_key.setdefault(key, deque())
        # Find the oldest transmission that this link has not brought. Links keep the order.
        lacking = None
        for heard in reversed(earlier):
            if link in heard.links:
                break
            lacking = heard
        if lacking:
            lacking.links.add(link)
            return True
        heard = _Transmission(key, now, {link})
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
