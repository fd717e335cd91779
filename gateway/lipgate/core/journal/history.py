"""Past fixes, from the journal."""

from collections.abc import AsyncIterator
from dataclasses import dataclass
from datetime import datetime

from lipgate.core.clock import to_ms
from lipgate.core.directory import Directory
from lipgate.model import Position
from lipgate.model.searches import Span
from lipgate.plugin.pacing import paced
from lipgate.store import Store

from .entries import position_of

_PAGE = 200
_END_OF_TIME_MS = 2**62
# Searches take turns on one connection, so no query may look through more entries than this.
_WINDOW = 50_000


def _in_ms(start: datetime | None, stop: datetime | None) -> tuple[int, int]:
    return to_ms(start) if start else 0, to_ms(stop) if stop else _END_OF_TIME_MS


@dataclass
class History:
    """Reads fixes in short queries, so that an export does not hold up other searches."""

    _store: Store
    _directory: Directory

    async def track(
        self, radio: str, start: datetime | None, stop: datetime | None, *, backwards: bool = False
    ) -> AsyncIterator[Position]:
        """One radio's fixes in the order of their time, with both ends included."""
        first, last = _in_ms(start, stop)
        beyond, end_ms = ((last, _END_OF_TIME_MS), first) if backwards else ((first, 0), last)
        while rows := await self._store.track(radio, beyond, end_ms, _PAGE, backwards=backwards):
            async for row in paced(rows):
                if position := position_of(row, self._directory.name(radio)):
                    yield position
            beyond = (rows[-1].fix_ms or 0, rows[-1].seq)

    async def read(self, radio: str, span: Span, limit: int | None) -> AsyncIterator[Position]:
        """One radio's fixes, oldest first. With a limit, they are the latest ones."""
        latest = []
        async for position in self.track(radio, *span, backwards=bool(limit)):
            if not limit:
                yield position
            else:
                latest.append(position)
                if len(latest) == limit:
                    break
        async for position in paced(reversed(latest)):
            yield position

    async def fixes(
        self, radios: list[str] | None, span: Span, after: int, until: int
    ) -> AsyncIterator[Position]:
        """The fixes of these radios, or of all, in the order of `seq`."""
        while after < until and (start := await self._store.next_seq(after)) and start <= until:
            seqs = range(start, min(start + _WINDOW, until + 1))
            rows = await self._store.fixes(radios, _in_ms(*span), seqs, _PAGE)
            async for row in paced(rows):
                if position := position_of(row, self._directory.name(row.radio)):
                    yield position
            after = rows[-1].seq if len(rows) == _PAGE else seqs[-1]
