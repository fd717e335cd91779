"""Finding the areas near a position. It does no I/O and reads no clock."""

import math
from collections.abc import Iterable
from typing import Generic, TypeVar

import shapely

from lipgate.model.areas import Bounds

T = TypeVar("T")

# A query of the tree costs 17 µs, so its answer is cached for a cell of about a kilometre.
_CELL_DEGREES = 0.01
_MOST_CELLS = 50_000


class FenceIndex(Generic[T]):
    """An immutable spatial index of items by their bounding box."""

    def __init__(self, items: Iterable[tuple[Bounds, T]]) -> None:
        self._items = list(items)
        west, south, east, north = ([box[side] for box, _ in self._items] for side in range(4))
        self._tree = shapely.STRtree(shapely.box(west, south, east, north))
        self._cells: dict[tuple[int, int], list[tuple[Bounds, T]]] = {}

    def near(self, longitude: float, latitude: float) -> list[T]:
        """The items whose bounding box holds the position."""
        if not self._items:
            return []
        cell = math.floor(longitude / _CELL_DEGREES), math.floor(latitude / _CELL_DEGREES)
        if (found := self._cells.get(cell)) is None:
            if len(self._cells) >= _MOST_CELLS:
                self._cells.clear()
            # The margin covers rounding at the cell's edges.
            x0, y0, x1, y1 = ((at + edge) * _CELL_DEGREES for edge in (-0.01, 1.01) for at in cell)
            hits = self._tree.query(shapely.box(x0, y0, x1, y1))
            found = self._cells[cell] = [self._items[hit] for hit in sorted(hits)]
        return [
            item
            for (west, south, east, north), item in found
            if west <= longitude <= east and south <= latitude <= north
        ]
