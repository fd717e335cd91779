"""A radio's past fixes, from the journal."""

from collections.abc import AsyncIterator
from dataclasses import dataclass
from datetime import datetime

from lipgate.model import Position
from lipgate.store import Store

from .clock import to_ms
from .directory import Directory
from .uplink.entries import position_of

_PAGE = 200
_END_OF_TIME_MS = 2**62


@dataclass
class History:
    _store: Store
    _directory: Directory

    async def track(
        self, radio: str, start: datetime | None, stop: datetime | None, *, backwards: bool = False
    ) -> AsyncIterator[Position]:
        """By the time of the fix, with both ends included."""
        first, last = to_ms(start) if start else 0, to_ms(stop) if stop else _END_OF_TIME_MS
        mark, end_ms = ((last, _END_OF_TIME_MS), first) if backwards else ((first, 0), last)
        while rows := await self._store.track(radio, mark, end_ms, _PAGE, backwards=backwards):
            for row in rows:
                if position := position_of(row, self._directory.name(radio)):
                    yield position
            mark = (rows[-1].fix_ms or 0, rows[-1].seq)
