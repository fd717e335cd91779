"""The one way into the journal.

Nothing of an entry is visible before it is on disk, except an emergency while the disk fails.
"""

import asyncio
import logging
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain, filterfalse

from lipgate.core.clock import now_ms, to_ms
from lipgate.core.cluster.thaw import Thaw
from lipgate.core.directory import Directory
from lipgate.core.failures import store_failing
from lipgate.core.settings import Limits
from lipgate.store import URGENT, Commit, Store, StoreError

from .entries import Entry
from .fleet import Fleet, Radio
from .journal import Journal
from .others import Others, RewoundError
from .rules import Matcher, Step, advance

log = logging.getLogger(__name__)

# Small enough that working one through does not stall the event loop.
_BATCH = 500
_RETRY_S = 0.5
# How far emergencies may go beyond a limit.
_RESERVE = 1.1


@dataclass(slots=True)
class _Batch:
    """`steps` follow from the entries. A batch is in doubt after a commit that gave an error."""

    entries: list[Entry]
    steps: list[Step] = field(default_factory=list)
    changed: dict[str, Radio] = field(default_factory=dict)
    without_copies: list[Entry] | None = None
    is_in_doubt: bool = False


class Ingest:
    def __init__(
        self,
        store: Store,
        journal: Journal,
        fleet: Fleet,
        directory: Directory,
        limits: Limits,
        matcher: Matcher,
        others: Others,
    ) -> None:
        self._directory = directory
        self._limits = limits
        self._matcher = matcher
        self._others = others
        self._store = store
        self._journal = journal
        self._fleet = fleet
        self._pending: deque[Entry] = deque()
        self._joining: set[str] = set()
        # Radios with an emergency among the pending, while the store fails.
        self._calling: set[str] = set()
        self._arrived = asyncio.Event()
        self._settled = asyncio.Event()
        self._added = self._done = 0
        # How often there was word of other nodes' commits, and how much of it has been followed.
        self._news = self._followed = 0
        store.cluster.on_news = self._note_news
        self.thaw = Thaw() if store.cluster.is_shared else None
        self.listeners: list[Callable[[Step], None]] = []
        self.error: str | None = None

    @property
    def backlog(self) -> int:
        return self._added - self._done

    def refusal(self, entry: Entry) -> tuple[str, str] | None:
        """The code and cause, if the entry is past a limit."""
        most = self._limits.pending_messages
        if self.backlog >= most and (not entry.is_emergency or self.backlog > most * _RESERVE):
            return "overload", "limits.pending_messages wait for the disk already"
        most, size = self._limits.radios, len(self._fleet) + len(self._joining)
        is_new = size >= most and not (self._fleet.get(entry.radio) or entry.radio in self._joining)
        if is_new and (not entry.is_emergency or size > most * _RESERVE):
            return "too_many_radios", "the fleet has reached limits.radios"
        return None

    def add(self, entry: Entry) -> None:
        if self.thaw and entry.node:
            entry.received_ms = self.thaw.date(entry.received_ms)
        self._pending.append(entry)
        if self._fleet.get(entry.radio) is None:
            self._joining.add(entry.radio)
        if self.error and entry.is_emergency:
            self._calling.add(entry.radio)
        self._added += 1
        self._arrived.set()

    async def commit(self, *entries: Entry) -> None:
        """Add entries, and wait until they and all before them are on disk."""
        self._check_store()
        for entry in entries:
            self.add(entry)
        target = self._added
        await self._until(lambda: self._done >= target)

    async def catch_up(self) -> None:
        """Wait until this node has all that any node has committed so far."""
        self._check_store()
        self._note_news()
        target = self._news
        await self._until(lambda: self._followed >= target)

    def _note_news(self) -> None:
        self._news += 1
        self._arrived.set()

    async def _until(self, is_done: Callable[[], bool]) -> None:
        while not is_done():
            await self._settled.wait()
            if not is_done():
                self._check_store()

    def _check_store(self) -> None:
        if self.error:
            raise store_failing(self.error)

    async def run(self) -> None:
        try:
            await self._run()
        except Exception as error:
            self.error = str(error)
            self._wake_committers()
            raise

    async def _run(self) -> None:
        """Whatever arrives during one commit shares the next."""
        while True:
            await self._arrived.wait()
            batch = _Batch(
                [self._pending.popleft() for _ in range(min(_BATCH, len(self._pending)))]
            )
            if not self._pending:
                self._arrived.clear()
            await self._persist(batch)
            if batch.steps:
                self._fleet.update(batch.changed)
                self._journal.announce([s.update for s in batch.steps], batch.steps[-1].row.seq)
                self._tell_listeners(batch.steps)
            self._done += len(batch.entries)
            self._joining.difference_update(entry.radio for entry in batch.entries)
            if self._followed < self._news:
                self._arrived.set()
            self._wake_committers()

    async def _persist(self, batch: _Batch) -> None:
        while True:
            try:
                await self._attempt(batch)
                break
            except RewoundError:
                raise
            except StoreError as error:
                if self.error is None:
                    log.error("The store is failing, and messages wait in memory: %s", error)
                    waiting = (*batch.entries, *self._pending)
                    self._calling = {each.radio for each in waiting if each.is_emergency}
                self.error = str(error)
                self._wake_committers()
                if self._journal.reserve:
                    self._pass_on_emergencies(batch)
                else:
                    self._log_emergencies()
                await asyncio.sleep(_RETRY_S)
        if self.error:
            log.info("The store works again")
            self.error = None

    async def _attempt(self, batch: _Batch) -> None:
        if self.thaw:
            heard = (each.received_ms for each in chain(batch.entries, self._pending) if each.node)
            self._others.heard.keep_for(next(heard, self.thaw.earliest_ms()))
        # Most of the catching up comes before the turn, for which other nodes may be waiting.
        if (news := self._news) > self._followed and not batch.is_in_doubt:
            await self._others.catch_up(self._tell_listeners)
            self._followed = news
        if not batch.entries:
            return
        async with self._store.turn() as head:
            if head:
                if batch.is_in_doubt and await self._has_landed(batch):
                    return
                batch.steps, batch.changed, batch.is_in_doubt = [], {}, False
                await self._others.catch_up(self._tell_listeners, head)
                # At each attempt, since another node may have committed some after the last.
                left = batch.entries if batch.without_copies is None else batch.without_copies
                batch.without_copies = list(filterfalse(self._others.is_copy, left))
                self._work_through(batch.without_copies, batch)
            elif not batch.is_in_doubt:
                self._work_through(batch.entries, batch)
            if batch.steps:
                batch.is_in_doubt = True
                rows, fixes = [s.row for s in batch.steps], [s.update.position for s in batch.steps]
                radios = [(state, state.pack()) for state in batch.changed.values()]
                await self._store.append(Commit(rows, fixes, radios))

    async def _has_landed(self, batch: _Batch) -> bool:
        """A connection can break between a commit and the word of it."""
        rows = [step.row for step in batch.steps]
        return await self._store.read(rows[0].seq - 1, rows[-1].seq, len(rows)) == rows

    def _work_through(self, entries: list[Entry], batch: _Batch) -> None:
        steps, changed = batch.steps, batch.changed
        for entry in entries:
            before = changed.get(entry.radio) or self._fleet.get(entry.radio)
            entry.name = self._directory.name(entry.radio)
            entry.status_names = self._directory.statuses
            entry.seq = self._journal.last_seq + len(steps) + 1
            if entry.node and before and before.position:
                # A fix that seems to be from the future shows only that the clock was set back.
                entry.is_late = entry.received_ms < to_ms(before.position.received_at) <= now_ms()
            try:
                step = advance(before, entry, entry.seq, self._matcher)
            except Exception:
                log.exception("Cannot take in %s from %s", entry.data.hex(), entry.radio)
                continue
            if step:
                steps.append(step)
                changed[entry.radio] = step.change.radio

    def _pass_on_emergencies(self, batch: _Batch) -> None:
        """They join the batch that is being tried, so each has the `seq` that it will keep.

        All that waits of the same radios comes along, which keeps each radio's order.
        """
        if calling := self._calling:
            joining = [entry for entry in self._pending if entry.radio in calling]
            self._pending = deque(entry for entry in self._pending if entry.radio not in calling)
            self._calling = set()
            batch.entries += joining
            self._work_through(joining, batch)
        passed = self._journal.last_unwritten_seq
        reserved = self._journal.last_seq + self._journal.reserve
        if urgent := [
            s for s in batch.steps if s.row.flags & URGENT and passed < s.row.seq <= reserved
        ]:
            log.warning("Passing on %d emergency events that are not on disk", len(urgent))
            self._fleet.unwritten.update((s.row.radio, s.change.radio) for s in urgent)
            self._journal.announce_unwritten([step.update for step in urgent])

    def _log_emergencies(self) -> None:
        """Cut off from a shared store, a node has neither a `seq` to give nor an output to use."""
        if self._calling:
            radios, self._calling = ", ".join(sorted(self._calling)), set()
            log.critical("Emergencies wait for the store, from these radios: %s", radios)

    def _tell_listeners(self, steps: list[Step]) -> None:
        for step in steps:
            for listener in self.listeners:
                try:
                    listener(step)
                except Exception:
                    log.exception("Cannot act on journal entry %d", step.row.seq)

    def _wake_committers(self) -> None:
        self._settled.set()
        self._settled.clear()
