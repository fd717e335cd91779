"""Ingest for a node that shares its store with other writers."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

from lipgate.core.fleet.change import Batch
from lipgate.core.ingest.ingest import Ingest
from lipgate.core.ingest.pages import Page
from lipgate.core.journal.entries import Entry
from lipgate.store import Head, SharedStore

from .deduplicator import CrossNodeDeduplicator
from .pauses import PauseDetector
from .replicator import Replicator

log = logging.getLogger(__name__)


@dataclass
class ClusterIngest(Ingest):
    """Under the write lock, it reads what other nodes wrote, applies the rules, and commits.

    So `seq` rises in the order of commits, and the rules see every radio's latest state.
    """

    # Waiting for the lock of a frozen node takes up to 3 s, and is no failure of the store.
    write_timeout_s = 5

    _store: SharedStore
    _replicator: Replicator

    def __post_init__(self) -> None:
        super().__post_init__()
        self._deduplicator = CrossNodeDeduplicator(self._config.air.duplicate_window_s)
        # The entries being written, less duplicates, and the batch whose commit may have failed.
        self._unique: list[Entry] = []
        self._attempted: Batch | None = None
        # How often a catch-up was asked for, and how many of those requests are done.
        self._requested = self._caught_up = 0
        self._logged: set[str] = set()
        self.pauses = PauseDetector()

    def add(self, entry: Entry) -> None:
        super().add(self._heard_here(entry) if entry.link else entry)

    async def add_page(self, page: Page) -> None:
        await super().add_page(page._replace(entries=list(map(self._heard_here, page.entries))))

    def _heard_here(self, entry: Entry) -> Entry:
        read_ms = entry.received_ms
        received_ms = read_ms if entry.timing else self.pauses.received_ms(read_ms)
        return entry._replace(node=self._config.gateway.node, received_ms=received_ms)

    def request_catch_up(self) -> None:
        self._requested += 1
        self._has_work.set()

    async def catch_up(self) -> None:
        """Wait until this node has all that any node has committed so far."""
        self._check_store()
        self.request_catch_up()
        target = self._requested
        await self._until(lambda: self._caught_up >= target)

    def _is_idle(self) -> bool:
        return super()._is_idle() and self._caught_up == self._requested

    async def _write(self) -> Batch:
        self._deduplicator.forget_before(self.queue.oldest_ms() or self.pauses.earliest_ms())
        # Catch up before taking the lock, for which other nodes may be waiting. Not after an
        # attempt, though: its rows may be committed, and would be read back as another node's.
        if (requested := self._requested) > self._caught_up and not self._attempted:
            await self._replicate(None)
            self._caught_up = requested
        batch = await self._commit() if self.queue.backlog else Batch()
        self._unique, self._attempted = [], None
        self._logged.clear()
        return batch

    async def _commit(self) -> Batch:
        async with self._store.write_lock() as head:
            if self._attempted and await self._is_committed(self._attempted):
                return self._attempted
            # Start again, so that the batch can shrink and new emergencies can go first.
            self.queue.put_back(self._unique)
            self._unique, self._attempted = [], None
            await self._replicate(head)
            await self._drop_outdated_pages()
            batch = self._apply(self._take_unique(), Batch())
            if batch.steps or batch.checkpoints:
                self._attempted = batch
                await self._store.append(batch.as_commit())
            return batch

    async def _drop_outdated_pages(self) -> None:
        """Another node may have taken the link over, and committed the same messages."""
        while pages := self.queue.pages:
            link, previous = pages[0].link, pages[0].previous
            if await self._store.checkpoint(link) == previous:
                return
            self.queue.drop_pages(link)
            del self.checkpoints[link]

    async def _is_committed(self, batch: Batch) -> bool:
        """The connection can break after a commit, and before its confirmation."""
        rows = [step.row for step in batch.steps]
        if not rows:
            saved = {link: await self._store.checkpoint(link) for link in batch.checkpoints}
            return saved == batch.checkpoints
        return await self._store.read(rows[0].seq - 1, rows[-1].seq, len(rows)) == rows

    async def _replicate(self, head: Head | None) -> None:
        async for steps in self._replicator.catch_up(head):
            for step in steps:
                self._deduplicator.note(step.change.entry)
            self._notify(steps)

    def _take_unique(self) -> Iterator[Entry]:
        for entry in self._take():
            if self._deduplicator.match(entry):
                self.duplicates[entry.link or ""] += 1
            else:
                self._unique.append(entry)
                yield entry

    def _escalate(self) -> None:
        """Without the store there is no `seq` to give, so only `/readyz` and the log show them."""
        if radios := self.queue.emergencies.keys() - self._logged:
            self._logged |= radios
            names = ", ".join(sorted(radios))
            log.critical("Emergencies wait for the store, from these radios: %s", names)
