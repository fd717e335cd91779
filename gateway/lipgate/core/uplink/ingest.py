"""The one way into the journal.

Nothing of an entry is visible before it is on disk, except an emergency while the disk fails.
"""

import asyncio
import logging
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from lipgate.core.directory import Directory
from lipgate.core.settings import Limits
from lipgate.model import RequestError
from lipgate.store import URGENT, Store, StoreError

from .entries import Entry
from .fleet import Fleet, Radio
from .journal import Journal
from .rules import Matcher, Step, advance

log = logging.getLogger(__name__)

# Small enough that working one through does not stall the event loop.
_BATCH = 500
_RETRY_S = 0.5
# How far emergencies may go beyond a limit.
_RESERVE = 1.1


@dataclass(slots=True)
class _Batch:
    entries: list[Entry] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    changed: dict[str, Radio] = field(default_factory=dict)


class Ingest:
    def __init__(
        self,
        store: Store,
        journal: Journal,
        fleet: Fleet,
        directory: Directory,
        limits: Limits,
        matcher: Matcher,
    ) -> None:
        self._directory = directory
        self._limits = limits
        self._matcher = matcher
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
        while self._done < target:
            await self._settled.wait()
            if self._done < target:
                self._check_store()

    def _check_store(self) -> None:
        if self.error:
            raise RequestError(503, "store_failing", f"The store is failing: {self.error}")

    async def run(self) -> None:
        """Whatever arrives during one commit shares the next."""
        while True:
            await self._arrived.wait()
            batch = _Batch()
            taken = [self._pending.popleft() for _ in range(min(_BATCH, len(self._pending)))]
            if not self._pending:
                self._arrived.clear()
            self._work_through(taken, batch)
            if batch.steps:
                await self._write(batch)
                self._fleet.update(batch.changed)
                self._journal.announce([step.update for step in batch.steps])
                self._tell_listeners(batch.steps)
            self._done += len(batch.entries)
            self._joining.difference_update(entry.radio for entry in batch.entries)
            self._wake_committers()

    def _work_through(self, entries: list[Entry], batch: _Batch) -> None:
        steps, changed = batch.steps, batch.changed
        batch.entries += entries
        for entry in entries:
            before = changed.get(entry.radio) or self._fleet.get(entry.radio)
            entry.name = self._directory.name(entry.radio)
            entry.status_names = self._directory.statuses
            entry.seq = self._journal.last_seq + len(steps) + 1
            try:
                step = advance(before, entry, entry.seq, self._matcher)
            except Exception:
                log.exception("Cannot take in %s from %s", entry.data.hex(), entry.radio)
                continue
            if step:
                steps.append(step)
                changed[entry.radio] = step.change.radio

    async def _write(self, batch: _Batch) -> None:
        while True:
            states = [(radio, state.pack()) for radio, state in batch.changed.items()]
            try:
                await self._store.append([step.row for step in batch.steps], states)
                break
            except StoreError as error:
                if self.error is None:
                    log.error("The store is failing, and messages wait in memory: %s", error)
                    self._calling = {each.radio for each in self._pending if each.is_emergency}
                self.error = str(error)
                self._wake_committers()
                self._pass_on_emergencies(batch)
                await asyncio.sleep(_RETRY_S)
        if self.error:
            log.info("The store works again")
            self.error = None

    def _pass_on_emergencies(self, batch: _Batch) -> None:
        """They join the batch that is being tried, so each has the `seq` that it will keep.

        All that waits of the same radios comes along, which keeps each radio's order.
        """
        if calling := self._calling:
            joining = [entry for entry in self._pending if entry.radio in calling]
            self._pending = deque(entry for entry in self._pending if entry.radio not in calling)
            self._calling = set()
            self._work_through(joining, batch)
        passed, reserved = self._journal.last_unwritten_seq, self._journal.reserved_seq
        if urgent := [
            s for s in batch.steps if s.row.flags & URGENT and passed < s.row.seq <= reserved
        ]:
            log.warning("Passing on %d emergency events that are not on disk", len(urgent))
            self._fleet.unwritten.update((s.row.radio, s.change.radio) for s in urgent)
            self._journal.announce_unwritten([step.update for step in urgent])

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
