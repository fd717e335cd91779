"""The messages that a link has read from a log, which are committed with its checkpoint."""

from collections.abc import Sequence
from typing import NamedTuple

from lipgate.core.journal.entries import Entry


class Page(NamedTuple):
    """The entries between two checkpoints of a link. A page is never split between commits."""

    link: str
    previous: str | None
    checkpoint: str
    entries: Sequence[Entry]
    has_emergency: bool

    @property
    def size(self) -> int:
        """A page without entries is still work, since its checkpoint must be committed."""
        return len(self.entries) or 1
