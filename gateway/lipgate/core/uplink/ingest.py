"""The one way into the journal. Nothing of an entry is visible before it is on disk."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable

from lipgate.core.directory import Directory
from lipgate.core.settings import Limits
from lipgate.model import RequestError
from lipgate.store import Store, StoreError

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
            batch = [self._pending.popleft() for _ in range(min(_BATCH, len(self._pending)))]
            if not self._pending:
                self._arrived.clear()
            steps, changed = self._work_through(batch)
            if steps:
                await self._write(steps, changed)
                self._fleet.update(changed)
                self._journal.announce([step.update for step in steps])
                self._tell_listeners(steps)
            self._done += len(batch)
            self._joining.difference_update(entry.radio for entry in batch)
            self._wake_committers()

    def _work_through(self, batch: list[Entry]) -> tuple[list[Step], dict[str, Radio]]:
        steps: list[Step] = []
        changed: dict[str, Radio] = {}
        for entry in batch:
            before = changed.get(entry.radio) or self._fleet.get(entry.radio)
            entry.name = self._directory.name(entry.radio)
            entry.status_names = self._directory.statuses
            seq = self._journal.last_seq + len(steps) + 1
            try:
                step = advance(before, entry, seq, self._matcher)
            except Exception:
                log.exception("Cannot take in %s from %s", entry.data.hex(), entry.radio)
                continue
            if step:
                steps.append(step)
                changed[entry.radio] = step.change.radio
        return steps, changed

    async def _write(self, steps: list[Step], changed: dict[str, Radio]) -> None:
        rows = [step.row for step in steps]
        states = [(radio, state.pack()) for radio, state in changed.items()]
        while True:
            try:
                await self._store.append(rows, states)
                break
            except StoreError as error:
                if self.error is None:
                    log.error("The store is failing, and messages wait in memory: %s", error)
                self.error = str(error)
                self._wake_committers()
                await asyncio.sleep(_RETRY_S)
        if self.error:
            log.info("The store works again")
            self.error = None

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
