"""What all collections share: one client's search, and a page of its results."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import orjson
import shapely
from shapely.geometry.base import BaseGeometry

from lipgate.core.api import Api, Client
from lipgate.formats import to_json
from lipgate.formats.filtering import Filter
from lipgate.model.searches import LARGEST_PAGE, Search
from lipgate.plugin import paced

T = TypeVar("T")
Document = dict[str, Any]


@dataclass
class Page:
    """`next` is where the following page begins, and `matched` the count if it is cheap.

    Each feature is JSON already: writing thousands at once would hold up reports.
    """

    features: list[bytes]
    next: str | None
    matched: int | None = None


@dataclass
class Query:
    """Pages go by id, so that arriving reports disturb none. `only` is the id of one feature."""

    api: Api
    client: Client
    search: Search
    filter: Filter | None = None
    only: str | None = None

    @property
    def skipped(self) -> int:
        return self.search.offset or self.search.startindex

    @property
    def limit(self) -> int:
        return min(self.search.limit, LARGEST_PAGE)

    def passes(self, properties: Any) -> bool:
        return self.filter is None or self.filter(properties)

    def touches(self, shape: BaseGeometry) -> bool:
        box = self.search.bbox
        return box is None or any(shape.intersects(shapely.box(*part)) for part in box.parts())

    async def page_of(
        self,
        matched: Sequence[T],
        id_of: Callable[[T], str],
        order: Callable[[str], Any],
        write: Callable[[T], Document],
    ) -> Page:
        """`matched` must be sorted by the `order` of its ids."""
        after = order(self.search.after or "")
        start = bisect_right(matched, after, key=lambda each: order(id_of(each))) + self.skipped
        page = matched[start : start + self.limit]
        features = [to_json(write(each)) async for each in paced(page)]
        has_more = start + len(page) < len(matched)
        return Page(features, id_of(page[-1]) if has_more else None, len(matched))


def feature_of(key: str, geometry: object, properties: object) -> Document:
    if isinstance(geometry, BaseGeometry):
        geometry = orjson.Fragment(shapely.to_geojson(geometry))
    return {"type": "Feature", "id": key, "geometry": geometry, "properties": properties}
