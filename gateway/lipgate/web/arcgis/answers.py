"""The answer to a query, as pieces of JSON that can be streamed."""

from collections.abc import AsyncIterator, Callable
from functools import partial
from typing import Any

from lipgate.core.api import Api, Client
from lipgate.formats import to_json
from lipgate.web.extents import WORLD, box_around

from .fields import OBJECT_ID, attribute, fields
from .parameters import LayerQuery
from .references import CORNERS
from .selection import PLACE, Row, first_in_order, radios, selected

POINTS = "esriGeometryPoint"


def answer(api: Api, client: Client, query: LayerQuery) -> AsyncIterator[bytes]:
    if query.wants_extent:
        return _extent(radios(api, client, query), query)
    rows = selected(api, client, query)
    # Esri's JavaScript SDK asks for the count and the ids at once, and means the count.
    if query.wants_count:
        return _count(rows)
    if query.order:
        # One more row than the page holds shows whether there is a next page.
        rows = first_in_order(rows, query.order, query.offset + query.count + 1)
    head: dict[str, Any] = {"objectIdFieldName": OBJECT_ID}
    if query.wants_ids and query.group_by is None:
        return _page(head, "objectIds", rows, lambda row: row[OBJECT_ID], query)
    head |= {
        "geometryType": POINTS,
        "spatialReference": query.reference.document(),
        "fields": fields(query.columns),
    }
    return _page(head, "features", rows, partial(_feature, query), query)


async def _count(rows: AsyncIterator[Row]) -> AsyncIterator[bytes]:
    yield to_json({"count": sum([1 async for _ in rows])})


async def _extent(rows: AsyncIterator[Row], query: LayerQuery) -> AsyncIterator[bytes]:
    count = 0

    async def boxes() -> AsyncIterator[tuple[float, float, float, float]]:
        nonlocal count
        async for row in rows:
            count += 1
            if row[PLACE]:
                yield row[PLACE] * 2

    extent = query.reference.envelope(bounds := await box_around(boxes()))
    if bounds is WORLD:
        # This is Esri's empty extent, to which a map does not zoom.
        extent |= dict.fromkeys(CORNERS, "NaN")
    yield to_json({"count": count, "extent": extent})


async def _page(
    head: dict[str, Any],
    key: str,
    rows: AsyncIterator[Row],
    write: Callable[[Row], object],
    query: LayerQuery,
) -> AsyncIterator[bytes]:
    yield to_json(head | {key: []}).removesuffix(b"]}")
    place, has_more = -query.offset, False
    async for row in rows:
        if has_more := place >= query.count:
            break
        if place >= 0:
            yield (b"," if place else b"") + to_json(write(row))
        place += 1
    yield b'],"exceededTransferLimit":' + to_json(has_more) + b"}"


def _feature(query: LayerQuery, row: Row) -> dict[str, Any]:
    attributes = {name: attribute(row[name], kind) for name, kind in query.columns.items()}
    if not (query.wants_geometry and row[PLACE]):
        return {"attributes": attributes}
    x, y = query.reference.from_degrees(*row[PLACE])
    if query.digits is not None:
        x, y = round(x, query.digits), round(y, query.digits)
    return {"attributes": attributes, "geometry": {"x": x, "y": y}}
