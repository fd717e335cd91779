"""What a donor radio says on its PEI. No I/O and no clock.

It shares no code with the link, so that a mistake in one does not hide in the other.
"""

import re
from collections import deque
from collections.abc import Callable
from enum import StrEnum

from lipgate import lip

from .network import Uplink

_SDS_LAYER, _STATUSES, _CALLS = 3, (2, 20), (0, 0)
# The second layers of table 6.8, for a command that names only the first.
_SECOND_LAYERS = {0: range(2), 1: range(10, 15), 2: range(20, 26), 3: range(256), 4: range(30, 32)}
_PROTOCOL_BLOCKS = {(2, 24): range(128), (2, 25): range(128, 256)}
_TRUNKED, _REGISTERED, _NO_SERVICE = 0, (1, 5), 30
_CTRL_Z, _ESCAPE, _RETURN = 0x1A, 0x1B, 0x0D
_SDS_SERVICE, _STATUS_SERVICE = 12, 13
_NOT_NOW, _UNSUPPORTED, _BAD_DATA, _RANGE = 3, 4, 32, 34
_SYNTAX, _DATA_TIMED_OUT, _ROUTED, _TABLE_FULL = 35, 37, 38, 39
_MOST_BITS, _MOST_TYPED = 1184, 1024
_DATA_WAIT_S = 1.5
_SHORT_REPORT_BITS = 84
# MCC 901 and MNC 9999
_NETWORK, _EXTENDED_NETWORK = "9019999", "090109999"


class Make(StrEnum):
    MOTOROLA = "motorola"
    SEPURA = "sepura"


def _lines(*texts: str) -> bytes:
    return "".join(f"\r\n{text}\r\n" for text in texts).encode()


def _services(layer_1: int, layer_2: int | None) -> set[tuple[int, int]]:
    named = {(layer_1, each) for each in _SECOND_LAYERS[layer_1] if layer_2 in (None, each)}
    protocols = (each for block in named for each in _PROTOCOL_BLOCKS.get(block, ()))
    return named | {(_SDS_LAYER, protocol) for protocol in protocols}


def _own_ssi(digits: str, kind: int) -> int | None:
    """The SSI in an address of the simulated network (clause 6.5.3)."""
    network = {0: "", 1: _NETWORK, 5: _EXTENDED_NETWORK}[kind]
    ssi = digits.removeprefix(network)
    return int(ssi) if digits.startswith(network) and ssi and int(ssi) < 2**24 else None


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
        self.refuses_statuses = False
        """Whether it refuses to route statuses to the PEI."""
        self.ends_with_ctrl_z = False
        """Whether Ctrl-Z ends a received message, in place of a line end."""
        self.mode = _TRUNKED
        """Its `+CTOM` value: 0 is trunked mode, and 1 is direct mode."""
        self.rssi = 20
        """Its `+CSQ` value."""
        self._registration = 1
        self._make = make
        self._transmit = transmit
        self.restart()

    @property
    def routed(self) -> set[int]:
        """The protocol ids that go to the PEI."""
        return {protocol for layer, protocol in self._routes if layer == _SDS_LAYER}

    def restart(self) -> None:
        self._echoes = self._is_fresh = True
        self._has_error_codes, self._reports_registration = True, False
        self._service: int | None = None
        self._address_type = 0
        self._routes: set[tuple[int, int]] = set()
        self._typed = bytearray()
        self._addressed: tuple[str, int, float] | None = None
        self._results: deque[tuple[float, bytes]] = deque(maxlen=64)
        self._count = 0

    def set_registration(self, state: int) -> bytes:
        """`state` is a `+CREG` value. In trunked mode, the radio hears only with 1 or 5."""
        self._registration = state
        return _lines(f"+CREG: {state}") if self._reports_registration else b""

    def type(self, data: bytes, now: float) -> bytes:
        out = bytearray()
        for octet in data:
            if self._echoes:
                out.append(octet)
            if octet == _ESCAPE and self._addressed:
                self._addressed, self._typed = None, bytearray()
                out += _lines("OK")
            elif octet == (_CTRL_Z if self._addressed else _RETURN):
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
            out += self._error(_DATA_TIMED_OUT)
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

    def hear_call(self, caller: int, group: int, priority: int, instance: int = 1) -> bytes:
        """A group call begins, or is indicated again (clause 6.15.4.3)."""
        if _CALLS not in self._routes or not self._has_service:
            return b""
        return _lines(f"+CTICN: {instance},0,0,0,{caller},1,1,0,1,1,0,{group},{priority}")

    @property
    def _has_service(self) -> bool:
        return self.mode != _TRUNKED or self._registration in _REGISTERED

    def _error(self, code: int) -> bytes:
        return _lines(f"+CME ERROR: {code}" if self._has_error_codes else "ERROR")

    def _received(self, service: int, sender: int, to: int, bits: int, digits: str) -> bytes:
        if not self._has_service:
            return b""
        form = _NETWORK + "{:08},1" if self._make == Make.SEPURA else "{},0"
        parties = f"{form.format(sender)},{form.format(to)}"
        end = "\x1a" if self.ends_with_ctrl_z else "\r\n"
        return f"\r\n+CTSDSR: {service},{parties},{bits}\r\n{digits}{end}".encode()

    def _command(self, text: str, now: float) -> bytes:
        if not text:
            return b""
        is_first, self._is_fresh = self._is_fresh, False
        if is_first or not text.startswith("AT"):
            return self._error(_SYNTAX)
        if text in ("ATE0", "ATE1"):
            self._echoes = text == "ATE1"
        if text == "ATZ" and self._make == Make.SEPURA:
            self.restart()
            return b""
        plain: dict[str, list[str]] = {
            **{command: [] for command in ("AT", "ATE0", "ATE1", "ATZ")},
            "AT+GMI?": [f"+GMI: {self._make.upper()}"],
            "AT+CNUMF?": [f"+CNUMF: 0,{_NETWORK}{self.ssi:08}"],
            "AT+CREG?": [f"+CREG: {self._registration}"],
            "AT+CTOM?": [f"+CTOM: {self.mode}"],
            "AT+CSQ?" if self._make == Make.MOTOROLA else "AT+CSQ": [f"+CSQ: {self.rssi},99"],
        }
        return _lines(*plain[text], "OK") if text in plain else self._set(text, now)

    def _set(self, text: str, now: float) -> bytes:
        name, _, values = text.replace(" ", "").partition("=")
        if name not in ("AT+CTSP", "AT+CTSDS", "AT+CMGS", "AT+CMEE", "AT+CREG"):
            return self._error(_UNSUPPORTED)
        if not re.fullmatch(r"[0-9]+(,[0-9]*)*", values):
            return self._error(_SYNTAX)
        # Optional parameters may be empty, or left off the end (clause 6.4.4).
        given = [int(each) if each else None for each in values.split(",")]
        match name, [*given, None, None, None]:
            case "AT+CTSP", [0 | 1 | 2 | 3 as profile, 0 | 1 | 2 | 3 | 4 as layer_1, layer_2, *_]:
                return self._route(_services(layer_1, layer_2), is_to_pei=profile in (1, 2))
            case "AT+CTSDS", [12 | 13 as service, 0 | 1 | 5 as kind, _, _, 0 | 1 | None, *_]:
                self._service, self._address_type = service, kind
            case "AT+CMGS", [_, int(bits), None, *_]:
                self._addressed = values.partition(",")[0], bits, now + _DATA_WAIT_S
                return b"\r\n> " if self._make == Make.SEPURA else b""
            case "AT+CMEE", [0 | 1 as level, *_]:
                self._has_error_codes = bool(level)
            case "AT+CREG", [0 | 1 | 2 as level, *_]:
                self._reports_registration = bool(level)
            case _:
                return self._error(_RANGE)
        return _lines("OK")

    def _route(self, services: set[tuple[int, int]], is_to_pei: bool) -> bytes:
        if not services:
            return self._error(_RANGE)
        if not is_to_pei:
            self._routes -= services
        elif services <= self._routes:
            return self._error(_ROUTED)
        elif any((_SDS_LAYER, protocol) in services for protocol in self.unroutable):
            return self._error(_TABLE_FULL)
        elif _STATUSES in services and self.refuses_statuses:
            return self._error(_NOT_NOW)
        else:
            self._routes |= services
        return _lines("OK")

    def _send(self, typed: str, now: float) -> bytes:
        assert self._addressed
        (address, bits, _), self._addressed = self._addressed, None
        if self._service is None:
            return self._error(_NOT_NOW)
        is_status, to = self._service == _STATUS_SERVICE, _own_ssi(address, self._address_type)
        is_bad_ssi = to is None and not self._address_type
        if not 8 <= bits <= _MOST_BITS or is_bad_ssi or (is_status and bits != 16):
            return self._error(_RANGE)
        # The data may span lines (clause 6.4.2.5), and fills its last digit (clause 6.3).
        digits = typed.replace("\r", "")
        if len(digits) != -(-bits // 4) or not re.fullmatch(r"[0-9A-F]+", digits):
            return self._error(_BAD_DATA)
        if not self._has_service:
            return self._error(_NO_SERVICE)
        data = bytes.fromhex(digits + "0" * (len(digits) % 2))
        # An instance has two digits (clause 6.17.49).
        self._count = number = (self._count + 1) % 100
        if to is not None:
            self._transmit(to, int.from_bytes(data) if is_status else data)
        if self.result_after_s is not None:
            # Only an SDS-TL transfer has a reference. This radio keeps the one that it was given.
            is_transfer = len(data) > 2 and data[0] >= 128 and data[1] >> 4 == 0
            reference = f",{data[2]}" if is_transfer and self._make == Make.MOTOROLA else ""
            result = _lines(f"+CMGS: {number},{5 if to is None else 4}{reference}")
            self._results.append((now + self.result_after_s, result))
        return _lines(f"+CMGS: {number}", "OK")


def _is_short_report(sds: bytes) -> bool:
    try:
        return isinstance(lip.decode_sds(sds), lip.ShortReport)
    except lip.DecodeError:
        return False  # a flawed message passes unchanged
