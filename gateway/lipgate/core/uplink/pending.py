"""The entries that wait for the disk, and the limits on them."""

from collections import deque
from collections.abc import Container, Iterator, Sequence

from lipgate.core.settings import Limits

from .entries import Entry
from .fleet import Fleet

# How far emergencies may go beyond a limit.
_RESERVE = 1.1


class Pending:
    """An entry that was taken counts until it is finished."""

    def __init__(self, fleet: Fleet, limits: Limits) -> None:
        self._fleet = fleet
        self._limits = limits
        self._queue: deque[Entry] = deque()
        self._new_radios: set[str] = set()
        self.added = self.finished = 0

    def __iter__(self) -> Iterator[Entry]:
        return iter(self._queue)

    @property
    def backlog(self) -> int:
        return self.added - self.finished

    def refusal(self, entry: Entry) -> tuple[str, str] | None:
        """The code and cause, if the entry is past a limit."""
        most = self._limits.pending_messages
        if self.backlog >= most and (not entry.is_emergency or self.backlog > most * _RESERVE):
            return "overload", "limits.pending_messages wait for the disk already"
        most, size = self._limits.radios, len(self._fleet) + len(self._new_radios)
        if size < most or self._fleet.get(entry.radio) or entry.radio in self._new_radios:
            return None
        if not entry.is_emergency or size > most * _RESERVE:
            return "too_many_radios", "the fleet has reached limits.radios"
        return None

    def add(self, entry: Entry) -> None:
        self._queue.append(entry)
        if self._fleet.get(entry.radio) is None:
            self._new_radios.add(entry.radio)
        self.added += 1

    def take(self, most: int) -> list[Entry]:
        return [self._queue.popleft() for _ in range(min(most, len(self._queue)))]

    def take_of(self, radios: Container[str]) -> list[Entry]:
        taken = [entry for entry in self._queue if entry.radio in radios]
        self._queue = deque(entry for entry in self._queue if entry.radio not in radios)
        return taken

    def finish(self, entries: Sequence[Entry]) -> None:
        self.finished += len(entries)
        self._new_radios.difference_update(entry.radio for entry in entries)
