"""The typed values in a filter: columns, literals and functions of them."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from operator import itemgetter
from typing import Any

from lark import Token, v_args
from lark.visitors import Transformer

from lipgate.formats.geojson import timestamp

from .syntax import FilterError

Row = Mapping[str, Any]
"""A feature's properties as they are published, so a time is text that sorts in time's order."""

TEXT, NUMBER, FLAG, TIME = "text", "a number", "true or false", "a time"

_KINDS = {"string": TEXT, "integer": NUMBER, "number": NUMBER, "boolean": FLAG, "date-time": TIME}
_CASES: dict[str, Callable[[str], str]] = {
    "CASEI": str.casefold,
    "UPPER": str.upper,
    "LOWER": str.lower,
}
_UNITS = ("DAY", "HOUR", "MINUTE", "SECOND")


@dataclass(frozen=True)
class Value:
    """`of` gives it for a row. `None` is unknown, as SQL's NULL is."""

    kind: str
    of: Callable[[Row], Any]
    column: str | None = None
    literal: Any = None

    def __str__(self) -> str:
        return self.column or ("a value" if self.literal is None else f"{self.literal!r:.40}")

    def as_kind(self, kind: str) -> "Value":
        """A literal may stand for another kind: `radio = 1001`, or `in_emergency = 1`."""
        if kind == self.kind:
            return self
        if (self.kind, kind) == (TEXT, TIME) and self.literal is not None:
            return _moment(self.literal)
        if (self.kind, kind) == (NUMBER, FLAG) and self.literal in (0, 1):
            return constant(FLAG, bool(self.literal))
        if (self.kind, kind) == (NUMBER, TEXT) and isinstance(self.literal, int):
            return constant(TEXT, str(self.literal))
        raise FilterError(f"{self} is {self.kind}, where {kind} is needed")


def constant(kind: str, literal: Any) -> Value:
    return Value(kind, lambda _: literal, literal=literal)


def _moment(text: str) -> Value:
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(text.upper())
        return constant(TIME, timestamp(moment.replace(tzinfo=moment.tzinfo or UTC)))
    raise FilterError(f"{text!r:.40} is not a time; write 2026-03-01T12:00:00Z")


def unquoted(token: str) -> str:
    return token[1:-1].replace("''", "'")


@v_args(inline=True)
class Values(Transformer[Token, Value]):
    """Turns the grammar's `value` rules into values. `columns` gives each column's JSON type."""

    def __init__(self, columns: Mapping[str, str], now: datetime) -> None:
        super().__init__()
        self._columns = {name: _KINDS[kind] for name, kind in columns.items() if kind in _KINDS}
        self._now = now

    def column(self, name: str) -> Value:
        for known, kind in self._columns.items():
            if known.lower() == name.lower():
                return Value(kind, itemgetter(known), column=known)
        raise FilterError(f"{name[:40]} is not one of the columns {', '.join(self._columns)}")

    def quoted_column(self, name: str) -> Value:
        return self.column(name[1:-1])

    def text(self, token: str) -> Value:
        return constant(TEXT, unquoted(token))

    def typed_text(self, word: str, token: str) -> Value:
        """SQL writes `TIMESTAMP '...'` for a time, and `N'...'` for text beyond ASCII."""
        if word.upper() not in ("N", "TIMESTAMP", "DATE"):
            raise FilterError(f"{word[:40]} is not supported before a text")
        return self.text(token).as_kind(TEXT if word.upper() == "N" else TIME)

    def number(self, sign: str | None, digits: str) -> Value:
        text = (sign or "") + digits
        return constant(NUMBER, int(text) if digits.isdecimal() else float(text))

    def true(self) -> Value:
        return constant(FLAG, True)

    def false(self) -> Value:
        return constant(FLAG, False)

    def call(self, name: str, argument: Value, *others: Value) -> Value:
        if others:
            raise FilterError(f"{name} takes one argument")
        if not (change := _CASES.get(name.upper())):
            return argument.as_kind(TIME)
        if (text := argument.as_kind(TEXT)).literal is not None:
            return constant(TEXT, change(text.literal))
        return Value(TEXT, lambda row: (found := text.of(row)) and change(found))

    def period(self, amount: str, unit: str = "DAY") -> timedelta:
        """ArcGIS counts a bare number in days."""
        amount = amount.strip("'")
        if unit.upper() not in _UNITS or not re.fullmatch(r"[0-9]{0,5}(\.[0-9]+|[0-9])", amount):
            raise FilterError(f"write a period as INTERVAL '5' and one of {', '.join(_UNITS)}")
        return timedelta(**{f"{unit.lower()}s": float(amount)})

    def now(self, sign: str | None, period: timedelta | None) -> Value:
        try:
            moment = self._now + (period or timedelta()) * (-1 if sign == "-" else 1)
        except OverflowError:
            raise FilterError("the period is too long") from None
        return constant(TIME, timestamp(moment))
