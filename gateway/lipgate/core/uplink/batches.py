"""Entries that share a commit, and what follows from them."""

import logging
from dataclasses import dataclass, field

from lipgate.core.clock import now_ms, to_ms
from lipgate.core.directory import Directory
from lipgate.store import Commit

from .entries import Entry
from .fleet import Fleet, Radio
from .journal import Journal
from .rules import Matcher, Step, advance

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Batch:
    entries: list[Entry]
    steps: list[Step] = field(default_factory=list)
    changed: dict[str, Radio] = field(default_factory=dict)
    is_tried: bool = False
    """Its steps have gone to the store, whatever came of that."""
    written: int = 0
    """How many of its steps are known to be on disk."""
    without_copies: list[Entry] | None = None

    def unwritten(self) -> Commit:
        steps = self.steps[self.written :]
        radios = [(state, state.pack()) for state in self.changed.values()]
        return Commit([s.row for s in steps], [s.update.position for s in steps], radios)


@dataclass
class Stepper:
    _journal: Journal
    _fleet: Fleet
    _directory: Directory
    _matcher: Matcher

    def work_through(self, entries: list[Entry], batch: Batch) -> None:
        """Adds their steps to the batch."""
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
