"""Parses untrusted XML without fetching anything or expanding entities, and writes safe text."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from io import BufferedReader
from typing import Any

from lxml import etree

from .text import decode_text, encoding_of

Element = etree._Element
Guard = Callable[[str], AbstractContextManager[object]]
"""Surrounds the reading of the named field. It may swallow a `ValueError`, to skip the field."""

MAX_DEPTH = 32

_SAFE: dict[str, Any] = {
    "resolve_entities": False,
    "load_dtd": False,
    "no_network": True,
    "huge_tree": False,
    "remove_comments": True,
}
_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_DECLARES_ENCODING = re.compile(rb"<\?xml[^>]*encoding")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")


class XmlError(ValueError):
    """The text is not XML that we read."""


def is_xml(data: bytes) -> bool:
    start = data[:400].decode(encoding_of(data[:4]) or "latin-1", errors="ignore")
    return start.lstrip().startswith("<")


def declared_encoding(start: bytes) -> str | None:
    """What an XML declaration names, unless that is UTF-8, which editors leave in any file."""
    found = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!(?i:utf-?8))([\w.-]+)""", start)
    return found[1].decode() if found else None


def parse(data: bytes) -> Element:
    try:
        root: Element = etree.fromstring(_as_declared(data), etree.XMLParser(**_SAFE))
    except (etree.XMLSyntaxError, ValueError) as error:
        raise XmlError(f"not well-formed XML: {getattr(error, 'msg', error)}") from None
    if root.xpath("boolean(" + "/*" * (MAX_DEPTH + 1) + ")"):
        raise XmlError(f"elements nest deeper than {MAX_DEPTH}")
    _refuse_entities(root)
    return root


def _as_declared(data: bytes) -> bytes:
    """Clients put blank lines before the declaration, and send Latin-1 without one."""
    if encoding_of(data[:4]):
        return data
    data = data.lstrip()
    is_marked = _DECLARES_ENCODING.match(data) or not data.startswith(b"<")
    return data if is_marked else decode_text(data).encode()


def _refuse_entities(root: Element) -> None:
    # libxml2 would expand an entity in an attribute as soon as the attribute is read.
    if root.getroottree().docinfo.doctype:
        reference = rb"&(?!amp;|lt;|gt;|quot;|apos;|#)([^;<\s]+);"
        if found := re.search(reference, etree.tostring(root)):
            raise XmlError(f"entities are not expanded: {found.group()[:40].decode()}")


def stream(source: BufferedReader, *names: str) -> Iterator[Element]:
    """Yield each complete element with one of these names, and free it before the next.

    The source is in UTF-8, whatever it declares.
    """
    start, tags = source.peek(1), [f"{{*}}{name}" for name in names]
    source.read(len(start) - len(start.lstrip()))
    try:
        for _, element in etree.iterparse(source, tag=tags, encoding="utf-8", **_SAFE):
            tree = element.getroottree()
            if (subset := tree.docinfo.internalDTD) is not None and subset.entities():
                _refuse_entities(tree.getroot())
            yield element
            element.clear()
            parent = element.getparent()
            while parent is not None and element.getprevious() is not None:
                del parent[0]
    except etree.XMLSyntaxError as error:
        raise XmlError(f"not well-formed XML: {error.msg}") from None


def name_of(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def children(element: Element, *names: str) -> list[Element]:
    """The children with these names in any namespace, or all children if no name is given."""
    return list(element.iterchildren(*(f"{{*}}{name}" for name in names or ["*"])))


def child(element: Element | None, *path: str) -> Element | None:
    for name in path:
        element = None if element is None else next(element.iterchildren(f"{{*}}{name}"), None)
    return element


def text_of(element: Element) -> str:
    if next(element.iterchildren(etree.Entity), None) is not None:
        raise XmlError(f"{name_of(element)} holds an entity, and entities are not expanded")
    return ((element.text or "") + "".join(part.tail or "" for part in element)).strip()


def decimal(text: str) -> float | None:
    return float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


def safe_text(text: object) -> str:
    return _NOT_IN_XML.sub("\ufffd", str(text))


def add(parent: Element, tag: str, text: object = None, **attributes: str) -> Element:
    element = etree.SubElement(parent, tag, {k: safe_text(v) for k, v in attributes.items()})
    element.text = None if text is None else safe_text(text)
    return element


def to_bytes(element: Element) -> bytes:
    return etree.tostring(element, encoding="utf-8")
