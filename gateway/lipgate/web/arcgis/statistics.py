"""Counts, sums and the like, which a dashboard's indicators and charts ask for."""

import math
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from lipgate.plugin import paced

from .fields import COLUMNS, OBJECT_ID, column_named

_MOST_STATISTICS = 20
_NUMERIC = ("integer", "number", "boolean")


@dataclass(slots=True)
class _Tally:
    """Nulls are left out, as in SQL. The variance is a sample's, by Welford's method."""

    count: int = 0
    least: Any = None
    most: Any = None
    total: float = 0
    squares: float = 0

    def add(self, value: Any) -> None:
        if value is None:
            return
        self.least = min(self.least, value) if self.count else value
        self.most = max(self.most, value) if self.count else value
        if not isinstance(value, str):
            if self.count:
                apart = value - self.total / self.count
                self.squares += apart * apart * self.count / (self.count + 1)
            self.total += value
        self.count += 1

    def variance(self) -> float | None:
        return self.squares / (self.count - 1) if self.count > 1 else None


_RESULTS: dict[str, Callable[[_Tally], Any]] = {
    "count": lambda tally: tally.count,
    "min": lambda tally: tally.least,
    "max": lambda tally: tally.most,
    "sum": lambda tally: tally.total if tally.count else None,
    "avg": lambda tally: tally.total / tally.count if tally.count else None,
    "var": _Tally.variance,
    "stddev": lambda tally: (variance := tally.variance()) and math.sqrt(variance),
}


class Statistic(NamedTuple):
    name: str
    function: str
    column: str

    @property
    def kind(self) -> str:
        own = COLUMNS[self.column]
        return {"count": "integer", "min": own, "max": own}.get(self.function, "number")


def _statistic(given: Mapping[str, Any]) -> Statistic:
    function, field = str(given.get("statisticType")).lower(), str(given.get("onStatisticField"))
    if function not in _RESULTS:
        raise ValueError(f"{function[:40]} is not one of the statistics {', '.join(_RESULTS)}")
    column = OBJECT_ID if function == "count" and field in ("*", "1") else column_named(field)
    if function not in ("count", "min", "max") and COLUMNS[column] not in _NUMERIC:
        raise ValueError(f"{function} needs a number, and {column} is not one")
    name = str(given.get("outStatisticFieldName") or f"{function}_{column}")
    if len(name) > 100:
        raise ValueError("an outStatisticFieldName may have 100 characters")
    return Statistic(name, function, column)


def statistics_in(given: Any) -> list[Statistic]:
    if not isinstance(given, list) or not all(isinstance(each, dict) for each in given):
        raise ValueError("write a JSON list of objects")
    if len(given) > _MOST_STATISTICS:
        raise ValueError(f"a query may have {_MOST_STATISTICS} statistics")
    return list(map(_statistic, given))


async def grouped(
    rows: AsyncIterator[Mapping[str, Any]], by: Sequence[str], statistics: Sequence[Statistic]
) -> AsyncIterator[dict[str, Any]]:
    """Without columns to group by, there is one row, also when no radio matches."""
    groups: dict[tuple[Any, ...], list[_Tally]] = {} if by else {(): [_Tally() for _ in statistics]}
    async for row in rows:
        key = tuple(row[name] for name in by)
        if key not in groups:
            groups[key] = [_Tally() for _ in statistics]
        for tally, statistic in zip(groups[key], statistics, strict=True):
            tally.add(row[statistic.column])
    # Each group is dropped as it is given, since freeing 100,000 at once would hold up reports.
    async for key in paced(list(groups)):
        pairs = zip(statistics, groups.pop(key), strict=True)
        results = {each.name: _RESULTS[each.function](tally) for each, tally in pairs}
        yield dict(zip(by, key, strict=True)) | results
