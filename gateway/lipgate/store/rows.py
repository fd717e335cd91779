"""What the store holds. It gives no meaning to any of it, except two kinds of flag."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lipgate.model import Position, RadioState

URGENT = 1
HAS_EVENTS = 256
"""This flag and each higher one mark a type of event."""

States = Sequence[tuple[RadioState, bytes]]
"""Radios' states, each with its stored form."""


class StoreError(Exception):
    """The message says what went wrong and, where possible, what to do."""


class Row(NamedTuple):
    """One entry of the journal. Times are Unix milliseconds."""

    seq: int
    received_ms: int
    radio: str
    link: str | None
    kind: int
    data: bytes
    bits: int | None
    flags: int
    fix_ms: int | None
    context: bytes | None


class Commit(NamedTuple):
    """Entries and the states that follow from them, which are written all or not at all.

    `fixes` has an item for each row. Only the PostGIS views use it, and the decoded states.
    `checkpoints` says, by link, how far its source has been read.
    """

    rows: Sequence[Row]
    fixes: Sequence[Position | None]
    radios: States
    checkpoints: Mapping[str, str] = {}


class Head(NamedTuple):
    """The last `seq` of any node, and a number that rises when a watched record changes."""

    seq: int
    revision: int


class ChangeSet(NamedTuple):
    """The entries up to `end`, and the latest state of each radio that they changed.

    If the entries have gaps, `skips` has every run of numbers that was never used.
    """

    rows: list[Row]
    radios: list[tuple[str, bytes]]
    end: int
    head: Head
    skips: list[range]


class Cursor(NamedTuple):
    """How far an output has come with all entries, and with urgent ones."""

    seq: int
    urgent_seq: int


class Reject(NamedTuple):
    received_ms: int
    link: str
    peer: str | None
    code: str
    cause: str
    data: bytes


class AuditRecord(NamedTuple):
    """`radios` are ids between spaces, and `request` is JSON."""

    time_ms: int
    client: str
    via: str
    verb: str
    radios: str
    request: str
    outcome: str | None
