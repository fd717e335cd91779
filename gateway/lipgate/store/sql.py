"""What the two databases have in common."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, Protocol

from .rows import URGENT, AuditRecord, Reject, Row, StoreError

JOURNAL = ", ".join(Row._fields)
AUDIT = ", ".join(AuditRecord._fields)
REJECT = ", ".join(Reject._fields)
URGENT_BIT = f"flags & {URGENT}"
LAST = 2**63 - 1
# On SQLite a commit waits for the write before it, so no other write has more rows than this.
GROUP = 200
# Before 3.32, SQLite allows no more in one statement.
_MOST_VARIABLES = 999
CHECKPOINT = "checkpoint"
SAVE_RECORDS = (
    "INSERT INTO records VALUES {} ON CONFLICT (kind, key) DO UPDATE "
    "SET value = excluded.value, expires_ms = excluded.expires_ms"
)

Statement = tuple[str, Sequence[object]]


class Sql(Protocol):
    """One connection. Calls run in the order they were made, and raise `StoreError`."""

    is_urgent: str
    """The condition on a row's flags, worded as the database's index has it."""
    row_id: str
    """The hidden column that leads straight to a row."""

    async def query(self, sql: str, *values: object) -> list[Any]:
        """Each value has a `?`."""

    async def write(self, statements: Sequence[Statement]) -> None:
        """As one transaction."""


def in_groups(sql: str, rows: Sequence[Sequence[object]]) -> Iterator[Statement]:
    """One statement for each group of rows, which take the place of `{}` as a list of values."""
    size = min(GROUP, _MOST_VARIABLES // len(rows[0])) if rows else GROUP
    for start in range(0, len(rows), size):
        group = rows[start : start + size]
        marks = ",".join([f"({','.join('?' * len(group[0]))})"] * len(group))
        yield sql.format(marks), list(chain(*group))


def saving_checkpoints(checkpoints: Mapping[str, str]) -> Iterator[Statement]:
    rows = [(CHECKPOINT, link, value.encode(), None) for link, value in checkpoints.items()]
    return in_groups(SAVE_RECORDS, rows)


def refuse_newer(version: int, known: int) -> None:
    if version > known:
        raise StoreError(
            f"it has schema version {version}, and this lipgate knows {known}; upgrade lipgate"
        )
