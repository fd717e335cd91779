"""Short data among the lines of a radio's PEI (EN 300 392-5): a `+CTSDSR` header, then hex.

The PEI has no checksum, so the grammar is strict: nothing is repaired, and hex is never paired
with a header across a line that may be the remains of another message.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from lipgate.model import identity

from .text import read_hex

_TAG = "+CTSDSR:"
_TYPE_4, _STATUS = 12, 13
_SERVICE_BITS = {9: (16, 16), 10: (32, 32), 11: (64, 64), _TYPE_4: (8, 2047), _STATUS: (16, 16)}
_SSI_DIGITS, _TSI_DIGITS = range(1, 9), range(15, 18)
_DIGITS = {"0": _SSI_DIGITS, "1": _TSI_DIGITS, "5": _TSI_DIGITS, "": range(1, 18)}

_FIELDS = re.compile(r"[0-9]{1,2}(?: *, *[0-9]{0,24}){2,6}")
_HEX = re.compile(r"[0-9A-Fa-f]+")
_HARMLESS = re.compile(r"OK|ERROR|\+[A-Z]{3,6}(?: ERROR)?: ?[ -~]*|AT(?:E0|\+C(?!MGS)[ -~]*)?")


class PeiReader:
    """Extracts messages from trimmed PEI lines, which it must be given in order."""

    @dataclass(frozen=True, slots=True)
    class Message:
        """`sender` and `to` are the digits of an SSI or a TSI."""

        service: int
        sender: str | None
        to: str | None
        bits: int
        data: bytes = b""

        @property
        def status(self) -> int | None:
            return int.from_bytes(self.data) if self.service == _STATUS else None

        @property
        def has_protocol_id(self) -> bool:
            return self.service == _TYPE_4

    @dataclass(frozen=True, slots=True)
    class Damage:
        """`line` is the caller's number for where the message began."""

        cause: str
        text: str
        line: int

    def __init__(self) -> None:
        self._waiting: tuple[PeiReader.Message, str, int] | None = None
        # Set when the next hex line is an echo, or the rest of a damaged message.
        self._skips_hex = False

    def take(self, text: str, line: int = 0) -> Iterator["Message | Damage | str"]:
        """Lines that are no part of a message come back as they are."""
        if _TAG in text:
            yield from self.end()
            yield from self._begin(text, line)
        elif _HEX.fullmatch(text):
            yield from self._complete(text, line)
        elif text:
            if not _HARMLESS.fullmatch(text):
                self._skips_hex = bool(self._waiting) or text.upper().startswith("AT+CMGS")
                yield from self.end(text)
            yield text

    def end(self, instead: str = "") -> Iterator["Damage"]:
        """Give up a header that still waits for its hex."""
        if self._waiting:
            (_, header, line), self._waiting = self._waiting, None
            cause = "+CTSDSR is not followed by a line of hex"
            yield self.Damage(cause, f"{header}\n{instead}".strip(), line)

    def _begin(self, text: str, line: int) -> Iterator["Damage"]:
        try:
            self._waiting = _header(text.rpartition(_TAG)[2].strip(" ")), text, line
        except ValueError as error:
            yield self.Damage(f"+CTSDSR {error}", text, line)
        self._skips_hex = self._waiting is None

    def _complete(self, text: str, line: int) -> Iterator["Message | Damage"]:
        waiting, skips = self._waiting, self._skips_hex
        self._waiting, self._skips_hex = None, False
        if waiting is None:
            if text.upper().startswith("0A") and not skips:
                yield self.Damage("a LIP message has no +CTSDSR before it", text, line)
            return
        message, header, began = waiting
        # Radios fill up either the last digit or the last octet.
        if len(text) in (-(-message.bits // 4), -(-message.bits // 8) * 2):
            yield replace(message, data=read_hex(text)[0])
        else:
            cause = f"+CTSDSR declares {message.bits} bits, but {len(text)} hex digits follow"
            yield self.Damage(cause, f"{header}\n{text}", began)


def _header(text: str) -> PeiReader.Message:
    sender = sender_type = to_type = ""
    match text.replace(" ", "").split(",") if _FIELDS.fullmatch(text) else []:
        case [service, to, bits]:
            pass
        case [service, to, to_type, bits]:
            pass
        case [service, sender, sender_type, to, to_type, bits, *_]:
            pass
        case _:
            raise ValueError("needs 3, 4, 6 or 7 numbers")
    if int(service) not in _SERVICE_BITS:
        raise ValueError(f"names the unknown service {service}")
    least, most = _SERVICE_BITS[int(service)]
    if not least <= int(bits or 0) <= most:
        raise ValueError(f"declares {bits or 'no'} bits, which service {service} cannot hold")
    if sender and not _is_address(sender, sender_type):
        raise ValueError(f"is from {sender} of type {sender_type or 0}, which is no SSI or TSI")
    # Keep the report even if its addressee is invalid.
    addressee = to if _is_address(to, to_type) else None
    return PeiReader.Message(int(service), sender or None, addressee, int(bits))


def _is_address(digits: str, kind: str) -> bool:
    return len(digits) in _DIGITS.get(kind, ()) and identity(digits) is not None
