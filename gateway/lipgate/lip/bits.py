"""Strings of bits, most significant first, and cursors that read and write them."""

from dataclasses import dataclass
from typing import Self

from .errors import EncodeError, TruncatedError

MAX_OCTETS = 2048


@dataclass(frozen=True, slots=True)
class Bits:
    """Data that need not fill whole octets."""

    value: int
    length: int

    @classmethod
    def from_bytes(cls, data: bytes, length: int | None = None) -> Self:
        """The first `length` bits of `data`, or all of them."""
        available = len(data) * 8
        if length is None:
            length = available
        if not 0 <= length <= available:
            raise ValueError(f"{len(data)} octets do not hold {length} bits")
        return cls(int.from_bytes(data) >> (available - length), length)

    def to_bytes(self) -> bytes:
        """Whole octets, the last one filled with zeros."""
        return (self.value << (-self.length % 8)).to_bytes((self.length + 7) // 8)


class Reader:
    """`end` can be moved in to confine reading to one element."""

    __slots__ = ("_length", "_value", "end", "position")

    def __init__(self, bits: Bits) -> None:
        self._value = bits.value
        self._length = self.end = bits.length
        self.position = 0

    @property
    def remaining(self) -> int:
        return self.end - self.position

    def take(self, width: int, field: str) -> int:
        stop = self.position + width
        if stop > self.end:
            problem = f"needs {width} bits, {self.remaining} left"
            raise TruncatedError(problem, field, self.position)
        self.position = stop
        return (self._value >> (self._length - stop)) & ((1 << width) - 1)

    def peek(self) -> Bits:
        """Return the remaining bits without consuming them."""
        width = self.remaining
        return Bits((self._value >> (self._length - self.end)) & ((1 << width) - 1), width)

    def rest(self) -> Bits:
        bits = self.peek()
        self.position = self.end
        return bits

    def only_fill_remains(self) -> bool:
        bits = self.peek()
        return bits.value in (0, (1 << bits.length) - 1)


class Writer:
    """`origin` is where these bits will stand in the PDU, so that errors give a true offset."""

    __slots__ = ("_length", "_origin", "_value")

    def __init__(self, origin: int = 0) -> None:
        self._origin = origin
        self._value = self._length = 0

    @property
    def position(self) -> int:
        return self._origin + self._length

    def require_room(self, width: int) -> None:
        if self.position + width > MAX_OCTETS * 8:
            raise self.error("elements", f"the PDU is longer than {MAX_OCTETS} octets")

    def put(self, code: int, width: int) -> None:
        # Each put copies all bits so far, so an oversize value must stop here and not at the end.
        self.require_room(width)
        self._value = self._value << width | code
        self._length += width

    def bits(self) -> Bits:
        return Bits(self._value, self._length)

    def error(self, field: str, problem: str) -> EncodeError:
        return EncodeError(problem, field, self.position)
