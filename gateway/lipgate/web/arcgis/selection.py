"""The rows that a query selects, in its order. Each step takes turns with arriving reports."""

from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush, heappushpop
from itertools import count
from typing import Any

from lipgate.core.api import Api, Client
from lipgate.formats.radio_rows import radio_row
from lipgate.model.ids import MAX_SSI
from lipgate.model.searches import Search
from lipgate.plugin import paced

from .fields import OBJECT_ID
from .object_ids import ObjectIds
from .parameters import LayerQuery
from .statistics import grouped

Row = dict[str, Any]
PLACE = "$place"
"""The key of a row's longitude and latitude, which are `None` without a fix."""


async def radios(api: Api, client: Client, query: LayerQuery) -> AsyncIterator[Row]:
    """A radio without a fix is among them, so that a count of emergencies misses none."""
    ids, search, numbering = query.object_ids, Search(), ObjectIds()
    if ids and max(ids) <= MAX_SSI:
        search = search.model_copy(update={"radio": list(map(str, ids))})
    async for state in api.searches.states(client, search):
        number, fix = numbering.take(state.radio), state.position
        place = fix and (fix.longitude or 0, fix.latitude or 0)
        if (ids and number not in ids) or (query.region and not (place and query.region(*place))):
            continue
        row = radio_row(state)
        row[OBJECT_ID], row[PLACE] = number, place
        if query.where is None or query.where(row):
            yield row


def selected(api: Api, client: Client, query: LayerQuery) -> AsyncIterator[Row]:
    rows = radios(api, client, query)
    return rows if query.group_by is None else grouped(rows, query.group_by, query.statistics)


@dataclass(slots=True)
class _Reversed:
    value: Any

    def __lt__(self, other: "_Reversed") -> bool:
        return bool(other.value < self.value)


async def first_in_order(
    rows: AsyncIterator[Row], order: Sequence[tuple[str, bool]], most: int
) -> AsyncIterator[Row]:
    """Nulls come last. A heap sorts a row at a time, where `sorted` would hold up reports."""
    # The row that comes last is on top, so that it is the one to be dropped.
    heap: list[tuple[Any, ...]] = []
    names: list[str] = []
    arrival = count(0, -1)
    async for row in rows:
        key = [
            part
            for name, descends in order
            for part in (row[name] is not None, row[name] if descends else _Reversed(row[name]))
        ]
        # All rows have the same columns, and a tuple takes a third of a dict's memory.
        names = names or list(row)
        (heappush if len(heap) < most else heappushpop)(heap, (*key, next(arrival), *row.values()))
    backwards = [heappop(heap)[-len(names) :] async for _ in paced(range(len(heap)))]
    async for _ in paced(range(len(backwards))):
        yield dict(zip(names, backwards.pop(), strict=True))
