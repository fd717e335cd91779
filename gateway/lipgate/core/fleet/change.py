"""What applying entries results in."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from lipgate.core.journal.context import DetailedEvent, Match
from lipgate.core.journal.dating import Dating
from lipgate.core.journal.entries import Entry
from lipgate.model import EventType, Position, Update
from lipgate.store import Commit, Row

from .radio import MatchStates, Radio


class Change(NamedTuple):
    """The effect of an entry: its radio's state before and after, and the events that it raises.

    `before` is `None` if the radio was not in the fleet.
    """

    entry: Entry
    before: Radio | None
    radio: Radio
    report: Position | None
    events: list[EventType]
    dating: Dating | None = None
    detailed: Sequence[DetailedEvent] = ()

    @property
    def is_last_fix(self) -> bool:
        return self.report is not None and self.report is self.radio.position

    @property
    def crossings(self) -> list[tuple[EventType, str]]:
        """Each `enter` and `leave`, with its zone."""
        return [(kind, fields["zone"]) for kind, fields in self.detailed if "zone" in fields]

    @property
    def fence_move(self) -> tuple[Position | None, Position] | None:
        """From which fix to which the radio has moved, if it has, as far as fences go."""
        start, end = self.before.confirmed_fix if self.before else None, self.radio.confirmed_fix
        return None if end is None or end is start else (start, end)


class Step(NamedTuple):
    """A change, with the row that stores it and the update that outputs get."""

    change: Change
    row: Row
    update: Update


class Batch(NamedTuple):
    """The steps of one commit, and the last state of each radio that they change."""

    steps: Sequence[Step] = ()
    radios: Mapping[str, Radio] = {}
    checkpoints: Mapping[str, str] = {}

    def as_commit(self, start: int = 0) -> Commit:
        steps, radios = self.steps[start:], [(each, each.pack()) for each in self.radios.values()]
        rows, fixes = [s.row for s in steps], [s.update.position for s in steps]
        return Commit(rows, fixes, radios, self.checkpoints)


Matcher = Callable[[Change], tuple[list[Match], MatchStates]]
