"""Finding the areas near a position. It does no I/O and reads no clock."""

from collections.abc import Iterable
from typing import Generic, TypeVar

import shapely

from lipgate.model.areas import Bounds

T = TypeVar("T")
_Cell = tuple[float, float]
_Boxed = tuple[float, float, float, float, T]
"""West, south, east, north, and the item that has this bounding box."""

# A query of the tree costs 17 µs, so its answer is cached for a cell of about a kilometre.
_CELL_DEGREES = 0.01
_MOST_CELLS = 50_000


class FenceIndex(Generic[T]):
    """An immutable spatial index of items by their bounding box."""

    def __init__(self, items: Iterable[tuple[Bounds, T]]) -> None:
        pairs = list(items)
        self._items: list[_Boxed[T]] = [(*box, item) for box, item in pairs]
        west, south, east, north = ([box[side] for box, _ in pairs] for side in range(4))
        self._tree = shapely.STRtree(shapely.box(west, south, east, north))
        self._cells: dict[_Cell, list[_Boxed[T]]] = {}

    def near(self, x: float, y: float, other_x: float, other_y: float) -> list[T]:
        """The items whose bounding box holds either position. An item may be listed twice.

        Each x is a longitude, and each y is a latitude.
        """
        if not self._items:
            return []
        cell = x // _CELL_DEGREES, y // _CELL_DEGREES
        other_cell = other_x // _CELL_DEGREES, other_y // _CELL_DEGREES
        found = self._in_cell(cell)
        if other_cell != cell:
            found = found + self._in_cell(other_cell)
        return [
            item
            for west, south, east, north, item in found
            if (west <= x <= east and south <= y <= north)
            or (west <= other_x <= east and south <= other_y <= north)
        ]

    def _in_cell(self, cell: _Cell) -> list[_Boxed[T]]:
        if (found := self._cells.get(cell)) is None:
            if len(self._cells) >= _MOST_CELLS:
                self._cells.clear()
            # The margin covers rounding at the cell's edges.
            x0, y0, x1, y1 = ((at + edge) * _CELL_DEGREES for edge in (-0.01, 1.01) for at in cell)
            hits = self._tree.query(shapely.box(x0, y0, x1, y1))
            found = self._cells[cell] = [self._items[hit] for hit in sorted(hits)]
        return found
