"""The one writer of the journal."""

import asyncio
import logging
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime

from lipgate.core.clock import now, now_ms
from lipgate.core.errors import store_failing
from lipgate.core.fleet.change import Batch, Matcher, Step
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.fleet.rules import apply_batch
from lipgate.core.journal.entries import PRIVATE_KINDS, Entry, Kind, Timing
from lipgate.core.journal.journal import Journal
from lipgate.core.settings import Config
from lipgate.store import Store, StoreError

from .pages import Page
from .queue import IngestQueue

log = logging.getLogger(__name__)

EVERY_ENTRY, WITH_NOTICES = object(), object()

# A batch ends at this many entries, or once applying them has held the event loop for this long.
_BATCH, _BATCH_S = 500, 0.025
# After a batch this large, a short wait makes the next one larger, and saves a tenth of the CPU.
_BUSY, _GATHER_S = 64, 0.015
_RETRY_S = 0.5
_BEHIND_S = 5
_DUE_CHECK_S = 2
# A link may read its next page while one is being committed.
_PAGES_AHEAD = 2


@dataclass
class Ingest(ABC):
    """Commits queued entries in batches, and retries a batch until the store takes it.

    The fleet, the journal's readers and listeners see an entry only after its commit. A subclass
    does the write: `LocalIngest` for a single node, and `ClusterIngest` for a shared store.
    """

    write_timeout_s = 3
    """The store counts as failing while a write has taken longer than this."""

    _config: Config
    _journal: Journal
    _fleet: Fleet
    _matcher: Matcher
    _store: Store

    def __post_init__(self) -> None:
        self._listeners: dict[Hashable, tuple[Callable[[Step], None], ...]] = {}
        self._awaited: set[int] = set()
        self._heard_late: set[str] = set()
        self._most_entries = _BATCH
        self._is_only_urgent = False
        self.behind_since: datetime | None = None
        self._has_work, self._progressed = asyncio.Event(), asyncio.Event()
        self._watchdog: asyncio.TimerHandle
        self._due_timer: asyncio.TimerHandle
        self.queue = IngestQueue(self._fleet, self._config.limits)
        self.duplicates: Counter[str] = Counter()
        self.error: str | None = None
        self.checkpoints: dict[str, str | None] = {}
        """By link, the checkpoint after all that is queued. A missing one must be read again."""

    @abstractmethod
    async def _write(self) -> Batch:
        """Commit one batch from `_take`. After a `StoreError` it is called again."""

    @abstractmethod
    def _escalate(self) -> None:
        """Do what can be done for waiting emergencies. It is called often while the store fails."""

    def add(self, entry: Entry) -> None:
        self.queue.add(entry)
        self._has_work.set()

    async def checkpoint(self, link: str) -> str | None:
        if link not in self.checkpoints:
            self.checkpoints.setdefault(link, await self._store.checkpoint(link))
        return self.checkpoints[link]

    async def add_page(self, page: Page) -> None:
        """Queue a page, and wait until there is room for its link's next one."""
        self.queue.add_page(page)
        self._heard_late.update(each.radio for each in page.entries if each.timing >= Timing.LATE)
        self.checkpoints[page.link] = page.checkpoint
        self._has_work.set()
        while not self._has_room(page.link):
            await self._progressed.wait()

    def _has_room(self, link: str) -> bool:
        # While the store fails, the link reads on, so that its emergencies are found.
        if self.error:
            return self.queue.paged < self._config.limits.pending_messages / 2
        return sum(page.link == link for page in self.queue.pages) < _PAGES_AHEAD

    async def commit(self, *entries: Entry) -> None:
        """Add entries, and wait until they are committed.

        It raises if the store fails. Entries with an emergency among them stay queued even so.
        """
        if not any(each.is_emergency for each in entries):
            self._check_store()
        ids = set(map(id, entries))
        self._awaited |= ids
        for entry in entries:
            self.add(entry)
        await self._until(lambda: self._awaited.isdisjoint(ids))

    async def commit_one(self, entry: Entry) -> Step | None:
        """Commit an entry, and return its step. There is none if the rules have ignored it."""
        steps: list[Step] = []
        with self.listening(steps.append, entry.radio):
            await self.commit(entry)
        return next((step for step in steps if step.change.entry is entry), None)

    async def flush(self) -> None:
        """Wait until nothing is queued."""
        self._check_store()
        await self._until(lambda: not self.queue.backlog)

    @property
    def is_behind(self) -> bool:
        return self.delay_s > _BEHIND_S

    @property
    def delay_s(self) -> float:
        """How long the oldest queued message has waited."""
        oldest_ms = self.queue.oldest_ms()
        return 0 if oldest_ms is None else max(now_ms() - oldest_ms, 0) / 1000

    @contextmanager
    def listening(self, listener: Callable[[Step], None], *topics: Hashable) -> Iterator[None]:
        """Call `listener` for each committed step that has one of these topics.

        A topic is a PDU's class, an entry's `Kind`, a radio's id, `WITH_NOTICES` or `EVERY_ENTRY`.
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
        self._add_due_entries()
        try:
            while True:
                await self._has_work.wait()
                self._publish(await self._write_with_retries())
                taken = self.queue.finish()
                if self._awaited:
                    self._awaited.difference_update(map(id, taken))
                if self._is_idle():
                    self._has_work.clear()
                self._wake_waiters()
                self._log_delay()
                is_busy = len(taken) >= _BUSY and self.queue.backlog < _BATCH
                if is_busy and not self.queue.has_urgent:
                    await asyncio.sleep(_GATHER_S)
        except Exception as error:
            self.error = str(error)
            self._wake_waiters()
            raise
        finally:
            self._due_timer.cancel()

    def _add_due_entries(self) -> None:
        """Confirm each wild fix that no other has followed, and end each wait for a message.

        Every node of a cluster does this. The rules ignore an entry that is no longer due.
        """
        loop = asyncio.get_running_loop()
        self._due_timer = loop.call_later(_DUE_CHECK_S, self._add_due_entries)
        fleet, due_ms = self._fleet, now_ms()
        due = [(Kind.CONFIRM_FIX, radio) for radio in fleet.with_wild_fix_due(due_ms)]
        due += [(Kind.TIMEOUT, radio) for radio in fleet.with_timeout_due(due_ms)]
        # While a link catches up, the message that a radio waits for may be on a later page.
        due = [(kind, radio) for kind, radio in due if radio not in self._heard_late]
        self._heard_late.clear()
        # These entries must not pile up in a queue that does not move.
        if due and not self.error and self.queue.backlog < _BATCH:
            for kind, radio in due[:_BATCH]:
                self.add(Entry(kind, radio, due_ms))

    def _is_idle(self) -> bool:
        return not self.queue.backlog

    def _log_delay(self) -> None:
        if not self.behind_since and self.is_behind:
            self.behind_since, count, delay_s = now(), self.queue.backlog, self.delay_s
            log.warning("The gateway is behind: %d messages wait, for up to %.0f s", count, delay_s)
        elif self.behind_since and self.delay_s < 1:
            self.behind_since = None
            log.info("The gateway has caught up")

    def _take(self) -> Iterator[Entry]:
        """The next batch. The time that the caller spends on each entry counts against it."""
        until = time.perf_counter() + _BATCH_S
        # Emergencies get a batch of their own, but not twice in a row, or reports could starve.
        is_overtaking = self.queue.has_urgent and self.queue.is_long
        self._is_only_urgent = is_overtaking and not self._is_only_urgent
        for count, entry in enumerate(self.queue.take(only_urgent=self._is_only_urgent), 1):
            yield entry
            if count >= self._most_entries or time.perf_counter() > until:
                break
        if not self._is_only_urgent:
            yield from self.queue.take_pages()

    def _apply(self, entries: Iterable[Entry], earlier: Batch) -> Batch:
        fleet, seq, matcher = self._fleet, self._journal.last_seq, self._matcher
        batch, failures = apply_batch(
            entries, earlier, fleet.stored, seq, fleet.directory, matcher, now_ms(), fleet.zones
        )
        for entry, error in failures:
            shown = entry.kind.name if entry.kind in PRIVATE_KINDS else entry.data.hex()
            log.error("Cannot take in %s from %s", shown, entry.radio, exc_info=error)
        return batch._replace(checkpoints=self.queue.taken_checkpoints())

    async def _write_with_retries(self) -> Batch:
        while True:
            self._watch_write(_RETRY_S)
            try:
                batch = await self._write()
                break
            except StoreError as error:
                # The batch's size may be the cause, as when a transaction runs out of time.
                self._most_entries = max(self._most_entries // 2, 1)
                self._note_failure(str(error))
            finally:
                self._watchdog.cancel()
            await asyncio.sleep(_RETRY_S)
        self._most_entries = min(self._most_entries * 2, _BATCH)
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
        self.error = error
        self._wake_waiters()
        self._escalate()

    def _publish(self, batch: Batch) -> None:
        if steps := batch.steps:
            self._fleet.update(batch.radios)
            self._journal.announce([step.update for step in steps], steps[-1].row.seq)
            self._notify(steps)

    def _notify(self, steps: Iterable[Step]) -> None:
        for step in steps:
            entry, notices = step.change.entry, WITH_NOTICES if step.update.notices else None
            for topic in (type(entry.pdu), entry.kind, entry.radio, EVERY_ENTRY, notices):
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
