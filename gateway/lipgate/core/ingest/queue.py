from collections import deque
from collections.abc import Container, Iterator
from itertools import chain

from lipgate.core.fleet.fleet import Fleet
from lipgate.core.journal.entries import Entry
from lipgate.core.settings import Limits

from .decoders import Rejection

# Emergencies may exceed a limit by this factor.
_RESERVE = 1.1


class IngestQueue:
    """A first-in, first-out queue. A taken entry counts against the limits until `finish`."""

    def __init__(self, fleet: Fleet, limits: Limits) -> None:
        self._fleet = fleet
        self._limits = limits
        self._taken: list[Entry] = []
        self._waiting: deque[Entry] = deque()
        self._new_radios: set[str] = set()
        self.added = self.finished = 0

    def __iter__(self) -> Iterator[Entry]:
        return chain(self._taken, self._waiting)

    @property
    def backlog(self) -> int:
        return self.added - self.finished

    def refusal(self, entry: Entry) -> Rejection | None:
        most = self._limits.pending_messages
        if self.backlog >= most and (not entry.is_emergency or self.backlog > most * _RESERVE):
            return Rejection("overload", "limits.pending_messages wait for the disk already")
        most, size = self._limits.radios, len(self._fleet) + len(self._new_radios)
        if size < most or self._fleet.get(entry.radio) or entry.radio in self._new_radios:
            return None
        if not entry.is_emergency or size > most * _RESERVE:
            return Rejection("too_many_radios", "the fleet has reached limits.radios")
        return None

    def add(self, entry: Entry) -> None:
        self._waiting.append(entry)
        if self._fleet.get(entry.radio) is None:
            self._new_radios.add(entry.radio)
        self.added += 1

    def take(self, most: int) -> list[Entry]:
        taken = [self._waiting.popleft() for _ in range(min(most, len(self._waiting)))]
        self._taken += taken
        return taken

    def take_of(self, radios: Container[str]) -> list[Entry]:
        taken = [entry for entry in self._waiting if entry.radio in radios]
        self._waiting = deque(entry for entry in self._waiting if entry.radio not in radios)
        self._taken += taken
        return taken

    def finish(self) -> int:
        """All that was taken is committed. Returns how many entries that is."""
        taken, self._taken = self._taken, []
        self.finished += len(taken)
        self._new_radios.difference_update(entry.radio for entry in taken)
        return len(taken)
