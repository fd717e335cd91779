"""What the two databases have in common."""

from collections.abc import Sequence
from typing import Any, Protocol

from .rows import URGENT, AuditRecord, Reject, Row, StoreError

JOURNAL = ", ".join(Row._fields)
AUDIT = ", ".join(AuditRecord._fields)
REJECT = ", ".join(Reject._fields)
URGENT_BIT = f"flags & {URGENT}"
LAST = 2**63 - 1

Statement = tuple[str, Sequence[object]]


class Sql(Protocol):
    """One connection. Calls run in the order they were made, and raise `StoreError`."""

    is_urgent: str
    """The condition on a row's flags, worded as the database's index has it."""

    async def query(self, sql: str, *values: object) -> list[Any]:
        """Each value has a `?`."""

    async def write(self, statements: Sequence[Statement]) -> None:
        """As one transaction."""


def refuse_newer(version: int, known: int) -> None:
    if version > known:
        raise StoreError(
            f"it has schema version {version}, and this lipgate knows {known}; upgrade lipgate"
        )
