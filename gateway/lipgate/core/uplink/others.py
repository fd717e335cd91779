"""Taking in what other nodes have committed, as if this one had."""

from collections import Counter
from collections.abc import Awaitable, Callable

from lipgate.core.directory import Directory
from lipgate.store import Head, News, Row, Store, StoreError

from .copies import Copies
from .entries import Entry, Kind
from .fleet import Fleet, Radio
from .journal import Journal
from .rules import Change, Step
from .updates import read_entry, update_of

# Small enough that taking one in does not stall the event loop.
_PAGE = 500


class RewoundError(StoreError):
    """No waiting can mend this."""


class Others:
    def __init__(
        self,
        store: Store,
        journal: Journal,
        fleet: Fleet,
        directory: Directory,
        duplicate_window_s: float,
    ) -> None:
        self._store = store
        self._journal = journal
        self._fleet = fleet
        self._directory = directory
        self.heard = Copies(duplicate_window_s)
        self._revision: int | None = None
        self.copies: Counter[str] = Counter()
        self.on_revision: list[Callable[[], Awaitable[None]]] = []

    async def catch_up(self, tell: Callable[[list[Step]], None], head: Head | None = None) -> None:
        """With this head, or else with the one that the store has now."""
        journal = self._journal
        if head:
            self._check(head)
        while head is None or journal.last_seq < head.seq:
            news = await self._store.news(journal.last_seq, _PAGE)
            self._check(news.head)
            # Others go on writing, so the last page may end beyond the head that was aimed at.
            if head is None or news.head.seq < head.seq:
                head = news.head
            if news.end > journal.last_seq:
                tell(self._take(news))
        if head.revision != self._revision:
            for reload in self.on_revision:
                await reload()
            self._revision = head.revision

    def _check(self, fresh: Head) -> None:
        if fresh.seq < (had := self._journal.last_seq):
            raise RewoundError(
                f"the database has lost commits: it had seq {had}, and now ends at "
                f"{fresh.seq}. See docs/cluster.md before you start again."
            )

    def _take(self, news: News) -> list[Step]:
        name = self._directory.name
        states = {radio: Radio.unpack(radio, packed, name(radio)) for radio, packed in news.radios}
        befores = {radio: self._fleet.get(radio) for radio in states}
        steps = []
        for row in news.rows:
            steps.append(self._step(row, befores[row.radio], states[row.radio]))
            befores[row.radio] = states[row.radio]
        is_whole = len(news.rows) == news.end - self._journal.last_seq
        self._fleet.update(states)
        self._journal.announce([step.update for step in steps], news.end)
        if not is_whole or any(row.kind == Kind.ERASE for row in news.rows):
            self._journal.forget_recent()
        return steps

    def _step(self, row: Row, before: Radio | None, radio: Radio) -> Step:
        """Its states are those around the whole page, and it has no sender to acknowledge."""
        entry = read_entry(row, self._directory)
        report = entry.position(row.seq)
        self.heard.note(entry)
        return Step(Change(entry, before, radio, report), row, update_of(row, entry, report))

    def is_copy(self, entry: Entry) -> bool:
        """Of a message that another node has heard too, and committed first."""
        if is_copy := self.heard.match(entry):
            self.copies[entry.link or ""] += 1
        return is_copy
