"""The one writer of the journal."""

import asyncio
import logging
import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from lipgate.core.clock import now_ms
from lipgate.core.errors import store_failing
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.fleet.rules import Batch, Matcher, Step, apply_batch
from lipgate.core.journal.entries import Entry
from lipgate.core.journal.journal import Journal
from lipgate.core.settings import Config
from lipgate.store import StoreError

from .queue import IngestQueue

log = logging.getLogger(__name__)

EVERY_ENTRY, WITH_NOTICES = object(), object()

# A batch is small enough that applying it does not stall the event loop.
_BATCH = 500
# After a batch this large, a short wait makes the next one larger, and saves a tenth of the CPU.
_BUSY, _GATHER_S = 64, 0.015
_RETRY_S = 0.5


class FatalStoreError(StoreError):
    """Trying again cannot help, so the gateway stops."""


@dataclass
class Ingest(ABC):
    """Commits queued entries in batches, and retries a batch until the store takes it.

    The fleet, the journal's readers and listeners see an entry only after its commit. A subclass
    does the write: `LocalIngest` for a single node, and `ClusterIngest` for a shared store.
    """

    write_timeout_s = math.inf
    """The store counts as failing while a write has taken longer than this."""

    _config: Config
    _journal: Journal
    _fleet: Fleet
    _matcher: Matcher

    def __post_init__(self) -> None:
        self._listeners: dict[Hashable, tuple[Callable[[Step], None], ...]] = {}
        self._new_emergencies: set[str] = set()
        self._has_work, self._progressed = asyncio.Event(), asyncio.Event()
        self._watchdog: asyncio.TimerHandle
        self.queue = IngestQueue(self._fleet, self._config.limits)
        self.duplicates: Counter[str] = Counter()
        self.error: str | None = None

    @abstractmethod
    async def _write(self, entries: list[Entry]) -> Batch:
        """Commit the entries. After a `StoreError` it is called again with the same ones."""

    @abstractmethod
    def _escalate(self, radios: set[str]) -> None:
        """Called while the store fails, with the radios that have new emergencies in the queue."""

    def add(self, entry: Entry) -> None:
        self.queue.add(entry)
        if self.error and entry.is_emergency:
            self._new_emergencies.add(entry.radio)
        self._has_work.set()

    async def commit(self, *entries: Entry) -> None:
        """Add entries, and wait until they and all before them are committed."""
        self._check_store()
        for entry in entries:
            self.add(entry)
        target = self.queue.added
        await self._until(lambda: self.queue.finished >= target)

    @contextmanager
    def listening(self, listener: Callable[[Step], None], *topics: Hashable) -> Iterator[None]:
        """Call `listener` for each committed step that has one of these topics.

        A topic is a PDU's class, a radio's id, `WITH_NOTICES` or `EVERY_ENTRY`.
        """
        for topic in topics:
            self._listeners[topic] = (*self._listeners.get(topic, ()), listener)
        try:
            yield
        finally:
            for topic in topics:
                if left := tuple(x for x in self._listeners.pop(topic) if x is not listener):
                    self._listeners[topic] = left

    async def run(self) -> None:
        """Whatever arrives during one commit shares the next."""
        try:
            while True:
                await self._has_work.wait()
                self._publish(await self._write_with_retries(self.queue.take(_BATCH)))
                count = self.queue.finish()
                if self._is_idle():
                    self._has_work.clear()
                self._wake_waiters()
                if count >= _BUSY and self.queue.backlog < _BATCH:
                    await asyncio.sleep(_GATHER_S)
        except Exception as error:
            self.error = str(error)
            self._wake_waiters()
            raise

    def _is_idle(self) -> bool:
        return not self.queue.backlog

    def _apply(self, entries: Iterable[Entry], earlier: Batch) -> Batch:
        fleet, last_seq = self._fleet, self._journal.last_seq
        batch, failures = apply_batch(
            entries, earlier, fleet.get, last_seq, fleet.directory, self._matcher, now_ms()
        )
        for entry, error in failures:
            log.error("Cannot take in %s from %s", entry.data.hex(), entry.radio, exc_info=error)
        return batch

    async def _write_with_retries(self, entries: list[Entry]) -> Batch:
        while True:
            self._watch_write(_RETRY_S)
            try:
                batch = await self._write(entries)
                break
            except FatalStoreError:
                raise
            except StoreError as error:
                self._note_failure(str(error))
            finally:
                self._watchdog.cancel()
            await asyncio.sleep(_RETRY_S)
        if self.error:
            log.info("The store works again")
            self.error = None
        return batch

    def _watch_write(self, waited_s: float) -> None:
        """Count timer ticks, not elapsed time, so a paused process is not taken for a slow disk."""

        def tick() -> None:
            self._watch_write(waited_s + _RETRY_S)
            if self.error or waited_s >= self.write_timeout_s:
                self._note_failure(self.error or f"a write has taken over {waited_s:g} s")

        self._watchdog = asyncio.get_running_loop().call_later(_RETRY_S, tick)

    def _note_failure(self, error: str) -> None:
        if self.error is None:
            log.error("The store is failing, and messages wait in memory: %s", error)
            self._new_emergencies = {each.radio for each in self.queue if each.is_emergency}
        self.error = error
        self._wake_waiters()
        radios, self._new_emergencies = self._new_emergencies, set()
        self._escalate(radios)

    def _publish(self, batch: Batch) -> None:
        if steps := batch.steps:
            self._fleet.update(batch.radios)
            self._journal.announce([step.update for step in steps], steps[-1].row.seq)
            self._notify(steps)

    def _notify(self, steps: Iterable[Step]) -> None:
        for step in steps:
            notices = WITH_NOTICES if step.update.notices else None
            for topic in (type(step.change.entry.pdu), step.row.radio, EVERY_ENTRY, notices):
                for listener in self._listeners.get(topic, ()):
                    try:
                        listener(step)
                    except Exception:
                        log.exception("Cannot act on journal entry %d", step.row.seq)

    async def _until(self, is_done: Callable[[], bool]) -> None:
        while not is_done():
            await self._progressed.wait()
            if not is_done():
                self._check_store()

    def _check_store(self) -> None:
        if self.error:
            raise store_failing(self.error)

    def _wake_waiters(self) -> None:
        self._progressed.set()
        self._progressed.clear()
