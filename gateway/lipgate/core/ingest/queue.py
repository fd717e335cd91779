from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain, islice

from lipgate.core.fleet.fleet import Fleet
from lipgate.core.journal.entries import Entry, Kind
from lipgate.core.settings import Limits

from .decoders import Rejection
from .pages import Page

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
    entries, and takes its own radio's waiting entries with it. Pages wait apart, in their order.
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
        self._pages_taken = 0
        self.pages: deque[Page] = deque()
        self.backlog = 0
        self.paged = 0
        """The part of the backlog that is in pages, which their links can read again."""
        self.emergencies: dict[str, Entry] = {}
        """Each radio's latest emergency message that is not committed yet."""

    def __iter__(self) -> Iterator[Entry]:
        paged = (page.entries for page in self.pages)
        return chain(self._taken, *self._urgent.values(), self._waiting, *paged)

    @property
    def has_urgent(self) -> bool:
        return bool(self._urgent or self._to_promote)

    @property
    def is_long(self) -> bool:
        return self.backlog > _FEW

    def oldest_ms(self) -> int | None:
        """When the oldest message was received, of those that the gateway has dated itself."""
        parts = (self._taken, *self._urgent.values(), self._waiting)
        firsts = (next((e for e in part if e.link and not e.timing), None) for part in parts)
        found = (each for each in chain(self._taken, firsts) if each and not each.timing)
        return min((each.received_ms for each in found), default=None)

    def refusal(self, entry: Entry) -> Rejection | None:
        most, count = self._limits.pending_messages, self.backlog - self.paged
        if count >= most and (not entry.is_emergency or count > most * _RESERVE):
            return Rejection("overload", "limits.pending_messages wait for the disk already")
        return self.fleet_refusal(entry)

    def fleet_refusal(self, entry: Entry) -> Rejection | None:
        most, size = self._limits.radios, len(self._fleet) + len(self._new_radios)
        if size < most or self._fleet.get(entry.radio) or entry.radio in self._new_radios:
            return None
        if not entry.is_emergency or size > most * _RESERVE:
            return Rejection("too_many_radios", "the fleet has reached limits.radios")
        return None

    def _remember(self, entry: Entry) -> None:
        if self._fleet.get(entry.radio) is None:
            self._new_radios.add(entry.radio)
        if entry.is_emergency:
            self.emergencies[entry.radio] = entry

    def _forget(self, entries: Sequence[Entry]) -> None:
        self._new_radios.difference_update(entry.radio for entry in entries)
        for entry in entries if self.emergencies else ():
            if self.emergencies.get(entry.radio) is entry:
                del self.emergencies[entry.radio]

    def add(self, entry: Entry) -> None:
        self._remember(entry)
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
        """Return these taken entries, and all pages, to the front, after a commit that failed."""
        self._pages_taken = 0
        returned, taken = set(map(id, entries)), set(map(id, self._taken))
        entries = [each for each in entries if id(each) in taken]
        self._taken = [each for each in self._taken if id(each) not in returned]
        self._to_promote.update(each.radio for each in entries if _is_urgent(each))
        promoted, self._urgent = self._urgent, {}
        self._waiting.extendleft(reversed([*entries, *chain(*promoted.values())]))
        self._promote({*promoted, *self._taken_early})

    def finish(self) -> list[Entry]:
        """All that was taken is committed. Returns the entries that were not in pages."""
        taken, self._taken = self._taken, []
        self.backlog -= len(taken)
        self._taken_early.clear()
        self._forget(taken)
        while self._pages_taken:
            self._pages_taken -= 1
            self._remove_page(self.pages[0])
        return taken

    def add_page(self, page: Page) -> None:
        for entry in page.entries:
            self._remember(entry)
        self.pages.append(page)
        self.backlog += page.size
        self.paged += page.size

    def take_pages(self, *, only_urgent: bool = False) -> list[Entry]:
        """The entries of the next page, or of all pages up to the last that has an emergency."""
        pages = list(islice(self.pages, self._pages_taken, None if only_urgent else 1))
        while only_urgent and pages and not pages[-1].has_emergency:
            pages.pop()
        self._pages_taken += len(pages)
        return [entry for page in pages for entry in page.entries]

    def taken_checkpoints(self) -> dict[str, str]:
        return {page.link: page.checkpoint for page in islice(self.pages, self._pages_taken)}

    def drop_pages(self, link: str) -> None:
        """Call it only while no page is taken."""
        for page in [each for each in self.pages if each.link == link]:
            self._remove_page(page)

    def _remove_page(self, page: Page) -> None:
        self.pages.remove(page)
        self.backlog -= page.size
        self.paged -= page.size
        self._forget(page.entries)
