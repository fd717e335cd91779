"""The messages of a capture, as datagrams of the `json` framing.

A capture is lines of hex or JSON, or a terminal's log of a radio's PEI.
"""

import io
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

import orjson

from lipgate import lip
from lipgate.formats import PeiReader, read_hex
from lipgate.formats.text import encoding_of
from lipgate.model import radio_id

from .lines import MAX_LINE, lines_of
from .pasted import ProtocolId, read_pasted

STAMP = "stamp"
"""The key of a message's time stamp, as its log spells it."""

_TIME = r"\d\d?:\d\d:\d\d(?:\.\d+|[,:]\d{3}\b)?"
_STAMP = re.compile(
    rf"""( \[[\w\ :.,/+-]*\] | \([\d\ :.,/-]+\) | <\d[\d\ :.,/-]*>
           | \w{{3}}\ \w{{3}}\ +\d+\ {_TIME}(?:\ [A-Z]{{3,4}})?\ \d{{4}}
           | [\w\ .,/-]{{0,24}}?{_TIME}(?:\ ?[AP]M)?(?:Z|\ ?[+-]\d\d:?\d\d|\ UTC|\ GMT)?
           | \d+\.\d+(?!\S)
         )? [\s:;,|<>-]* (?:\[?(?:[RT][Xx]|(?i:(?:from\ |to\ )?PEI))\b[]\s:<>-]*)?""",
    re.VERBOSE,
)
# Colours, and control characters that a terminal spells out.
_DECORATION = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|(?:\^[MJZ]|<(?:CR|LF|SUB)>|\\[rn])+$")
_PEI_LINE = re.compile(r'(?i:AT(?:E[01]|\+[A-Z].*)?)$|OK$|\+CME ERROR|[^#"<{]*\+CTSDSR:')
# Hex may be written with colons, so only a stamp with a date is taken for one before bare hex.
_DATED = re.compile(r"[\[(<]?(\d{4}[-/]\d\d[-/]\d\d|\d\d?[./]\d\d?[./]\d{4})[ T]\d\d?:")
_MESSAGE = re.compile(r"[{\x1e]|(?:[0-9a-fx\\]|[\s,:;_'\"-])+$", re.IGNORECASE)

Captured = str | dict[str, Any] | ValueError
"""An unparsed line, a message from a terminal log, or the error for a damaged message."""


def _bare(line: str) -> str:
    line = _DECORATION.sub("", line).strip()
    return _STAMP.sub("", line, count=1).strip()


def _stamp_of(line: str) -> dict[str, str]:
    found = _STAMP.match(_DECORATION.sub("", line).strip())
    stamp = (found and found[1]) or ""
    return {STAMP: stamp.strip("[]()<>")} if any(map(str.isdigit, stamp)) else {}


def could_be_capture(head: Iterable[str]) -> bool:
    """Whether the text has a line of hex or JSON, or nothing but comments."""
    lines = [line for line in map(str.strip, head) if line[:1] not in ("", "#")]
    return not lines or any(_MESSAGE.match(_bare(line) or line) for line in lines)


def _is_pei(line: str) -> bool:
    return bool(_PEI_LINE.match(_bare(line)))


def is_terminal_log(file: io.BufferedReader) -> bool:
    """Decide from the data that has arrived so far, without consuming it."""
    start = file.peek(MAX_LINE)
    head = start.decode(encoding_of(start[:4]) or "utf-8", errors="ignore").lstrip()
    return not re.match(r"<[?!A-Za-z]|[\[\s\x1e]*\{", head) and any(map(_is_pei, head.splitlines()))


def capture_lines(file: io.BufferedReader) -> Iterator[tuple[int, Captured]]:
    """Yield each line or logged message with its line number, for `read_capture_line`."""
    is_log, lines = is_terminal_log(file), lines_of(file)
    for number, line in lines:
        # On a pipe, the first sign of a PEI may come later.
        if is_log or "+CTSDSR:" in line.partition('"')[0]:
            yield from _read_log(itertools.chain([(number, line)], lines))
        else:
            yield number, line


def _read_log(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, Captured]]:
    """Yield the statuses and LIP messages of a terminal log, and skip all other traffic."""
    reader = PeiReader()
    for number, line in lines:
        for found in reader.take(_bare(line), number):
            if isinstance(found, PeiReader.Damage):
                yield found.line, ValueError(found.cause)
            elif isinstance(found, PeiReader.Message) and (fields := _datagram(found)):
                yield number, fields | _stamp_of(line)
    for damage in reader.end():
        yield damage.line, ValueError(damage.cause)


def _datagram(message: PeiReader.Message) -> dict[str, Any] | None:
    parties = {key: who for key, who in (("from", message.sender), ("to", message.to)) if who}
    if message.status is not None:
        return parties | {"status": message.status}
    if message.has_protocol_id and message.data[0] == lip.PROTOCOL_ID:
        return parties | {"data": message.data.hex().upper(), "bits": message.bits}
    return None


def read_capture_line(
    line: Captured, protocol_id: ProtocolId, length_base: int
) -> tuple[dict[str, Any], str | None]:
    """Return the fields, which may lack `from`, and any warning. Raises `ValueError`."""
    if isinstance(line, ValueError):
        raise line
    if isinstance(line, dict):
        return line, None
    stamp, line = (_stamp_of(line), _bare(line)) if _DATED.match(line) else ({}, line)
    if line.startswith(("{", "[")):
        return _read_json(line) | stamp, None
    reading = read_pasted(line, protocol_id, length_base)
    data, bits = read_hex(line)
    if not reading.has_protocol_id:
        data, bits = bytes([lip.PROTOCOL_ID]) + data, bits + 8
    return {"data": data.hex().upper(), "bits": bits} | stamp, reading.warning


def _read_json(line: str) -> dict[str, Any]:
    """The SDS is not validated, because a replay must send what the network delivered."""
    try:
        fields = orjson.loads(line)
    except orjson.JSONDecodeError as error:
        raise ValueError(f"expected one JSON object on each line: {error.msg}") from None
    if not isinstance(fields, dict):
        raise ValueError("expected one JSON object on each line")
    datagram = {
        key: fields[key] for key in ("from", "to", "received_at") if fields.get(key) is not None
    }
    if "from" in datagram:
        radio_id(datagram["from"])
    if not isinstance(fields.get("bits"), int | None):
        raise ValueError('"bits" must be a whole number')
    text = fields.get("data", fields.get("sds"))
    if isinstance(text, str):
        data, bits = read_hex(text)
        return datagram | {"data": data.hex().upper(), "bits": fields.get("bits") or bits}
    if "status" in fields:
        return datagram | {"status": fields["status"]}
    raise ValueError('expected "data" or "sds", as hex with the protocol id, or "status"')
