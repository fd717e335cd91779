"""Ingest for a node that is its store's only writer."""

import logging
from dataclasses import dataclass

from lipgate.core.fleet.change import Batch
from lipgate.store import URGENT

from .ingest import Ingest

log = logging.getLogger(__name__)


@dataclass
class LocalIngest(Ingest):
    """Gives each entry its final `seq` before the write, so emergencies need not wait for a disk.

    While the disk fails, outputs get emergencies at once, and again after their commit.
    """

    _batch: Batch | None = None
    _written: Batch | None = None

    async def _write(self) -> Batch:
        if self._batch is None:
            self._batch, self._written = self._apply(self._take(), Batch()), None
        # `_escalate` can extend the batch while a write hangs.
        while (batch := self._batch) is not self._written and (batch.steps or batch.checkpoints):
            start = len(self._written.steps) if self._written else 0
            await self._store.append(batch.as_commit(start))
            self._written = batch
        self._batch = self._written = None
        return batch

    def _escalate(self) -> None:
        """Waiting emergencies join the batch with their radios' entries, and go to the outputs."""
        if self._batch is None:
            return
        if self.queue.has_urgent:
            self._batch = self._apply(self.queue.take(only_urgent=True), self._batch)
        if paged := self.queue.take_pages(only_urgent=True):
            self._batch = self._apply(paged, self._batch)
        journal, steps = self._journal, self._batch.steps
        first, last = journal.last_unwritten_seq + 1, journal.last_seq + journal.reserve
        if urgent := [s for s in steps if s.row.flags & URGENT and first <= s.row.seq <= last]:
            log.warning("Passing on %d emergency events that are not on disk", len(urgent))
            self._fleet.unwritten.update((s.row.radio, s.change.radio) for s in urgent)
            journal.announce_unwritten([step.update for step in urgent])
