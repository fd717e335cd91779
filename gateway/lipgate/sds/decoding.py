"""Octets to messages. An error names the field and the bit, and never quotes the text."""

import re

from lipgate.lip import (
    Bits,
    MalformedError,
    OtherProtocolError,
    TextCoding,
    TruncatedError,
    UnsupportedError,
)
from lipgate.lip.bits import MAX_OCTETS, Reader
from lipgate.lip.text import decode_text

from . import wire
from .messages import (
    MOST_PARTS,
    SIMPLE_PROTOCOLS,
    TEXT_PART,
    TEXT_PROTOCOLS,
    Forwarding,
    Part,
    ReportWanted,
    SimpleText,
    Timestamp,
    Transfer,
)
from .reports import Acknowledgement, Report

# Some radios add their identity in ASCII, whatever the text's coding is.
_IDENTITY = re.compile(rb"(?:\r\r|\x1a\x00)([0-9]{16})\Z")
# Only the first or the last character of a part can be half a surrogate pair.
_PART_TEXT = re.compile("[\udc00-\udfff]?[^\ud800-\udfff]*[\ud800-\udbff]?")


def is_transfer_of_text(data: bytes) -> bool:
    """Whether an SDS holds a text, even a damaged one. A report or an acknowledgement does not."""
    if not data or data[0] not in TEXT_PROTOCOLS:
        return False
    if data[0] in SIMPLE_PROTOCOLS or len(data) < 2:
        return True
    return data[1] >> 4 not in (wire.REPORT, wire.ACKNOWLEDGEMENT)


def decode(data: bytes, bits: int | None = None) -> wire.Message:
    """Read an SDS of a text protocol, or raise a `DecodeError`. `bits` includes the protocol id."""
    bits = len(data) * 8 if bits is None else bits
    if len(data) > MAX_OCTETS:
        raise MalformedError(f"the message is longer than {MAX_OCTETS} octets", "length", 0)
    # Some feeds drop a last, partial octet, so only a missing whole octet is an error.
    if not 0 <= bits // 8 <= len(data):
        raise TruncatedError(f"{bits} bits are declared, and {len(data)} octets came", "length", 0)
    reader = Reader(Bits.from_bytes(data, min(bits, len(data) * 8)))
    protocol_id = reader.take(8, "protocol_id")
    if protocol_id not in TEXT_PROTOCOLS:
        raise OtherProtocolError(f"0x{protocol_id:02X} is not a text protocol", "protocol_id", 0)
    if protocol_id in SIMPLE_PROTOCOLS:
        reader.take(1, "coding")  # reserved
        coding = _coding(reader)
        return SimpleText(protocol_id, coding, *_text(reader, data, coding, is_part=False))
    kind = reader.take(4, "message_type")
    if kind == wire.TRANSFER:
        return _transfer(reader, data)
    if kind not in (wire.REPORT, wire.ACKNOWLEDGEMENT):
        raise UnsupportedError(f"type {kind} is not known", "message_type", 8)
    ack_wanted = bool(reader.take(4, "flags") & 0b1000)
    status, reference = reader.take(8, "delivery_status"), reader.take(8, "reference")
    if kind == wire.REPORT:
        return Report(protocol_id, reference, status, ack_wanted)
    return Acknowledgement(protocol_id, reference, status)


def _transfer(reader: Reader, data: bytes) -> Transfer:
    wanted = ReportWanted(reader.take(2, "report_wanted"))
    allows_short_report = not reader.take(1, "report_form")
    is_forwarded = reader.take(1, "forwarding")
    reference = reader.take(8, "reference")
    forwarding = _forwarding(reader) if is_forwarded else None
    has_time = reader.take(1, "coding")
    coding = _coding(reader)
    timestamp = _timestamp(reader) if has_time else None
    part = _part_header(reader) if data[0] == TEXT_PART else None
    text, identity = _text(reader, data, coding, is_part=part is not None)
    return Transfer(
        protocol_id=data[0],
        reference=reference,
        report_wanted=wanted,
        coding=coding,
        text=text,
        timestamp=timestamp,
        part=part,
        forwarding=forwarding,
        appended_identity=identity,
        allows_short_report=allows_short_report,
    )


def _octets(reader: Reader, count: int, field: str) -> bytes:
    return reader.take(count * 8, field).to_bytes(count)


def _forwarding(reader: Reader) -> Forwarding:
    validity_code, kind = reader.take(5, "validity_code"), reader.take(3, "address_type")
    if kind == wire.EXTERNAL_NUMBER:
        digits = reader.take(8, "forward_address")
        address = bytes([digits]) + _octets(reader, (digits + 1) // 2, "forward_address")
    elif kind in wire.ADDRESS_OCTETS:
        address = _octets(reader, wire.ADDRESS_OCTETS[kind], "forward_address")
    else:
        raise UnsupportedError(f"type {kind} is not known", "address_type", reader.position - 3)
    return Forwarding(validity_code, kind, address)


def _coding(reader: Reader) -> TextCoding:
    coding = TextCoding(reader.take(7, "coding"))
    if not coding.known:
        raise UnsupportedError(f"coding {coding:d} is not known", "coding", reader.position - 7)
    return coding


def _timestamp(reader: Reader) -> Timestamp:
    zone = wire.ZONES[reader.take(4, "timestamp") >> 2]
    return Timestamp(zone, *(reader.take(n, "timestamp") for n in wire.TIME_FIELDS.values()))


def _part_header(reader: Reader) -> Part | None:
    """The header is a list of elements. Without one that numbers parts, the text is whole."""
    start = reader.position
    elements = _octets(reader, reader.take(8, "part_header"), "part_header")
    part = None
    while elements:
        if len(elements) < 2 or len(elements) < 2 + elements[1]:
            raise MalformedError("an element is longer than the header", "part_header", start)
        kind, end = elements[0], 2 + elements[1]
        value, elements = elements[2:end], elements[end:]
        if kind in wire.PART_ELEMENTS:
            if len(value) != wire.PART_ELEMENTS[kind] + 2:
                raise MalformedError(f"element {kind} has the wrong length", "part_header", start)
            part = Part(value[:-2], number=value[-1], of=value[-2])
    if part and not 1 <= part.number <= part.of:
        raise MalformedError(f"there is no part {part.number} of {part.of}", "part_header", start)
    if part and part.of > MOST_PARTS:
        problem = f"the text has {part.of} parts, and the limit is {MOST_PARTS}"
        raise UnsupportedError(problem, "part_header", start)
    return part


def _text(reader: Reader, data: bytes, coding: TextCoding, is_part: bool) -> tuple[str, str | None]:
    """The text, and the identity that was appended to it."""
    start, bits = reader.position, reader.remaining
    octets, identity = data[start // 8 :][: bits // 8], None
    if found := _IDENTITY.search(octets):
        octets, identity = octets[: found.start()], found[1].decode()
    elif coding is TextCoding.GSM_7BIT and bits % 8:
        # Only in this coding can a last, partial octet hold a character.
        octets = data[start // 8 :][: (bits // 7 * 7 + 7) // 8]
    if coding is TextCoding.UTF_16_BE and len(octets) % 2:
        raise TruncatedError("it ends inside a character", "text", start)
    try:
        return _characters(octets, coding, is_part), identity
    except ValueError:
        # Python's own message would quote the text.
        raise MalformedError(f"it is not valid {coding.label}", "text", start) from None


def _characters(octets: bytes, coding: TextCoding, is_part: bool) -> str:
    if is_part and coding is TextCoding.UTF_16_BE:
        text = octets.decode("utf-16-be", "surrogatepass")
        if _PART_TEXT.fullmatch(text):
            return text
    return decode_text(octets, coding)
