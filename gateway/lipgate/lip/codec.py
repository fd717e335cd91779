"""Whole PDUs to and from octets. Decoding gives a complete PDU or raises a `DecodeError`."""

from contextlib import suppress

from . import short
from .bits import MAX_OCTETS, Bits, Reader, Writer
from .errors import (
    DecodeError,
    MalformedError,
    OtherProtocolError,
    TruncatedError,
    UnsupportedError,
)
from .layout import Record
from .other_formats import location_format
from .pdu_layouts import LONG_PDUS, REQUEST, SHORT_REPORT
from .pdus import LongPdu, Pdu, ShortReport
from .type5 import read_elements, write_elements

PROTOCOL_ID = 0x0A

_SHORT, _LONG = 0, 1
_BACKLOG_EXTENSION = 12
OTHER_BASE = {7: 8, 8: 7}
_FORMAT_NAMES = {"nmea": "NMEA", "lrrp": "Motorola's LRRP", "other": "a format that is not known"}
_TYPES = {record.kind: key for key, record in LONG_PDUS.items()}


def decode(data: bytes, bits: int | None = None, *, length_base: int = 7) -> Pdu:
    """Read a PDU that has no protocol id. `bits` is its declared length, if one came with it.

    A type 5 length extension of N means N + `length_base` octets; table 6.97 allows 7 and 8.
    """
    _check_base(length_base)
    if _is_short(data, bits):
        return short.read_short(int.from_bytes(data) >> 4)
    source = _declared(data, bits)
    try:
        pdu, reader = _read(source, length_base)
    except DecodeError as error:
        error.hint = error.hint or _likely_cause(source, length_base)
        raise
    # With the wrong base, an element's last octet can be left over and be mistaken for fill.
    if not reader.only_fill_remains() and _parses(source, OTHER_BASE[length_base]):
        problem = f"{reader.remaining} bits of data are left over"
        raise MalformedError(problem, "fill", reader.position, _base_hint(length_base))
    return pdu


def decode_sds(data: bytes, bits: int | None = None, *, length_base: int = 7) -> Pdu:
    """Read an SDS message: the protocol id, then a PDU. `bits` includes the protocol id."""
    if not data or (bits is not None and bits < 8):
        raise TruncatedError("the message is shorter than one octet", "protocol_id", 0)
    if data[0] != PROTOCOL_ID:
        hint = _protocol_hint(data)
        with suppress(DecodeError):  # LIP's rules on length do not bind another protocol
            if hint is None and _parses(_declared(data, bits), length_base):
                hint = "it reads as a PDU that lacks the leading 0A"
        raise OtherProtocolError(f"0x{data[0]:02X} is not LIP's 0x0A", "protocol_id", 0, hint)
    return decode(data[1:], None if bits is None else bits - 8, length_base=length_base)


def encode(pdu: Pdu, *, length_base: int = 7) -> bytes:
    """Write a PDU without the protocol id, filled with zeros to whole octets.

    Values between LIP's steps are rounded: measurements to the nearest, uncertainties up, and
    requested limits down. Decode the result to see what it says.
    """
    _check_base(length_base)
    writer = Writer()
    if isinstance(pdu, ShortReport):
        writer.put(_SHORT, 2)
        SHORT_REPORT.write(writer, "pdu", pdu)
    elif isinstance(pdu, LongPdu) and type(pdu) in _TYPES:
        extension, direction = key = _TYPES[type(pdu)]
        writer.put(_LONG, 2)
        writer.put(extension, 4)
        if direction is not None:
            writer.put(direction, 1)
        LONG_PDUS[key].write(writer, "pdu", pdu)
        write_elements(writer, pdu.elements, length_base)
    else:
        raise writer.error("pdu", f"expected a PDU, not {pdu!r}")
    return writer.bits().to_bytes()


def encode_sds(pdu: Pdu, *, length_base: int = 7) -> bytes:
    """Write the protocol id, then the PDU."""
    return bytes([PROTOCOL_ID]) + encode(pdu, length_base=length_base)


def _is_short(data: bytes, bits: int | None) -> bool:
    """Whether this is a complete short report with clean fill, which takes the fast path."""
    return (
        len(data) == 10
        and data[0] >> 6 == _SHORT
        and (bits == short.BITS or (bits in (None, 80) and not data[9] & 0xF))
    )


def _check_base(length_base: int) -> None:
    if length_base not in OTHER_BASE:
        raise ValueError(f"length_base is 7 or 8, not {length_base!r}")


def _declared(data: bytes, bits: int | None) -> Bits:
    if len(data) > MAX_OCTETS:
        raise MalformedError(f"{len(data)} octets; the limit is {MAX_OCTETS}", "length", 0)
    available = len(data) * 8
    if bits is None:
        return Bits.from_bytes(data)
    if bits < 0:
        raise MalformedError(f"{bits} bits are declared", "length", 0)
    # Servers have been seen to drop a last, partial octet. More than that may be an element.
    if bits >= available + 8:
        raise TruncatedError(f"{bits} bits are declared, {available} came", "length", available)
    return Bits.from_bytes(data, min(bits, available))


def _read(source: Bits, length_base: int) -> tuple[Pdu, Reader]:
    reader = Reader(source)
    record = read_type(reader)
    values = record.read_values(reader)
    if record is not SHORT_REPORT:
        values["elements"] = read_elements(reader, length_base)
    elif reader.remaining > 7:
        problem = f"{reader.remaining} bits follow a short report"
        raise MalformedError(problem, "fill", reader.position)
    return record.kind(**values), reader


def read_type(reader: Reader) -> Record:
    """Read the PDU's type, and return the layout of its mandatory part."""
    pdu_type = reader.take(2, "pdu_type")
    if pdu_type == _SHORT:
        return SHORT_REPORT
    if pdu_type != _LONG:
        raise UnsupportedError(f"{pdu_type} is reserved", "pdu_type", 0)
    extension = reader.take(4, "pdu_type_extension")
    if (extension, None) in LONG_PDUS:
        return LONG_PDUS[extension, None]
    if (extension, REQUEST) not in LONG_PDUS:
        hint = "a backlog report of a later edition" if extension == _BACKLOG_EXTENSION else None
        raise UnsupportedError(f"{extension} has no known layout", "pdu_type_extension", 2, hint)
    key = (extension, reader.take(1, "request_or_response"))
    if key not in LONG_PDUS:
        raise MalformedError("this PDU has no response form", "request_or_response", 6)
    return LONG_PDUS[key]


def _parses(source: Bits, length_base: int) -> bool:
    try:
        return _read(source, length_base)[1].only_fill_remains()
    except DecodeError:
        return False


def _likely_cause(source: Bits, length_base: int) -> str | None:
    if _parses(source, OTHER_BASE[length_base]):
        return _base_hint(length_base)
    if source.length < 8:
        return None
    reader = Reader(source)
    first = reader.take(8, "protocol_id")
    if first == PROTOCOL_ID and any(_parses(reader.peek(), base) for base in OTHER_BASE):
        return "the leading 0A is the SDS protocol id, and not part of the PDU"
    return _protocol_hint(source.to_bytes())


def _base_hint(length_base: int) -> str:
    return f"it parses with length base {OTHER_BASE[length_base]}"


def _protocol_hint(sds: bytes) -> str | None:
    name = _FORMAT_NAMES.get(location_format(sds) or "")
    return name and f"protocol {sds[0]:02X} carries a position in {name}: program the radio for LIP"
