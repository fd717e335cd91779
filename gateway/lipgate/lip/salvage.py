"""Lenient decoding, which keeps the readable part of a flawed report.

LIP has no checksum, and nearly any bits read as a report's mandatory part. Strict decoding relies
on the PDU ending where it should. Each rule here asks for other evidence in place of that.

The journal stores a salvaged message as it came, and reads it with this module again. So whatever
a release salvages, later releases must read alike.
"""

from contextlib import suppress
from copy import copy
from dataclasses import replace
from string import printable

from .bits import MAX_OCTETS, Bits, Reader
from .codec import OTHER_BASE, PROTOCOL_ID, decode, decode_sds, read_type
from .elements import Element, Trigger, UnknownElement
from .errors import DecodeError, MalformedError
from .names import Reason
from .pdus import LongReport, Pdu, ReportTriggersResponse, ShortReport
from .type5 import add_element, has_element, read_elements, read_header

# The identifier and length of a long report's usual elements (table 6.2): user data with a length
# extension, a reference, a result, an SDS value, a status, and a terminal's SSI or ITSI.
_REPORT_HEADERS = {(1, 0), (6, 8), (12, 8), (13, 16), (15, 16), (17, 28), (17, 52)}
_EMPTY_TRIGGER = (19, 0)
_TEXT = frozenset(printable.encode())


def salvage_sds(
    data: bytes, bits: int | None = None, *, length_base: int = 7
) -> tuple[Pdu, DecodeError | None]:
    """As `decode_sds`, but return the usable part of a flawed PDU together with its fault.

    The fault is `None` for a sound PDU. It is raised if nothing can be used.
    """
    try:
        return decode_sds(data, bits, length_base=length_base), None
    except DecodeError as fault:
        length = len(data) * 8 if bits is None else bits
        if length > 8 and 1 < len(data) <= 1 + MAX_OCTETS and data[0] == PROTOCOL_ID:
            body, length = data[1:], length - 8
            salvaged = _salvage(body, length, length_base, fault)
            if salvaged and not _is_text(body) and not _repeats_protocol_id(body, length, fault):
                return salvaged
        raise


def _salvage(
    data: bytes, bits: int, length_base: int, fault: DecodeError
) -> tuple[Pdu, DecodeError] | None:
    reader = Reader(Bits.from_bytes(data, min(bits, len(data) * 8)))
    lacks_octets = bits >= len(data) * 8 + 8
    with suppress(DecodeError):
        match read_type(reader).read(reader, "pdu"):
            case ShortReport() as report if reader.only_fill_remains() and not lacks_octets:
                return report, fault
            case LongReport() as report if _is_plausible(report, copy(reader)):
                return replace(report, elements=_sound_elements(reader, length_base)), fault
            case ReportTriggersResponse() as response if not lacks_octets:
                return _empty_list(response, reader, length_base)
    return None


def _is_text(data: bytes) -> bool:
    """Text that starts with L, M or N has the PDU type of a long report."""
    return _TEXT.issuperset(data)


def _repeats_protocol_id(data: bytes, bits: int, fault: DecodeError) -> bool:
    """A second 0A reads as the start of a short report from the north-east Pacific."""
    while data and data[0] == PROTOCOL_ID and bits > 8:
        data, bits = data[1:], bits - 8
        for length_base in OTHER_BASE:
            with suppress(DecodeError):
                decode(data, bits, length_base=length_base)
                return True
            if _salvage(data, bits, length_base, fault):
                return True
    return False


def _is_plausible(report: LongReport, reader: Reader) -> bool:
    """Whether the reason, or the header after it, shows that the fields were read in place."""
    if report.reason == Reason.EMERGENCY:
        return True
    time = report.time_of_position
    if time and not (time.hour < 24 and time.minute < 60 and time.second < 60):
        return False
    if report.reason is not None and report.reason.known:
        return True
    return read_header(reader) in _REPORT_HEADERS


def _sound_elements(reader: Reader, length_base: int) -> tuple[Element, ...]:
    """All elements if they fit the other length base, and else those before the fault."""
    # User data comes first, so the wrong base would hide the result, the status and the terminal.
    for base in (length_base, OTHER_BASE[length_base]):
        with suppress(DecodeError):
            whole = read_elements(attempt := copy(reader), base)
            if attempt.only_fill_remains():
                return whole
    elements: list[Element] = []
    with suppress(DecodeError):
        while has_element(reader):
            add_element(elements, reader, length_base)
    return tuple(elements)


def _empty_list(
    response: ReportTriggersResponse, reader: Reader, length_base: int
) -> tuple[Pdu, DecodeError] | None:
    """Read a list whose only trigger definition has length 0 and no length extension.

    No other flawed list is used: a trigger that the fault hides could be overwritten.
    """
    before: list[Element] = []
    while read_header(copy(reader)) != _EMPTY_TRIGGER:
        add_element(before, reader, length_base)
    fault = MalformedError("a trigger definition has length 0", "element 19", reader.position)
    read_header(reader)
    # These elements belong to the definition (table 6.13, note 2), and are left out with it.
    after = read_elements(reader, length_base)
    may_hold_triggers = any(isinstance(e, Trigger | UnknownElement) for e in (*before, *after))
    if may_hold_triggers or not reader.only_fill_remains():
        return None
    return replace(response, elements=tuple(before)), fault
