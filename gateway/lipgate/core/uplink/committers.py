"""How a batch reaches the store: as its only writer, or in turn with other nodes."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain, filterfalse

from lipgate.store import URGENT, Store

from .batches import Batch, Stepper
from .entries import Entry
from .fleet import Fleet
from .journal import Journal
from .others import Others
from .pending import Pending
from .rules import Step
from .thaw import Thaw

log = logging.getLogger(__name__)

Tell = Callable[[list[Step]], None]


@dataclass
class Committer(ABC):
    _store: Store
    _pending: Pending
    _stepper: Stepper

    patience_s = math.inf
    """A commit that takes longer counts as failing, until it ends."""

    def date(self, entry: Entry) -> None:
        """It is about to join the pending."""
        return

    async def follow(self, batch: Batch, tell: Tell, *, has_news: bool) -> bool:
        """Before each attempt. True if it has taken in what other nodes have committed."""
        return has_news

    @abstractmethod
    async def commit(self, batch: Batch, tell: Tell) -> None:
        """After a `StoreError`, it is tried again with the same batch."""

    @abstractmethod
    def raise_alarm(self, batch: Batch, calling: set[str]) -> None:
        """The batch does not get through, and these radios have new emergencies waiting."""


@dataclass
class LoneCommitter(Committer):
    _journal: Journal
    _fleet: Fleet

    patience_s = 3

    async def commit(self, batch: Batch, tell: Tell) -> None:
        if not batch.is_tried:
            self._stepper.work_through(batch.entries, batch)
            batch.is_tried = True
        # Emergencies can join it while a write hangs.
        while (count := len(batch.steps)) > batch.written:
            async with self._store.turn():
                await self._store.append(batch.unwritten())
            batch.written = count

    def raise_alarm(self, batch: Batch, calling: set[str]) -> None:
        """They join the batch, so each has the `seq` that it will keep.

        All that waits of the same radios comes along, which keeps each radio's order.
        """
        if calling:
            joining = self._pending.take_of(calling)
            batch.entries += joining
            self._stepper.work_through(joining, batch)
        passed = self._journal.last_unwritten_seq
        reserved = self._journal.last_seq + self._journal.reserve
        if urgent := [
            s for s in batch.steps if s.row.flags & URGENT and passed < s.row.seq <= reserved
        ]:
            log.warning("Passing on %d emergency events that are not on disk", len(urgent))
            self._fleet.unwritten.update((s.row.radio, s.change.radio) for s in urgent)
            self._journal.announce_unwritten([step.update for step in urgent])


@dataclass
class SharedCommitter(Committer):
    _others: Others
    _thaw: Thaw

    def date(self, entry: Entry) -> None:
        if entry.node:
            entry.received_ms = self._thaw.date(entry.received_ms)

    async def follow(self, batch: Batch, tell: Tell, *, has_news: bool) -> bool:
        """Most of the catching up comes before the turn, for which other nodes may be waiting."""
        heard = (each.received_ms for each in chain(batch.entries, self._pending) if each.node)
        self._others.heard.keep_for(next(heard, self._thaw.earliest_ms()))
        # A batch that was tried may have landed, and must not be read back as another's.
        if has_news and not batch.is_tried:
            await self._others.catch_up(tell)
            return True
        return False

    async def commit(self, batch: Batch, tell: Tell) -> None:
        async with self._store.turn() as head:
            if batch.is_tried and await self._has_landed(batch):
                return
            batch.steps, batch.changed, batch.is_tried = [], {}, False
            await self._others.catch_up(tell, head)
            # At each attempt, since another node may have committed some after the last.
            left = batch.entries if batch.without_copies is None else batch.without_copies
            batch.without_copies = list(filterfalse(self._others.is_copy, left))
            self._stepper.work_through(batch.without_copies, batch)
            if batch.steps:
                batch.is_tried = True
                await self._store.append(batch.unwritten())

    async def _has_landed(self, batch: Batch) -> bool:
        """A connection can break between a commit and the word of it."""
        rows = [step.row for step in batch.steps]
        return await self._store.read(rows[0].seq - 1, rows[-1].seq, len(rows)) == rows

    def raise_alarm(self, batch: Batch, calling: set[str]) -> None:
        """Cut off from a shared store, a node has neither a `seq` to give nor an output to use."""
        if calling:
            radios = ", ".join(sorted(calling))
            log.critical("Emergencies wait for the store, from these radios: %s", radios)
