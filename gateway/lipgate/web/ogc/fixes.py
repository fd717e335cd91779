"""The collections `radios`, `areas` and `history`, whose features are single fixes."""

from collections.abc import Callable
from datetime import datetime
from operator import attrgetter

from lipgate.formats import feature, to_json
from lipgate.formats.outlines import has_outline, outline, touches
from lipgate.formats.radio_rows import radio_row
from lipgate.formats.shapes import Shape, shape_from
from lipgate.model import Position, RadioState, RequestError
from lipgate.model.ids import id_order
from lipgate.model.searches import Box, Search

from .page import Document, Page, Query, feature_of


def _shape(position: Position) -> Shape:
    return shape_from(position.accuracy_m, position.detail)


def _point(position: Position) -> object:
    return {"type": "Point", "coordinates": (position.longitude, position.latitude)}


def _area(position: Position) -> object:
    shape = _shape(position)
    # A newer fix, without an accuracy, can have arrived since the radio was matched.
    if not has_outline(shape):
        return None
    return outline(position.longitude or 0, position.latitude or 0, shape)


def _point_in(box: Box | None, position: Position) -> bool:
    place = (position.longitude or 0, position.latitude or 0)
    return box is None or (box.holds(*place) and box.holds_height(position.altitude_m))


def _area_in(box: Box | None, position: Position) -> bool:
    if not has_outline(shape := _shape(position)):
        return False
    if box is None:
        return True
    place = (position.longitude or 0, position.latitude or 0)
    is_touched = any(touches(*place, shape, part) for part in box.parts())
    return is_touched and box.holds_height(position.altitude_m)


async def radios(query: Query) -> Page:
    return await _latest(query, _point_in, _point)


async def areas(query: Query) -> Page:
    return await _latest(query, _area_in, _area)


async def _latest(
    query: Query, is_in: Callable[[Box | None, Position], bool], draw: Callable[[Position], object]
) -> Page:
    def write(state: RadioState) -> Document:
        return feature_of(state.radio, state.position and draw(state.position), radio_row(state))

    search, is_timed = query.search, any(query.search.span)
    matched = [
        state
        async for state in query.api.searches.states(query.client, search)
        if (position := state.position)
        and (not is_timed or search.covers(position.time))
        and is_in(search.bbox, position)
        and (query.filter is None or query.filter(radio_row(state)))
    ]
    return await query.page_of(matched, attrgetter("radio"), id_order, write)


async def history(query: Query) -> Page:
    search, features = _narrowed(query), list[bytes]()
    after, until = _seq_of(search.after or "0"), None
    if after is None:
        raise RequestError(400, "invalid_request", "after: must be a seq")
    if query.only is not None:
        if not (until := _seq_of(query.only)):
            return Page([], None)
        after = until - 1
    to_skip, last = query.skipped, None
    async for position in await query.api.searches.fixes(query.client, search, after, until):
        if not _point_in(search.bbox, position):
            continue
        document = feature(position)
        if not query.passes(document["properties"]) or (to_skip := to_skip - 1) >= 0:
            continue
        if len(features) == query.limit:
            return Page(features, str(last))
        last = position.seq
        features.append(to_json({**document, "id": last}))
    return Page(features, None)


def _narrowed(query: Query) -> Search:
    """Add the filter's span of time, so that the store passes over the other fixes."""
    if query.filter is None or any(query.search.span):
        return query.search
    span = tuple(end and datetime.fromisoformat(end) for end in query.filter.bounds("time"))
    return query.search.model_copy(update={"span": span})


def _seq_of(text: str) -> int | None:
    return int(text) if text.isascii() and text.isdecimal() and len(text) < 19 else None
