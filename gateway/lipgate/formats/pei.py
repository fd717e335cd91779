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
_CTRL_Z = "\x1a"

# Later editions may add parameters (clause 6.4.4).
_FIELDS = re.compile(r"[0-9]{1,2}(?: *, *[0-9]{0,24}){2,9}")
# A TSI's SSI may lack its leading zeros (clause 6.5.3). If some are left, a digit was lost instead.
_SHORT_TSI = re.compile(r"([0-9]{7})([1-9][0-9]{0,6}|0[1-9])")
_ADDRESS = re.compile(r"[0-9]+")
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
        self._awaits_echo = False

    @staticmethod
    def address(digits: str, kind: str = "") -> str | None:
        """The SSI or the full TSI, or `None` if the digits are not of this identity type."""
        could_be_ssi = len(digits) in _SSI_DIGITS and identity(digits) is not None
        if kind in ("1", "") and not could_be_ssi and (short := _SHORT_TSI.fullmatch(digits)):
            digits = short[1] + short[2].zfill(8)
        is_valid = len(digits) in _DIGITS.get(kind, ()) and _ADDRESS.fullmatch(digits)
        return digits if is_valid and identity(digits) else None

    def take(self, text: str, line: int = 0) -> Iterator["Message | Damage | str"]:
        """Lines that are no part of a message come back, without a closing Ctrl-Z."""
        # Ctrl-Z ends what was sent, and may end what is received (clause 6.4.6.1).
        is_echo = text.endswith(_CTRL_Z) and self._awaits_echo and not self._waiting
        text = text.removesuffix(_CTRL_Z)
        if is_echo:
            self._awaits_echo = self._skips_hex = False
        if _TAG in text:
            yield from self.end()
            yield from self._begin(text, line)
        elif _HEX.fullmatch(text):
            yield from () if is_echo else self._complete(text, line)
        elif text:
            if not _HARMLESS.fullmatch(text):
                is_sending = text.upper().startswith("AT+CMGS")
                self._skips_hex = bool(self._waiting) or is_sending
                self._awaits_echo |= is_sending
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
            raise ValueError("needs 3, 4, or 6 to 10 numbers")
    if int(service) not in _SERVICE_BITS:
        raise ValueError(f"names the unknown service {service}")
    least, most = _SERVICE_BITS[int(service)]
    if not least <= int(bits or 0) <= most:
        raise ValueError(f"declares {bits or 'no'} bits, which service {service} cannot hold")
    caller = PeiReader.address(sender, sender_type)
    if sender and not caller:
        raise ValueError(f"is from {sender} of type {sender_type or 0}, which is no SSI or TSI")
    # Keep the report even if its addressee is invalid.
    return PeiReader.Message(int(service), caller, PeiReader.address(to, to_type), int(bits))
