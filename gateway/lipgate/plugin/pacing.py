"""Long work on the event loop, in slices that reports can pass between."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from time import perf_counter
from typing import TypeVar

T = TypeVar("T")

_SLICE_S = 0.002
# The store's threads need the interpreter's lock for every row, and an idle loop leaves it free.
_REST_S = 0.001


async def paced(items: Iterable[T]) -> AsyncIterator[T]:
    """The caller's work on each item counts too. `items` must not change meanwhile."""
    until = perf_counter() + _SLICE_S
    for item in items:
        yield item
        if perf_counter() > until:
            await asyncio.sleep(_REST_S)
            until = perf_counter() + _SLICE_S
