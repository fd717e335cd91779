"""Codings of single values: numbers, names, measures and opaque bits."""

import ipaddress
import math
from bisect import bisect_left
from collections.abc import Iterable
from enum import Enum, auto
from typing import Any

from .bits import Bits, Reader, Writer
from .errors import MalformedError, UnsupportedError
from .names import Code


def _number(writer: Writer, field: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or value != value:
        raise writer.error(field, f"expected a number, not {value!r}")
    return value


class Unsigned:
    def __init__(self, width: int) -> None:
        self.width = width

    def read(self, reader: Reader, field: str) -> int:
        return reader.take(self.width, field)

    def write(self, writer: Writer, field: str, value: Any) -> None:
        top = (1 << self.width) - 1
        if isinstance(value, bool) or not isinstance(value, int) or not 0 <= value <= top:
            raise writer.error(field, f"expected a whole number from 0 to {top}, not {value!r}")
        writer.put(value, self.width)


class Flag:
    def read(self, reader: Reader, field: str) -> bool:
        return bool(reader.take(1, field))

    def write(self, writer: Writer, field: str, value: Any) -> None:
        if not isinstance(value, bool):
            raise writer.error(field, f"expected true or false, not {value!r}")
        writer.put(value, 1)


class Named(Unsigned):
    def __init__(self, width: int, kind: type[Code]) -> None:
        super().__init__(width)
        self.codes = [kind(code) for code in range(1 << width)]
        self.reserved = [code for code in self.codes if not code.known]

    def read(self, reader: Reader, field: str) -> Code:
        return self.codes[reader.take(self.width, field)]


class KnownOnly(Named):
    """A code that decides the layout of the rest of the PDU, so a reserved one is an error."""

    def read(self, reader: Reader, field: str) -> Code:
        code = super().read(reader, field)
        if not code.known:
            raise UnsupportedError(f"{code:d} is reserved", field, reader.position - self.width)
        return code

    def write(self, writer: Writer, field: str, value: Any) -> None:
        if value in self.reserved:
            raise writer.error(field, f"{int(value)} is reserved")
        super().write(writer, field, value)


class Rounding(Enum):
    NEAREST = auto()  # a measurement
    UP = auto()  # an uncertainty: never claim more than is known
    DOWN = auto()  # a limit that is asked for: never ask for less than the caller did


class Scale:
    """A table of rising values, one for each code. `None` is "not known", `inf` "no bound".

    Values from the last finite step up to `top` take that step. A limit has no top by default.
    """

    def __init__(
        self, rounding: Rounding, *runs: Iterable[float | None], top: float | None = None
    ) -> None:
        self.rounding = rounding
        self.values = [None if v is None else float(v) for run in runs for v in run]
        self.width = (len(self.values) - 1).bit_length()
        self.codes = {value: code for code, value in enumerate(self.values)}
        self.steps = [value for value in self.values if value is not None]
        self.last = max(step for step in self.steps if step != math.inf)
        self.top = top or (math.inf if rounding is Rounding.DOWN else self.last)

    def read(self, reader: Reader, field: str) -> float | None:
        return self.values[reader.take(self.width, field)]

    def write(self, writer: Writer, field: str, value: Any) -> None:
        if value is None and None in self.codes:
            step = None
        elif (step := self._step(_number(writer, field, value))) is None:
            highest = max(self.top, self.steps[-1])
            raise writer.error(field, f"{value} is outside {self.steps[0]:g} to {highest:g}")
        writer.put(self.codes[step], self.width)

    def _step(self, value: float) -> float | None:
        if value in self.codes:
            return value
        if value > self.top:
            return math.inf if math.inf in self.codes else None
        if value > self.last:
            return self.last
        index = bisect_left(self.steps, value)
        below = self.steps[index - 1] if index else None
        above = self.steps[index]
        if self.rounding is Rounding.UP:
            return above if value >= 0 else None
        if self.rounding is Rounding.DOWN or below is None:
            return below
        return above if above - value <= value - below else below


class Radius(Unsigned):
    """Table 6.37: steps of 2 m."""

    def read(self, reader: Reader, field: str) -> Any:
        return reader.take(self.width, field) * 2.0

    def write(self, writer: Writer, field: str, value: Any) -> None:
        top = ((1 << self.width) - 1) * 2
        if not 0 <= _number(writer, field, value) <= top:
            raise writer.error(field, f"{value} is outside 0 to {top}")
        writer.put(round(value / 2), self.width)


class Angle:
    """Degrees clockwise from north, wrapping at 360."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.step = 360 / (1 << width)

    def read(self, reader: Reader, field: str) -> float:
        return reader.take(self.width, field) * self.step

    def write(self, writer: Writer, field: str, value: Any) -> None:
        if not 0 <= _number(writer, field, value) <= 360:
            raise writer.error(field, f"{value} is outside 0 to 360")
        writer.put(int(value / self.step + 0.5) % (1 << self.width), self.width)


class Coordinate:
    """Two's complement degrees (6.3.30, 6.3.50). Seven decimals tell all steps apart."""

    def __init__(self, width: int, limit: int, *, wraps: bool) -> None:
        self.width = width
        self.limit = limit
        self.wraps = wraps
        self.half = 1 << (width - 1)
        self.step = limit / self.half

    def read(self, reader: Reader, field: str) -> float:
        return self.degrees(reader.take(self.width, field))

    def degrees(self, code: int) -> float:
        # The product is exact, so this equals round(..., 7), which is much slower.
        return round(((code ^ self.half) - self.half) * self.step * 1e7) / 1e7

    def write(self, writer: Writer, field: str, value: Any) -> None:
        if not -self.limit <= _number(writer, field, value) <= self.limit:
            raise writer.error(field, f"{value} is outside -{self.limit} to {self.limit}")
        code = round(value / self.step)
        if not self.wraps:
            code = min(code, self.half - 1)
        writer.put(code % (1 << self.width), self.width)


class IpAddress:
    def __init__(self, width: int) -> None:
        self.width = width
        self.kind = ipaddress.IPv4Address if width == 32 else ipaddress.IPv6Address

    def read(self, reader: Reader, field: str) -> str:
        return str(self.kind(reader.take(self.width, field)))

    def write(self, writer: Writer, field: str, value: Any) -> None:
        try:
            writer.put(int(self.kind(str(value))), self.width)
        except ValueError as error:
            raise writer.error(field, str(error)) from None


class Digits:
    """Table 6.24: four bits for each digit up to the element's end; 15 is fill."""

    ALPHABET = "0123456789*#+DE"

    def read(self, reader: Reader, field: str) -> str:
        digits = []
        while reader.remaining >= 4:
            code = reader.take(4, field)
            if code < len(self.ALPHABET):
                digits.append(self.ALPHABET[code])
            elif reader.only_fill_remains():
                break
            else:
                raise MalformedError("digits follow the fill", field, reader.position)
        reader.rest()
        return "".join(digits)

    def write(self, writer: Writer, field: str, value: Any) -> None:
        if not isinstance(value, str) or not set(value) <= set(self.ALPHABET):
            raise writer.error(field, f"expected digits, *, # or +, not {value!r}")
        for digit in value:
            writer.put(self.ALPHABET.index(digit), 4)


class Opaque:
    """All bits up to the element's end; `None` if there are none."""

    def read(self, reader: Reader, field: str) -> Bits | None:
        return reader.rest() if reader.remaining else None

    def write(self, writer: Writer, field: str, value: Any) -> None:
        if value is None:
            return
        match value:
            case Bits(int(code), int(length)) if code >= 0 and code.bit_length() <= length:
                writer.put(code, length)
            case _:
                raise writer.error(field, f"expected bits, not {value!r}")
