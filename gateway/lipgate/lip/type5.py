"""The framing of type 5 elements (clause 6.4): identifier, length, data and fill."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from .bits import Bits, Reader, Writer
from .codings import Opaque, Unsigned
from .element_layouts import ELEMENTS, LATER_EDITIONS
from .elements import Element, Trigger, UnknownElement
from .errors import DecodeError, MalformedError, TruncatedError
from .layout import Record

_IDENTIFIER_BITS, _LENGTH_BITS, _EXTENSION_BITS = 5, 6, 7
_HEADER_BITS = _IDENTIFIER_BITS + _LENGTH_BITS
_LONGEST_PLAIN = (1 << _LENGTH_BITS) - 1
_IDENTIFIERS = {record.kind: identifier for identifier, record in ELEMENTS.items()}


def read_elements(reader: Reader, length_base: int) -> tuple[Element, ...]:
    elements: list[Element] = []
    while has_element(reader):
        add_element(elements, reader, length_base)
    return tuple(elements)


def has_element(reader: Reader) -> bool:
    return reader.remaining > _HEADER_BITS and not reader.only_fill_remains()


def add_element(elements: list[Element], reader: Reader, length_base: int) -> None:
    """Read the next element into the list, or into the trigger that ends the list."""
    element = _read_element(reader, length_base)
    last = elements[-1] if elements else None
    if isinstance(last, Trigger) and not isinstance(element, Trigger):
        elements[-1] = replace(last, elements=(*last.elements, element))
    else:
        elements.append(element)


def read_header(reader: Reader) -> tuple[int, int]:
    """An element's identifier, and its length before any extension."""
    identifier = reader.take(_IDENTIFIER_BITS, "element_identifier")
    return identifier, reader.take(_LENGTH_BITS, "element_length")


def _read_element(reader: Reader, length_base: int) -> Element:
    identifier, length = read_header(reader)
    length = length or _read_extended_length(reader, length_base)
    if length > reader.remaining:
        problem = f"declares {length} bits, {reader.remaining} left"
        raise TruncatedError(problem, f"element {identifier}", reader.position)
    start, pdu_end = reader.position, reader.end
    reader.end = start + length
    try:
        if identifier in ELEMENTS:
            return _read_data(reader, ELEMENTS[identifier], length)
        return UnknownElement(identifier, reader.rest())
    except DecodeError:
        # Later editions' layouts are second-hand and may be wrong, so keep the PDU and raw bits.
        if identifier not in LATER_EDITIONS:
            raise
        reader.position = start
        return UnknownElement(identifier, reader.rest())
    finally:
        reader.end = pdu_end


def _read_extended_length(reader: Reader, length_base: int) -> int:
    octets = reader.take(_EXTENSION_BITS, "element_length_extension") + length_base
    if octets * 8 <= _LONGEST_PLAIN:
        offset = reader.position - _EXTENSION_BITS
        raise MalformedError("0 is reserved", "element_length_extension", offset)
    return octets * 8


def _read_data(reader: Reader, record: Record, length: int) -> Element:
    name = record.kind.__name__
    try:
        element: Element = record.read(reader, name)
    except TruncatedError as error:
        problem = f"{length} bits are too few for this {name} element"
        raise MalformedError(problem, error.field, error.bit_offset) from None
    most_fill = 7 if length > _LONGEST_PLAIN else 0
    if reader.remaining > most_fill:
        problem = f"{reader.remaining} of the element's {length} bits are left over"
        raise MalformedError(problem, name, reader.position)
    reader.rest()
    return element


def write_elements(writer: Writer, elements: Any, length_base: int) -> None:
    after_trigger = False
    for element in _listed(writer, elements):
        if after_trigger and not isinstance(element, Trigger):
            problem = "it would be read as part of the trigger before it; move it ahead or inside"
            raise writer.error(type(element).__name__, problem)
        _write_element(writer, element, length_base)
        if isinstance(element, Trigger):
            after_trigger = True
            for own in _listed(writer, element.elements):
                if isinstance(own, Trigger):
                    raise writer.error("Trigger", "a trigger cannot hold another")
                _write_element(writer, own, length_base)


def _listed(writer: Writer, elements: Any) -> Iterable[Element]:
    if not isinstance(elements, tuple | list):
        raise writer.error("elements", f"expected a tuple of elements, not {elements!r}")
    return elements


def _write_element(writer: Writer, element: Element, length_base: int) -> None:
    name = type(element).__name__
    data = Writer(origin=writer.position + _HEADER_BITS)
    if isinstance(element, UnknownElement):
        identifier = element.identifier
        Opaque().write(data, "data", element.data)
    elif type(element) in _IDENTIFIERS:
        identifier = _IDENTIFIERS[type(element)]
        ELEMENTS[identifier].write(data, name, element)
    else:
        raise writer.error("elements", f"expected an element, not {element!r}")
    Unsigned(_IDENTIFIER_BITS).write(writer, "identifier", identifier)
    _write_data(writer, name, data.bits(), length_base)


def _write_data(writer: Writer, name: str, data: Bits, length_base: int) -> None:
    if not data.length:
        raise writer.error(name, "an element holds at least one bit")
    if data.length <= _LONGEST_PLAIN:
        writer.put(data.length, _LENGTH_BITS)
        writer.put(data.value, data.length)
        return
    fill = -data.length % 8
    octets, most = (data.length + fill) // 8, length_base + (1 << _EXTENSION_BITS) - 1
    if octets > most:
        raise writer.error(name, f"{octets} octets; an element holds at most {most}")
    writer.put(octets - length_base, _LENGTH_BITS + _EXTENSION_BITS)
    writer.put(data.value, data.length)
    writer.put((1 << fill) - 1, fill)
