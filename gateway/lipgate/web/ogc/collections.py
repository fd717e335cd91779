"""The three collections: what each holds, and in which order."""

import asyncio
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import shapely

from lipgate.core.access import Client
from lipgate.core.parts import Parts
from lipgate.core.uplink.fleet import Radio, natural
from lipgate.formats import feature
from lipgate.formats.geojson import timestamp
from lipgate.formats.outlines import has_outline, outline
from lipgate.formats.shapes import shape_of
from lipgate.model import Position, RequestError
from lipgate.model.searches import LARGEST_PAGE, Box, Search

Document = dict[str, Any]

# An outline can take milliseconds, and reports must not wait for thousands of them.
_BETWEEN_PAUSES = 20


@dataclass
class Page:
    """`next` is where the following page begins, and `matched` the count if it is cheap."""

    features: list[Document]
    next: str | None
    matched: int | None = None


def _point(state: Radio, position: Position) -> Document:
    document: Document = dict(feature(position))
    document["properties"] |= {
        "presence": state.presence.value,
        "in_emergency": state.emergency,
        "last_heard": timestamp(state.last_heard),
    }
    return document


def _outline(position: Position) -> shapely.MultiPolygon:
    return outline(position.longitude or 0, position.latitude or 0, shape_of(feature(position)))


def _area(state: Radio, position: Position) -> Document:
    return _point(state, position) | {"geometry": shapely.geometry.mapping(_outline(position))}


def _point_in(box: Box | None, position: Position) -> bool:
    place = (position.longitude or 0, position.latitude or 0)
    return box is None or (box.holds(*place) and box.holds_height(position.altitude_m))


def _area_in(box: Box | None, position: Position) -> bool:
    if not has_outline(shape_of(feature(position))):
        return False
    if box is None:
        return True
    area = _outline(position)
    is_touched = any(area.intersects(shapely.box(*part)) for part in box.parts())
    return is_touched and box.holds_height(position.altitude_m)


async def _unhurried(states: list[Radio]) -> AsyncIterator[tuple[Radio, Position]]:
    for number, state in enumerate(states):
        if number % _BETWEEN_PAUSES == 0:
            await asyncio.sleep(0)
        if state.position:
            yield state, state.position


@dataclass
class Finder:
    """One client's search. Pages go by id, so that arriving reports disturb none."""

    _parts: Parts
    _client: Client
    _search: Search

    @property
    def _skipped(self) -> int:
        return self._search.offset or self._search.startindex

    @property
    def _limit(self) -> int:
        return min(self._search.limit, LARGEST_PAGE)

    @cached_property
    def _states(self) -> list[Radio]:
        parts, radios, groups = self._parts, self._search.radios, self._search.groups
        return [
            state
            for radio in parts.roster.expand(radios, self._client)
            if (state := parts.fleet.get(radio))
            and (not groups or groups & parts.directory.groups_of(radio))
        ]

    async def radios(self) -> Page:
        return await self._latest(_point_in, _point)

    async def areas(self) -> Page:
        return await self._latest(_area_in, _area)

    async def _latest(
        self,
        is_in: Callable[[Box | None, Position], bool],
        write: Callable[[Radio, Position], Document],
    ) -> Page:
        search = self._search
        matched = [
            state
            async for state, position in _unhurried(self._states)
            if search.covers(position.time) and is_in(search.bbox, position)
        ]
        mark = natural(search.after or "")
        rest = [state for state in matched if natural(state.radio) > mark][self._skipped :]
        page = rest[: self._limit]
        features = [write(state, position) async for state, position in _unhurried(page)]
        return Page(features, page[-1].radio if len(rest) > len(page) else None, len(matched))

    async def history(self, until: int | None = None) -> Page:
        search, features = self._search, list[Document]()
        after = seq_of(search.after or "0")
        if after is None:
            raise RequestError(400, "invalid_request", "after: must be a seq")
        radios = [state.radio for state in self._states]
        everyone, to_skip = len(radios) == len(self._parts.fleet), self._skipped
        until = min(until or self._parts.journal.last_seq, self._parts.journal.last_seq)
        fixes = self._parts.history.fixes(None if everyone else radios, search.span, after, until)
        async for position in fixes:
            if not _point_in(search.bbox, position) or (to_skip := to_skip - 1) >= 0:
                continue
            if len(features) == self._limit:
                return Page(features, str(features[-1]["id"]))
            features.append({**feature(position), "id": position.seq})
        return Page(features, None)


def seq_of(text: str) -> int | None:
    return int(text) if text.isascii() and text.isdecimal() and len(text) < 19 else None
