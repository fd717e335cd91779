"""A filter on features, which is applied in memory and never given to a database.

Conditions have three values as in SQL, so `NOT speed_kmh > 5` does not pass an unknown speed.
"""

import fnmatch
import glob
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple

from lark import v_args
from lark.exceptions import VisitError

from .syntax import FilterError, parse
from .values import FLAG, NUMBER, TEXT, TIME, Row, Value, Values, constant, unquoted

_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq,
    "<>": operator.ne,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class _Limit(NamedTuple):
    """A column lies between `low` and `high`, and is among `options`. `None` is open."""

    column: str
    low: Any = None
    high: Any = None
    options: frozenset[Any] | None = None


@dataclass(frozen=True)
class _Condition(Value):
    limits: tuple[_Limit, ...] = field(default=())


def _limits(condition: Value) -> tuple[_Limit, ...]:
    return condition.limits if isinstance(condition, _Condition) else ()


def _alike(*values: Value) -> list[Value]:
    """Give literals the kind of the column that they are compared with."""
    leading = min(values, key=lambda each: (each.literal is not None, each.kind != TIME))
    return [each.as_kind(leading.kind) for each in values]


def _by_number(value: Value) -> Value:
    """In `radio > 999`, the ids must not be compared letter by letter."""
    if value.kind != TEXT or not value.column:
        return value

    def number(row: Row) -> float | None:
        return float(text) if (text := value.of(row)) and text.isdecimal() else None

    return Value(NUMBER, number)


def _joined(conditions: Sequence[Value], decisive: bool) -> _Condition:
    """False decides an AND, and true decides an OR."""
    tests = [each.as_kind(FLAG).of for each in conditions]

    def test(row: Row) -> bool | None:
        result: bool | None = not decisive
        for each in tests:
            if (found := each(row)) is None:
                result = None
            elif found == decisive:
                return decisive
        return result

    return _Condition(FLAG, test)


def _wildcards(pattern: str, escape: str) -> re.Pattern[str]:
    """fnmatch's expressions do not backtrack, however many wildcards they have."""

    def translated(found: re.Match[str]) -> str:
        return {"%": "*", "_": "?"}.get(found[0]) or glob.escape(found[0][-1])

    shell_pattern = re.sub(f"(?s){re.escape(escape)}?.", translated, pattern)
    return re.compile(fnmatch.translate(shell_pattern))


@v_args(inline=True)
class _Conditions(Values):
    def any(self, *conditions: Value) -> Value:
        return _joined(conditions, True)

    def all(self, *conditions: Value) -> Value:
        limits = tuple(limit for each in conditions for limit in _limits(each))
        return replace(_joined(conditions, False), limits=limits)

    def negation(self, condition: Value) -> Value:
        test = condition.as_kind(FLAG).of
        return Value(FLAG, lambda row: None if (found := test(row)) is None else not found)

    def _unless(self, negated: str | None, condition: Value) -> Value:
        return self.negation(condition) if negated else condition

    def comparison(self, left: Value, sign: str, right: Value) -> Value:
        if sign not in ("=", "<>", "!=") and {left.kind, right.kind} == {TEXT, NUMBER}:
            left, right = _by_number(left), _by_number(right)
        left, right = _alike(left, right)
        compare, first, second = _COMPARISONS[sign], left.of, right.of
        if left.literal is not None and right.literal is not None:
            return constant(FLAG, compare(left.literal, right.literal))

        def test(row: Row) -> bool | None:
            one, other = first(row), second(row)
            return None if one is None or other is None else compare(one, other)

        if not left.column or (bound := right.literal) is None or compare is operator.ne:
            return Value(FLAG, test)
        low, high = None if "<" in sign else bound, None if ">" in sign else bound
        limit = _Limit(left.column, low, high, frozenset([bound]) if sign == "=" else None)
        return _Condition(FLAG, test, limits=(limit,))

    def is_null(self, value: Value, negated: str | None) -> Value:
        return self._unless(negated, Value(FLAG, lambda row: value.of(row) is None))

    def like(self, value: Value, negated: str | None, pattern: Value, escape: str | None) -> Value:
        mark = unquoted(escape) if escape else "\\"
        if pattern.kind != TEXT or pattern.literal is None or len(mark) != 1:
            raise FilterError("LIKE takes a pattern in single quotes, and ESCAPE one character")
        read, matches = value.as_kind(TEXT).of, _wildcards(pattern.literal, mark).match
        test = Value(FLAG, lambda row: None if (text := read(row)) is None else bool(matches(text)))
        return self._unless(negated, test)

    def between(self, value: Value, negated: str | None, low: Value, high: Value) -> Value:
        ends = self.comparison(value, ">=", low), self.comparison(value, "<=", high)
        return self._unless(negated, self.all(*ends))

    def one_of(self, value: Value, negated: str | None, *listed: Value) -> Value:
        value, *choices = _alike(value, *listed)
        options = frozenset(each.literal for each in choices)
        if None in options:
            raise FilterError("IN takes a list of numbers, times or texts in single quotes")
        limits = (_Limit(value.column, options=options),) if value.column else ()

        def test(row: Row) -> bool | None:
            return None if (found := value.of(row)) is None else found in options

        return self._unless(negated, _Condition(FLAG, test, limits=limits))


class Filter:
    """Raises `FilterError`. `columns` gives each column's JSON type, or "date-time"."""

    def __init__(self, text: str, columns: Mapping[str, str], now: datetime) -> None:
        try:
            self._condition = _Conditions(columns, now).transform(parse(text)).as_kind(FLAG)
        except VisitError as error:
            raise error.orig_exc from None

    def __call__(self, row: Row) -> bool:
        return bool(self._condition.of(row))

    @property
    def passes_all(self) -> bool:
        return self._condition.literal is True

    def options(self, column: str) -> frozenset[Any] | None:
        """A row can pass only with one of these values. A search need not read other rows."""
        limits = (each for each in _limits(self._condition) if each.column == column)
        return next((each.options for each in limits if each.options is not None), None)

    def bounds(self, column: str) -> tuple[Any, Any]:
        """A row can pass only with a value from the first to the second. `None` is open."""
        limits = [each for each in _limits(self._condition) if each.column == column]
        return (
            max((each.low for each in limits if each.low is not None), default=None),
            min((each.high for each in limits if each.high is not None), default=None),
        )
