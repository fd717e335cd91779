"""Long work on the event loop, in slices that reports can pass between."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from time import perf_counter
from typing import TypeVar

T = TypeVar("T")

_SLICE_S = 0.002
# A mere yield would not do: the store's threads need the interpreter's lock for every row, and
# seldom get it from a loop that is never idle.
_REST_S = 0.001


class Pace:
    def __init__(self) -> None:
        self._until = perf_counter() + _SLICE_S

    @property
    def is_due(self) -> bool:
        return perf_counter() > self._until

    async def rest(self) -> None:
        await asyncio.sleep(_REST_S)
        self._until = perf_counter() + _SLICE_S


async def paced(items: Iterable[T]) -> AsyncIterator[T]:
    """The caller's work on each item counts too. `items` must not change meanwhile."""
    pace = Pace()
    for item in items:
        yield item
        if pace.is_due:
            await pace.rest()
