"""The notation in which a table of clause 6 is declared once, for both directions.

A coding turns one value into bits and back. A `Record` is the coding of a dataclass, and lists
its parts in the order of the table.
"""

import dataclasses
from collections.abc import Iterable
from typing import Any, Protocol

from .bits import Reader, Writer
from .errors import UnsupportedError


class Coding(Protocol):
    def read(self, reader: Reader, field: str) -> Any: ...

    def write(self, writer: Writer, field: str, value: Any) -> None: ...


class Part(Protocol):
    def read(self, reader: Reader, values: dict[str, Any]) -> None: ...

    def write(self, writer: Writer, record: Any, unwritten: set[str]) -> None: ...


class Field:
    """One attribute. `default` is sent for `None` where the coding has no "not known"."""

    def __init__(self, name: str, coding: Coding, default: object = None) -> None:
        self.name = name
        self.coding = coding
        self.default = default

    def read(self, reader: Reader, values: dict[str, Any]) -> None:
        values[self.name] = self.coding.read(reader, self.name)

    def write(self, writer: Writer, record: Any, unwritten: set[str]) -> None:
        value = getattr(record, self.name)
        self.coding.write(writer, self.name, self.default if value is None else value)
        unwritten.discard(self.name)


class When:
    """Parts that are present only for some values of an earlier field."""

    def __init__(self, selector: str, among: Iterable[object], *parts: Part) -> None:
        self.selector = selector
        self.among = frozenset(among)
        self.parts = parts

    def read(self, reader: Reader, values: dict[str, Any]) -> None:
        if values[self.selector] in self.among:
            for part in self.parts:
                part.read(reader, values)

    def write(self, writer: Writer, record: Any, unwritten: set[str]) -> None:
        if getattr(record, self.selector) in self.among:
            for part in self.parts:
                part.write(writer, record, unwritten)


class Choice:
    """A code that only says which fields follow. Callers see the fields, and not the code."""

    def __init__(self, name: str, width: int, *cases: tuple[Field, ...]) -> None:
        self.name = name
        self.width = width
        self.cases = cases
        self.codes = {frozenset(f.name for f in case): code for code, case in enumerate(cases)}
        self.names = frozenset().union(*self.codes)

    def read(self, reader: Reader, values: dict[str, Any]) -> None:
        code = reader.take(self.width, self.name)
        if code >= len(self.cases):
            raise UnsupportedError(f"{code} is reserved", self.name, reader.position - self.width)
        for field in self.cases[code]:
            field.read(reader, values)

    def write(self, writer: Writer, record: Any, unwritten: set[str]) -> None:
        code = self.codes.get(self.names & unwritten)
        if code is None:
            raise writer.error(self.name, f"set one of {' and '.join(sorted(self.names))}")
        writer.put(code, self.width)
        for field in self.cases[code]:
            field.write(writer, record, unwritten)


class Record:
    """Attributes that no part writes must be `None`, so that nothing is silently left out.

    `elements` is exempt: type 5 elements follow the record, and are not part of it.
    """

    def __init__(self, kind: type, *parts: Part) -> None:
        self.kind = kind
        self.parts = parts
        self.names = [f.name for f in dataclasses.fields(kind) if f.name != "elements"]

    def read_values(self, reader: Reader) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for part in self.parts:
            part.read(reader, values)
        return values

    def read(self, reader: Reader, field: str) -> Any:
        return self.kind(**self.read_values(reader))

    def write(self, writer: Writer, field: str, value: Any) -> None:
        if not isinstance(value, self.kind):
            raise writer.error(field, f"expected {self.kind.__name__}, not {value!r}")
        unwritten = {name for name in self.names if getattr(value, name) is not None}
        for part in self.parts:
            part.write(writer, value, unwritten)
        if unwritten:
            problem = f"this kind of {self.kind.__name__} does not carry it"
            raise writer.error(min(unwritten), problem)
