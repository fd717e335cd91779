"""The one way into the journal.

Nothing of an entry is visible before it is on disk, except an emergency while the disk fails.
"""

import asyncio
import logging
from collections.abc import Callable

from lipgate.core.failures import store_failing
from lipgate.store import StoreError

from .batches import Batch
from .committers import Committer
from .entries import Entry
from .fleet import Fleet
from .journal import Journal
from .others import RewoundError
from .pending import Pending
from .rules import Step

log = logging.getLogger(__name__)

# Small enough that working one through does not stall the event loop.
_BATCH = 500
# After a batch this large, a short wait makes the next one larger, and saves a tenth of the CPU.
_BUSY, _GATHER_S = 64, 0.015
_RETRY_S = 0.5


class Ingest:
    def __init__(
        self, pending: Pending, committer: Committer, journal: Journal, fleet: Fleet
    ) -> None:
        self._pending = pending
        self._committer = committer
        self._journal = journal
        self._fleet = fleet
        # Radios with an emergency among the pending, while the store fails.
        self._calling: set[str] = set()
        self._arrived = asyncio.Event()
        self._settled = asyncio.Event()
        self._next_look: asyncio.TimerHandle
        # How often there was word of other nodes' commits, and how much of it has been followed.
        self._news = self._followed = 0
        self.refusal = pending.refusal
        self.listeners: list[Callable[[Step], None]] = []
        self.error: str | None = None

    @property
    def backlog(self) -> int:
        return self._pending.backlog

    def add(self, entry: Entry) -> None:
        self._committer.date(entry)
        self._pending.add(entry)
        if self.error and entry.is_emergency:
            self._calling.add(entry.radio)
        self._arrived.set()

    async def commit(self, *entries: Entry) -> None:
        """Add entries, and wait until they and all before them are on disk."""
        self._check_store()
        for entry in entries:
            self.add(entry)
        target = self._pending.added
        await self._until(lambda: self._pending.finished >= target)

    async def catch_up(self) -> None:
        """Wait until this node has all that any node has committed so far."""
        self._check_store()
        self.note_news()
        target = self._news
        await self._until(lambda: self._followed >= target)

    def note_news(self) -> None:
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
            self._wake_waiters()
            raise

    async def _run(self) -> None:
        """Whatever arrives during one commit shares the next."""
        while True:
            await self._arrived.wait()
            batch = Batch(self._pending.take(_BATCH))
            await self._persist(batch)
            if batch.steps:
                self._fleet.update(batch.changed)
                self._journal.announce([s.update for s in batch.steps], batch.steps[-1].row.seq)
                self._tell_listeners(batch.steps)
            self._pending.finish(batch.entries)
            if not self.backlog and self._followed == self._news:
                self._arrived.clear()
            self._wake_waiters()
            if len(batch.entries) >= _BUSY and self.backlog < _BATCH:
                await asyncio.sleep(_GATHER_S)

    async def _persist(self, batch: Batch) -> None:
        while True:
            try:
                await self._attempt(batch)
                break
            except RewoundError:
                raise
            except StoreError as error:
                self._note_failure(batch, str(error))
                await asyncio.sleep(_RETRY_S)
        if self.error:
            log.info("The store works again")
            self.error = None

    async def _attempt(self, batch: Batch) -> None:
        news, tell = self._news, self._tell_listeners
        self._look_later(batch, _RETRY_S)
        try:
            if await self._committer.follow(batch, tell, has_news=news > self._followed):
                self._followed = news
            if batch.entries:
                await self._committer.commit(batch, tell)
        finally:
            self._next_look.cancel()

    def _look_later(self, batch: Batch, waited_s: float) -> None:
        """The looks are counted, so that a pause of this process does not pass for the disk's."""

        def look() -> None:
            self._look_later(batch, waited_s + _RETRY_S)
            if self.error or waited_s >= self._committer.patience_s:
                self._note_failure(batch, self.error or f"a write has taken over {waited_s:g} s")

        self._next_look = asyncio.get_running_loop().call_later(_RETRY_S, look)

    def _note_failure(self, batch: Batch, error: str) -> None:
        if self.error is None:
            log.error("The store is failing, and messages wait in memory: %s", error)
            waiting = (*batch.entries, *self._pending)
            self._calling = {each.radio for each in waiting if each.is_emergency}
        self.error = error
        self._wake_waiters()
        calling, self._calling = self._calling, set()
        self._committer.raise_alarm(batch, calling)

    def _tell_listeners(self, steps: list[Step]) -> None:
        for step in steps:
            for listener in self.listeners:
                try:
                    listener(step)
                except Exception:
                    log.exception("Cannot act on journal entry %d", step.row.seq)

    def _wake_waiters(self) -> None:
        self._settled.set()
        self._settled.clear()
