"""The radios that one delivery holds back, so that the others can go on. It does no I/O.

A radio that fails is at first only a suspect, because the whole receiver may be down. If the
receiver then takes another radio's update, the suspects stay held. If it takes the oldest update
that waits, it was down: the suspects are let go, and the backlog follows in order.
"""

from dataclasses import dataclass, field

from lipgate.model import Update
from lipgate.store import Cursor

from .target import urgent_event

MOST_HELD = 1000
"""Beyond this, only an emergency holds another radio, so the fleet's size is the last bound."""


@dataclass
class Hold:
    """The radio's entries after `seq` wait, and so do its urgent events after `urgent_seq`.

    Either is `None` while nothing of that kind waits. The entries themselves stay in the journal.
    """

    error: str
    seq: int | None = None
    urgent_seq: int | None = None
    is_suspect: bool = False
    is_named: bool = False
    """Whether the output named this radio as the cause of the failure."""
    is_catching_up: bool = False
    """Until then, a retry offers only one ordinary entry, so that no later one can pass it."""
    failures: int = 0
    due_at: float = 0

    @property
    def is_urgent(self) -> bool:
        return self.urgent_seq is not None

    @property
    def is_unsure(self) -> bool:
        """Whether nothing shows yet that the failure is about this radio."""
        return self.is_suspect and not self.is_named

    @property
    def delivered_seq(self) -> int:
        return min(each for each in (self.seq, self.urgent_seq) if each is not None)

    def add(self, update: Update, *, is_urgent_part: bool) -> None:
        if self.seq is None and not is_urgent_part:
            self.seq = update.seq - 1
        if urgent_event(update):
            self.failures, self.due_at = 0, 0
            if self.urgent_seq is None:
                self.urgent_seq = update.seq - 1

    def is_behind(self, passed: Cursor) -> bool:
        """Whether the other radios have gone past what waits. Until then, there is no retry."""
        if self.urgent_seq is not None:
            return self.urgent_seq < passed.urgent_seq
        return self.delivered_seq < passed.seq


def _before(cursor: Cursor, holds: list[Hold]) -> Cursor:
    urgent = [each.urgent_seq for each in holds if each.urgent_seq is not None]
    return Cursor(
        min([cursor.seq, *(each.delivered_seq for each in holds)]),
        min([cursor.urgent_seq, *urgent]),
    )


SavedHolds = dict[str, tuple[str, int | None, int | None]]


@dataclass
class Holds:
    radios: dict[str, Hold] = field(default_factory=dict)
    doubt: str | None = None
    """The last failure, for as long as there are suspects."""

    @property
    def suspects(self) -> dict[str, Hold]:
        return {radio: hold for radio, hold in self.radios.items() if hold.is_suspect}

    def oldest_suspect(self) -> str | None:
        """The suspect that a working receiver would get first."""
        places = (
            (not hold.is_urgent, hold.urgent_seq or hold.delivered_seq, radio)
            for radio, hold in self.suspects.items()
        )
        return min(places)[-1] if self.doubt else None

    def delivered(self, passed: Cursor) -> Cursor:
        """The cursor before everything that is held."""
        return _before(passed, list(self.radios.values()))

    def before_suspects(self, passed: Cursor) -> Cursor:
        return _before(passed, list(self.suspects.values()))

    def confirm_suspects(self) -> None:
        for hold in self.suspects.values():
            hold.is_suspect = False
        self.doubt = None

    def release(self, *radios: str) -> None:
        for radio in radios:
            del self.radios[radio]
        if not self.suspects:
            self.doubt = None

    def pack(self) -> SavedHolds:
        """Suspects are left out, so save `before_suspects` with this."""
        return {
            radio: (hold.error, hold.seq, hold.urgent_seq)
            for radio, hold in self.radios.items()
            if not hold.is_suspect
        }

    @classmethod
    def unpack(cls, saved: SavedHolds) -> "Holds":
        return cls({radio: Hold(*fields) for radio, fields in saved.items()})
