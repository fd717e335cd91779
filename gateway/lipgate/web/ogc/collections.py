"""The three collections: what each holds, and in which order."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import orjson
import shapely

from lipgate.core.api import Api, Client
from lipgate.formats import feature, to_json
from lipgate.formats.documents import optional_timestamp
from lipgate.formats.geojson import timestamp
from lipgate.formats.outlines import has_outline, outline, touches
from lipgate.formats.shapes import Shape, shape_from
from lipgate.model import Position, RadioState, RequestError
from lipgate.model.ids import id_order
from lipgate.model.searches import LARGEST_PAGE, Box, Search
from lipgate.plugin.pacing import paced

Document = dict[str, Any]


@dataclass
class Page:
    """`next` is where the following page begins, and `matched` the count if it is cheap.

    Each feature is JSON already: writing thousands at once would hold up reports.
    """

    features: list[bytes]
    next: str | None
    matched: int | None = None


def _point(state: RadioState, position: Position) -> Document:
    document: Document = dict(feature(position))
    document["properties"] |= {
        "presence": state.presence.value,
        "in_emergency": state.emergency,
        "last_heard": timestamp(state.last_heard),
        # Many GIS formats have no column that holds a list.
        "groups": ",".join(sorted(state.groups)) or None,
        "zones": ",".join(state.zones) or None,
        "unit_status": state.unit_status,
        "unit_status_name": state.unit_status_name,
        "unit_status_time": optional_timestamp(state.unit_status_time),
        "no_fix_since": optional_timestamp(state.no_fix_since),
    }
    return document


def _shape(position: Position) -> Shape:
    return shape_from(position.accuracy_m, position.detail)


def _area(state: RadioState, position: Position) -> Document:
    area = outline(position.longitude or 0, position.latitude or 0, _shape(position))
    return _point(state, position) | {"geometry": orjson.Fragment(shapely.to_geojson(area))}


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


@dataclass
class Finder:
    """One client's search. Pages go by id, so that arriving reports disturb none."""

    _api: Api
    _client: Client
    _search: Search

    @property
    def _skipped(self) -> int:
        return self._search.offset or self._search.startindex

    @property
    def _limit(self) -> int:
        return min(self._search.limit, LARGEST_PAGE)

    async def radios(self) -> Page:
        return await self._latest(_point_in, _point)

    async def areas(self) -> Page:
        return await self._latest(_area_in, _area)

    async def _latest(
        self,
        is_in: Callable[[Box | None, Position], bool],
        write: Callable[[RadioState, Position], Document],
    ) -> Page:
        search, is_timed = self._search, any(self._search.span)
        matched = [
            state
            async for state in self._api.searches.states(self._client, search)
            if (position := state.position)
            and (not is_timed or search.covers(position.time))
            and is_in(search.bbox, position)
        ]
        start = bisect_right(matched, id_order(search.after or ""), key=lambda s: id_order(s.radio))
        start += self._skipped
        page = matched[start : start + self._limit]
        features = [to_json(write(s, s.position)) async for s in paced(page) if s.position]
        has_more = start + len(page) < len(matched)
        return Page(features, page[-1].radio if has_more else None, len(matched))

    async def history(self, until: int | None = None) -> Page:
        search, features = self._search, list[bytes]()
        after = seq_of(search.after or "0")
        if after is None:
            raise RequestError(400, "invalid_request", "after: must be a seq")
        to_skip, last = self._skipped, None
        async for position in await self._api.searches.fixes(self._client, search, after, until):
            if not _point_in(search.bbox, position) or (to_skip := to_skip - 1) >= 0:
                continue
            if len(features) == self._limit:
                return Page(features, str(last))
            last = position.seq
            features.append(to_json({**feature(position), "id": last}))
        return Page(features, None)


def seq_of(text: str) -> int | None:
    return int(text) if text.isascii() and text.isdecimal() and len(text) < 19 else None
