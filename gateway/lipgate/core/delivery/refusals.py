"""What one receiver has refused, so that it can be sent again. It does no I/O."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from lipgate.model import EventType, Update

from .target import part_of, urgent_event

_ANY_RADIO = "*"
# Further radios share one run, and the oldest runs are forgotten.
_MOST_OPEN_RUNS, _MOST_RUNS = 500, 2000


@dataclass
class Run:
    """The entries of one radio from `first` to `last`, which were refused one after the other."""

    radio: str
    first: int
    last: int
    count: int = 0
    cleared_seq: int = 0
    """The last clearing of an emergency among them."""


@dataclass
class RefusedEmergency:
    error: str
    seq: int
    failures: int = 0
    due_at: float = 0


@dataclass
class Refusals:
    runs: list[Run] = field(default_factory=list)
    resending: list[Run] = field(default_factory=list)
    """The runs that an operator has asked for. Each shrinks as it is sent."""
    emergencies: dict[str, RefusedEmergency] = field(default_factory=dict)
    """These are tried again for as long as they are raised."""
    open_runs: dict[str, Run] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return sum(run.count for run in self.runs)

    def add(self, update: Update, cause: str) -> None:
        event, key, seq = urgent_event(update), update.radio, update.seq
        if not event and key not in self.open_runs and len(self.open_runs) >= _MOST_OPEN_RUNS:
            key = _ANY_RADIO
        if (run := self.open_runs.get(key)) is None:
            run = self.open_runs[key] = Run(key, seq, seq)
            self.runs.append(run)
            self._forget_oldest()
        run.first, run.last, run.count = min(run.first, seq), max(run.last, seq), run.count + 1
        if event and event.type == EventType.EMERGENCY_CLEARED:
            run.cleared_seq = max(run.cleared_seq, seq)
        if event and self._replaces_emergency(update):
            self.emergencies.pop(update.radio, None)
            if event.type == EventType.EMERGENCY:
                self.emergencies[update.radio] = RefusedEmergency(cause, seq)

    def _forget_oldest(self) -> None:
        """An open run is spared if possible, since it can stand for any number of entries."""
        if len(self.runs) > _MOST_RUNS:
            closed = (run for run in self.runs if self.open_runs.get(run.radio) is not run)
            oldest = next(closed, self.runs[0])
            self.runs.remove(oldest)
            if self.open_runs.get(oldest.radio) is oldest:
                del self.open_runs[oldest.radio]

    def _replaces_emergency(self, update: Update) -> bool:
        known = self.emergencies.get(update.radio)
        return known is None or known.seq <= update.seq

    def note_accepted(self, updates: Sequence[Update]) -> None:
        for update in updates:
            if self.open_runs.pop(update.radio, None):
                self.open_runs.pop(_ANY_RADIO, None)
            if urgent_event(update) and self._replaces_emergency(update):
                self.emergencies.pop(update.radio, None)

    def start_resending(self) -> None:
        self.resending = [*self.resending, *self.runs][-2 * _MOST_RUNS :]
        self.runs, self.open_runs = [], {}

    def to_resend(self, updates: Sequence[Update], in_emergency: set[str]) -> list[Update]:
        """An emergency goes only with its clearing, and neither goes while another is raised.

        Otherwise the receiver would be left with a false alarm, or would end a real one.
        """
        by_radio = defaultdict(list)
        for run in self.resending:
            by_radio[run.radio].append(run)
        due = []
        for update in updates:
            runs = (*by_radio[update.radio], *by_radio[_ANY_RADIO])
            if any(run.first <= update.seq <= run.last for run in runs):
                is_cleared = any(update.seq <= run.cleared_seq for run in runs)
                is_whole = is_cleared and update.radio not in in_emergency
                due.append(update if is_whole else part_of(update, urgent=False))
        return due

    def note_resent(self, seq: int) -> None:
        self.resending = [run for run in self.resending if run.last > seq]
        for run in self.resending:
            run.first = max(run.first, seq + 1)

    def pack(self) -> dict[str, Any]:
        return {
            "runs": [tuple(vars(run).values()) for run in self.runs],
            "resending": [tuple(vars(run).values()) for run in self.resending],
            "emergencies": {radio: (e.error, e.seq) for radio, e in self.emergencies.items()},
        }

    @classmethod
    def unpack(cls, saved: dict[str, Any]) -> "Refusals":
        return cls(
            [Run(*fields) for fields in saved["runs"]],
            [Run(*fields) for fields in saved["resending"]],
            {radio: RefusedEmergency(*fields) for radio, fields in saved["emergencies"].items()},
        )
