from collections import deque
from collections.abc import Iterator
from itertools import chain

from lipgate.core.fleet.fleet import Fleet
from lipgate.core.journal.entries import Entry, Kind
from lipgate.core.settings import Limits

from .decoders import Rejection

# Emergencies may exceed a limit by this factor.
_RESERVE = 1.1
# Overtaking so few would save an emergency no time, so they keep the order of their arrival.
_FEW = 16
_ABOUT_EMERGENCY = frozenset({Kind.CLEAR_EMERGENCY, Kind.ACKNOWLEDGE_EMERGENCY})


def _is_urgent(entry: Entry) -> bool:
    return entry.is_emergency or entry.kind in _ABOUT_EMERGENCY


class IngestQueue:
    """The entries that wait for the store. A taken entry counts against the limits until `finish`.

    Each radio's entries keep their order. An emergency or its clearing goes ahead of other radios'
    entries, and takes its own radio's waiting entries with it.
    """

    def __init__(self, fleet: Fleet, limits: Limits) -> None:
        self._fleet = fleet
        self._limits = limits
        self._taken: list[Entry] = []
        self._urgent: dict[str, deque[Entry]] = {}
        self._waiting: deque[Entry] = deque()
        self._to_promote: set[str] = set()
        self._taken_early: set[str] = set()
        self._new_radios: set[str] = set()
        self.backlog = 0
        self.emergencies: dict[str, Entry] = {}
        """Each radio's latest emergency message that is not committed yet."""

    def __iter__(self) -> Iterator[Entry]:
        return chain(self._taken, *self._urgent.values(), self._waiting)

    @property
    def has_urgent(self) -> bool:
        return bool(self._urgent or self._to_promote)

    @property
    def is_long(self) -> bool:
        return self.backlog > _FEW

    def oldest_ms(self) -> int | None:
        """When the oldest message from a link was received."""
        parts = (self._taken, *self._urgent.values(), self._waiting)
        firsts = (next((each for each in part if each.link), None) for part in parts)
        return min((each.received_ms for each in chain(self._taken, firsts) if each), default=None)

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
        if self._fleet.get(entry.radio) is None:
            self._new_radios.add(entry.radio)
        if entry.is_emergency:
            self.emergencies[entry.radio] = entry
        if _is_urgent(entry):
            self._to_promote.add(entry.radio)
        self._waiting.append(entry)
        self.backlog += 1

    def take(self, *, only_urgent: bool = False) -> Iterator[Entry]:
        """Take entries one at a time, for as long as the caller goes on asking."""
        if only_urgent or self.is_long:
            self._promote(self._to_promote)
            self._to_promote = set()
        # The shortest go first, so that one radio's long backlog delays no other's emergency.
        for radio, entries in sorted(self._urgent.items(), key=lambda item: len(item[1])):
            self._taken_early.add(radio)
            while entries:
                self._taken.append(entries.popleft())
                if not entries:
                    del self._urgent[radio]
                yield self._taken[-1]
        while self._waiting and not only_urgent:
            self._taken.append(entry := self._waiting.popleft())
            if not self._waiting:
                self._to_promote.clear()
            yield entry

    def _promote(self, radios: set[str]) -> None:
        if radios:
            for entry in [each for each in self._waiting if each.radio in radios]:
                self._urgent.setdefault(entry.radio, deque()).append(entry)
            self._waiting = deque([each for each in self._waiting if each.radio not in radios])

    def put_back(self, entries: list[Entry]) -> None:
        """Return these taken entries to the front, after a commit that failed."""
        returned = set(map(id, entries))
        self._taken = [each for each in self._taken if id(each) not in returned]
        self._to_promote.update(each.radio for each in entries if _is_urgent(each))
        promoted, self._urgent = self._urgent, {}
        self._waiting.extendleft(reversed([*entries, *chain(*promoted.values())]))
        self._promote({*promoted, *self._taken_early})

    def finish(self) -> list[Entry]:
        """All that was taken is committed. Returns those entries."""
        taken, self._taken = self._taken, []
        self.backlog -= len(taken)
        self._taken_early.clear()
        self._new_radios.difference_update(entry.radio for entry in taken)
        for entry in taken if self.emergencies else ():
            if self.emergencies.get(entry.radio) is entry:
                del self.emergencies[entry.radio]
        return taken
