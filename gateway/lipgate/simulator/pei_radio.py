"""What a donor radio says on its PEI. No I/O and no clock.

It shares no code with the link, so that a mistake in one does not hide in the other.
"""

import re
from collections import deque
from collections.abc import Callable
from enum import StrEnum

from lipgate import lip

from .network import Uplink

_SDS_LAYER, _STATUSES = 3, (2, 20)
_SDS_SERVICE, _STATUS_SERVICE = 12, 13
_NOT_NOW, _UNSUPPORTED, _BAD_DATA, _RANGE = 3, 4, 32, 34
_SYNTAX, _DATA_TIMED_OUT, _ROUTED, _TABLE_FULL = 35, 37, 38, 39
_MOST_BITS, _MOST_TYPED = 1184, 1024
_DATA_WAIT_S = 1.5
_SHORT_REPORT_BITS = 84
# MCC 901 and MNC 9999
_NETWORK = "9019999"


class Make(StrEnum):
    MOTOROLA = "motorola"
    SEPURA = "sepura"


def _lines(*texts: str) -> bytes:
    return "".join(f"\r\n{text}\r\n" for text in texts).encode()


def _error(code: int) -> bytes:
    return _lines(f"+CME ERROR: {code}")


class DonorRadio:
    """Each method returns the bytes that the radio writes.

    `transmit` gets the addressee, and an SDS or the value of a status.
    """

    def __init__(self, ssi: int, make: Make, transmit: Callable[[int, bytes | int], None]) -> None:
        self.ssi = ssi
        self.result_after_s: float | None = 0.3
        """When the late `+CMGS` comes; `None` for never."""
        self.groups: set[int] = set()
        """The groups whose messages it also hears."""
        self.unroutable: set[int] = set()
        """The protocol ids that it refuses to route to the PEI."""
        self._make = make
        self._transmit = transmit
        self.restart()

    @property
    def routed(self) -> set[int]:
        """The protocol ids that go to the PEI."""
        return {protocol for layer, protocol in self._routes if layer == _SDS_LAYER}

    def restart(self) -> None:
        self._echoes = self._is_fresh = True
        self._service: int | None = None
        self._routes: set[tuple[int, int]] = set()
        self._typed = bytearray()
        self._addressed: tuple[int, int, float] | None = None
        self._results: deque[tuple[float, bytes]] = deque(maxlen=64)
        self._count = 0

    def type(self, data: bytes, now: float) -> bytes:
        out = bytearray()
        for octet in data:
            if self._echoes:
                out.append(octet)
            if octet == (0x1A if self._addressed else 0x0D):
                text, self._typed = self._typed.decode("latin-1").strip().upper(), bytearray()
                out += self._send(text, now) if self._addressed else self._command(text, now)
            elif len(self._typed) < _MOST_TYPED:
                self._typed.append(octet)
        return bytes(out)

    def tick(self, now: float) -> bytes:
        out = b""
        while self._results and self._results[0][0] <= now:
            out += self._results.popleft()[1]
        if self._addressed and now >= self._addressed[2]:
            self._addressed, self._typed = None, bytearray()
            out += _error(_DATA_TIMED_OUT)
        return out

    def hear(self, uplink: Uplink) -> bytes:
        sender, to, data = uplink
        if to != self.ssi and to not in self.groups:
            return b""
        if isinstance(data, int):
            return self.hear_status(sender, data, to)
        if not data or (_SDS_LAYER, data[0]) not in self._routes:
            return b""
        digits, bits = data.hex().upper(), len(data) * 8
        if self._make == Make.SEPURA and _is_short_report(data):
            digits, bits = digits[: _SHORT_REPORT_BITS // 4], _SHORT_REPORT_BITS
        return self._received(_SDS_SERVICE, sender, to, bits, digits)

    def hear_status(self, sender: int, status: int, to: int | None = None) -> bytes:
        if _STATUSES not in self._routes:
            return b""
        return self._received(_STATUS_SERVICE, sender, to or self.ssi, 16, f"{status:04X}")

    def _received(self, service: int, sender: int, to: int, bits: int, digits: str) -> bytes:
        form = _NETWORK + "{:08},1" if self._make == Make.SEPURA else "{},0"
        parties = f"{form.format(sender)},{form.format(to)}"
        return _lines(f"+CTSDSR: {service},{parties},{bits}\r\n{digits}")

    def _command(self, text: str, now: float) -> bytes:
        if not text:
            return b""
        is_first, self._is_fresh = self._is_fresh, False
        if is_first or not text.startswith("AT"):
            return _error(_SYNTAX)
        if text in ("ATE0", "ATE1"):
            self._echoes = text == "ATE1"
        if text == "ATZ" and self._make == Make.SEPURA:
            self.restart()
            return b""
        plain: dict[str, list[str]] = {
            **{command: [] for command in ("AT", "ATE0", "ATE1", "ATZ")},
            "AT+GMI?": [f"+GMI: {self._make.upper()}"],
            "AT+CNUMF?": [f"+CNUMF: 0,{_NETWORK}{self.ssi:08}"],
        }
        return _lines(*plain[text], "OK") if text in plain else self._set(text, now)

    def _set(self, text: str, now: float) -> bytes:
        name, _, values = text.partition("=")
        if name not in ("AT+CTSP", "AT+CTSDS", "AT+CMGS"):
            return _error(_UNSUPPORTED)
        is_valid = re.fullmatch(r"[0-9]+(,[0-9]+)*", values)
        match name, [int(each) for each in values.split(",")] if is_valid else []:
            case "AT+CTSP", [1 | 2, layer_1, layer_2] if max(layer_1, layer_2) < 256:
                if (layer_1, layer_2) in self._routes:
                    return _error(_ROUTED)
                if layer_1 == _SDS_LAYER and layer_2 in self.unroutable:
                    return _error(_TABLE_FULL)
                self._routes.add((layer_1, layer_2))
            case "AT+CTSP", [0, layer_1, layer_2] if max(layer_1, layer_2) < 256:
                self._routes.discard((layer_1, layer_2))
            case "AT+CTSDS", [12 | 13 as service, 0] | [12 | 13 as service, 0, 0, 0, 0 | 1]:
                self._service = service
            case "AT+CMGS", [to, bits]:
                self._addressed = to, bits, now + _DATA_WAIT_S
                return b"\r\n> " if self._make == Make.SEPURA else b""
            case _:
                return _error(_RANGE if is_valid else _SYNTAX)
        return _lines("OK")

    def _send(self, digits: str, now: float) -> bytes:
        assert self._addressed
        (to, bits, _), self._addressed = self._addressed, None
        if self._service is None:
            return _error(_NOT_NOW)
        is_status = self._service == _STATUS_SERVICE
        if bits > _MOST_BITS or to >= 2**24 or (is_status and bits != 16):
            return _error(_RANGE)
        if len(digits) * 4 != bits or not re.fullmatch(r"([0-9A-F]{2})+", digits):
            return _error(_BAD_DATA)
        self._count = number = (self._count + 1) % 256
        self._transmit(to, int(digits, 16) if is_status else bytes.fromhex(digits))
        if self.result_after_s is not None:
            reference = f",{number}" if self._make == Make.MOTOROLA else ""
            result = _lines(f"+CMGS: {number},4{reference}")
            self._results.append((now + self.result_after_s, result))
        return _lines(f"+CMGS: {number}", "OK")


def _is_short_report(sds: bytes) -> bool:
    try:
        return isinstance(lip.decode_sds(sds), lip.ShortReport)
    except lip.DecodeError:
        return False  # a flawed message passes unchanged
