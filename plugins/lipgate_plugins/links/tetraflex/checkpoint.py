"""How far the table has been read. It does no I/O and reads no clock."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import NamedTuple, Self

from .rows import Row

BEFORE_FIRST = -1
# A writer takes its key when it inserts, and may commit after one that took a higher key.
_WAIT_FOR_KEY_S = 60
_MOST_GAPS = 100


class Gap(NamedTuple):
    """Keys that were passed over, and that are asked for again until a time in Unix seconds."""

    first: int
    last: int
    until_s: int

    def without(self, key: int) -> Iterator["Gap"]:
        parts = (
            self._replace(last=min(self.last, key - 1)),
            self._replace(first=max(self.first, key + 1)),
        )
        return (part for part in parts if part.first <= part.last)


@dataclass
class Checkpoint:
    """The last row's key. Its time tells that row from a new one, if the keys start again."""

    source: str
    """The database, table and key column that it belongs to."""
    key: int = BEFORE_FIRST
    time_text: str | None = None
    time_unix: float | None = None
    received_s: float | None = None
    """When the last row was received, by the server's clock."""
    gaps: list[Gap] = field(default_factory=list)
    read_unix: int | None = None
    """Set only if the last row is dated in the future: the time at which the link read it.

    Other rows are compared with this, and not with `time_unix`. It is a second early, because the
    table's times are whole seconds.
    """

    def pack(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def unpack(cls, packed: str | None, source: str) -> Self | None:
        """`None` also for the checkpoint of another table, or of another type of link."""
        try:
            checkpoint = cls(**json.loads(packed or ""))
        except (ValueError, TypeError):
            return None
        checkpoint.gaps = [Gap(*gap) for gap in checkpoint.gaps]
        return checkpoint if checkpoint.source == source else None

    def back_at(self, key: int) -> Self:
        """A copy that goes on after this key, which is its own or a lower one."""
        gaps = [gap._replace(last=min(gap.last, key)) for gap in self.gaps if gap.first <= key]
        return replace(self, key=key, gaps=gaps)

    def move_to(self, row: Row, received_s: float | None, now_s: float) -> None:
        self.key = row.key
        if not row.local_time:
            return
        self.time_text, self.time_unix, self.read_unix = row.time_text, row.time_unix, None
        if not row.time_unix:  # The server has no Unix time for a year after 2038.
            self.read_unix = int(now_s) - 1
        elif received_s and received_s > now_s + 1:
            self.read_unix = int(row.time_unix - (received_s - now_s)) - 1

    def pass_row(self, row: Row, received_s: float | None, now_s: float) -> None:
        if row.key <= self.key:
            self.gaps = [part for gap in self.gaps for part in gap.without(row.key)]
            return
        if row.key > self.key + 1:
            gap = Gap(self.key + 1, row.key - 1, round(now_s + _WAIT_FOR_KEY_S))
            self.gaps = [*self.gaps, gap][-_MOST_GAPS:]
        self.move_to(row, received_s, now_s)

    def close_gaps(self, asked_s: float) -> None:
        """Give up the keys that were still missing when they were asked for, after their time."""
        self.gaps = [gap for gap in self.gaps if gap.until_s > asked_s]
