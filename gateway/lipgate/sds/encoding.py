"""Messages to octets. A value that does not fit raises an `EncodeError`."""

import re

from lipgate.lip import TextCoding
from lipgate.lip.bits import Writer
from lipgate.lip.text import encode_text

from . import wire
from .messages import (
    SIMPLE_PROTOCOLS,
    TEXT_PART,
    TEXT_PROTOCOLS,
    Forwarding,
    Part,
    SimpleText,
    Timestamp,
    Transfer,
)
from .reports import Report

_PART_ELEMENTS = {octets: kind for kind, octets in wire.PART_ELEMENTS.items()}


class _Fields(Writer):
    def number(self, value: int, width: int, field: str) -> None:
        if not 0 <= value < 1 << width:
            raise self.error(field, f"{value} does not fit {width} bits")
        self.put(value, width)

    def octets(self, data: bytes) -> None:
        self.put(int.from_bytes(data), len(data) * 8)


def encode(message: wire.Message) -> bytes:
    """Write a whole SDS, from its protocol id on."""
    out, is_simple = _Fields(), isinstance(message, SimpleText)
    if message.protocol_id not in (
        SIMPLE_PROTOCOLS if is_simple else TEXT_PROTOCOLS - SIMPLE_PROTOCOLS
    ):
        problem = f"protocol {message.protocol_id} has no {type(message).__name__}"
        raise out.error("protocol_id", problem)
    out.put(message.protocol_id, 8)
    if isinstance(message, SimpleText):
        out.number(message.coding, 8, "coding")
        _text(out, message, is_part=False)
    elif isinstance(message, Transfer):
        _transfer(out, message)
    else:
        out.put(wire.REPORT if isinstance(message, Report) else wire.ACKNOWLEDGEMENT, 4)
        out.put(0b1000 if isinstance(message, Report) and message.ack_wanted else 0, 4)
        out.number(message.delivery_status, 8, "delivery_status")
        out.number(message.reference, 8, "reference")
    return out.bits().to_bytes()


def _transfer(out: _Fields, message: Transfer) -> None:
    out.put(wire.TRANSFER, 4)
    out.number(message.report_wanted, 2, "report_wanted")
    out.put(not message.allows_short_report, 1)
    out.put(message.forwarding is not None, 1)
    out.number(message.reference, 8, "reference")
    if message.forwarding:
        _forwarding(out, message.forwarding)
    out.put(message.timestamp is not None, 1)
    out.number(message.coding, 7, "coding")
    if message.timestamp:
        _timestamp(out, message.timestamp)
    if message.protocol_id == TEXT_PART:
        _part_header(out, message.part)
    elif message.part:
        raise out.error("part_header", f"only protocol {TEXT_PART} has parts")
    _text(out, message, is_part=message.part is not None)


def _forwarding(out: _Fields, forwarding: Forwarding) -> None:
    kind, address = forwarding.address_type, forwarding.address
    out.number(forwarding.validity_code, 5, "validity_code")
    out.number(kind, 3, "address_type")
    is_number = kind == wire.EXTERNAL_NUMBER and address
    if len(address) != (1 + (address[0] + 1) // 2 if is_number else wire.ADDRESS_OCTETS.get(kind)):
        raise out.error("forward_address", f"{len(address)} octets do not fit type {kind}")
    out.octets(address)


def _timestamp(out: _Fields, timestamp: Timestamp) -> None:
    if timestamp.zone not in wire.ZONES:
        raise out.error("timestamp", f"the zone must be one of {', '.join(wire.ZONES)}")
    out.put(wire.ZONES.index(timestamp.zone) << 2, 4)
    for name, width in wire.TIME_FIELDS.items():
        out.number(getattr(timestamp, name), width, name)


def _part_header(out: _Fields, part: Part | None) -> None:
    if part is None:
        out.put(0, 8)
        return
    size = len(part.reference)
    if size not in _PART_ELEMENTS:
        raise out.error("part_header", "the reference must have one or two octets")
    if not 1 <= part.number <= part.of <= 255:
        raise out.error("part_header", f"there is no part {part.number} of {part.of}")
    element = bytes([_PART_ELEMENTS[size], size + 2, *part.reference, part.of, part.number])
    out.octets(bytes([len(element)]) + element)


def _text(out: _Fields, message: SimpleText | Transfer, is_part: bool) -> None:
    coding, identity = TextCoding(message.coding), message.appended_identity
    try:
        if is_part and coding is TextCoding.UTF_16_BE:
            octets = message.text.encode("utf-16-be", "surrogatepass")
        else:
            octets = encode_text(message.text, coding)
    except ValueError:
        # Python's own message would quote the text.
        raise out.error("text", f"it cannot be written in coding {coding:d}") from None
    out.octets(octets)
    if identity is not None:
        if not re.fullmatch(r"[0-9]{16}", identity):
            raise out.error("appended_identity", "it must have 16 digits")
        out.octets(b"\r\r" + identity.encode())
