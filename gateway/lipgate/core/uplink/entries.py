"""What a journal row means. A row holds the raw message, and what the gateway made of it then."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import orjson

from lipgate import lip
from lipgate.core.clock import from_ms, to_ms
from lipgate.model import Position, position_from_report
from lipgate.store import Row

log = logging.getLogger(__name__)

# Flags of a row, beside the store's URGENT. These numbers, and those of Kind, are stored.
IN_EMERGENCY = 2
STATE_CHANGED = 4
LENGTH_BASE_8 = 8
DISBELIEVED = 16
# It was addressed to somebody else, or to a group.
OVERHEARD = 32

EMERGENCY_STATUS = 0
WRONG_PROTOCOLS = {0x03: "nmea", 0x83: "lrrp"}

_REPORTS = (lip.ShortReport, lip.LongReport)
# The keys under which a position from outside TETRA is stored.
_OUTSIDE_FIELDS = (
    "name",
    "longitude",
    "latitude",
    "accuracy_m",
    "altitude_m",
    "speed_kmh",
    "heading_deg",
    "reason",
    "detail",
)


class Kind(IntEnum):
    LIP = 0
    STATUS = 1
    CLEAR_EMERGENCY = 2
    STALE = 3
    OUTSIDE = 4
    OTHER_PROTOCOL = 5
    ERASE = 6


@dataclass(slots=True)
class Entry:
    """A message or a command on its way into the journal.

    `radio` is whom it is about. `sender` differs from it when a relay speaks for another.
    """

    kind: Kind
    radio: str
    received_ms: int
    link: str | None = None
    peer: str | None = None
    sender: str | None = None
    data: bytes = b""
    bits: int | None = None
    flags: int = 0
    pdu: lip.Pdu | None = None
    name: str | None = None
    status_names: Mapping[int, str] | None = None
    node: str | None = None
    """Which of several heard it."""
    seq: int = 0
    """Set by ingest."""
    is_late: bool = False
    """Another node has committed a fix of its radio that was heard after it."""

    @property
    def status(self) -> int | None:
        if isinstance(self.pdu, lip.LongReport):
            element = self.pdu.find(lip.StatusValue)
            return element.value if element else None
        return int.from_bytes(self.data) if self.kind == Kind.STATUS else None

    @property
    def report(self) -> lip.ShortReport | lip.LongReport | None:
        return self.pdu if isinstance(self.pdu, _REPORTS) else None

    @property
    def is_emergency(self) -> bool:
        if self.kind == Kind.OUTSIDE:
            return self._outside().reason == lip.Reason.EMERGENCY
        report = self.report
        if report and report.reason != lip.Reason.STATUS:
            return report.reason == lip.Reason.EMERGENCY
        return self.status == EMERGENCY_STATUS

    def position(self, seq: int) -> Position | None:
        if self.kind == Kind.OUTSIDE:
            position = self._outside()
        elif (report := self.report) and not self.flags & DISBELIEVED:
            position = position_from_report(report, self.radio, from_ms(self.received_ms))
        else:
            return None
        position.seq, position.link, position.name = seq, self.link, self.name or position.name
        position.emergency = bool(self.flags & IN_EMERGENCY)
        return position

    def _outside(self) -> Position:
        fields = orjson.loads(self.data)
        time_ms, reason = fields.pop("time_ms", None), fields.pop("reason", None)
        return Position(
            radio=self.radio,
            received_at=from_ms(self.received_ms),
            time=from_ms(time_ms or self.received_ms),
            time_source="radio" if time_ms else "received",
            reason=None if reason is None else lip.Reason(reason),
            **fields,
        )


def outside_entry(position: Position) -> Entry:
    fields = {name: getattr(position, name) for name in _OUTSIDE_FIELDS}
    fields["time_ms"] = to_ms(position.time) if position.time_source == "radio" else None
    data = orjson.dumps({name: value for name, value in fields.items() if value not in (None, {})})
    return Entry(Kind.OUTSIDE, position.radio, to_ms(position.received_at), data=data)


def entry_of(row: Row, name: str | None) -> Entry:
    entry = Entry(Kind(row.kind), row.radio, row.received_ms, row.link, name=name)
    entry.data, entry.bits, entry.flags = row.data, row.bits, row.flags
    if row.kind == Kind.LIP:
        try:
            base = 8 if row.flags & LENGTH_BASE_8 else 7
            entry.pdu = lip.decode_sds(row.data, row.bits, length_base=base)
        except lip.DecodeError as error:
            # One damaged row must not hold up all that follows it.
            log.error("Journal entry %d (%s) is unreadable: %s", row.seq, row.data.hex(), error)
    return entry


def position_of(row: Row | None, name: str | None) -> Position | None:
    return row and entry_of(row, name).position(row.seq)


def pack_fix(row: Row | None) -> list[Any] | None:
    """A fix's row as JSON data, for where it must outlive its place in the journal."""
    if row is None:
        return None
    return [row.seq, row.received_ms, row.link, row.kind, row.data.hex(), row.bits, row.flags]


def unpack_fix(radio: str, packed: list[Any] | None) -> Row | None:
    if packed is None:
        return None
    seq, received_ms, link, kind, data, bits, flags = packed
    return Row(seq, received_ms, radio, link, kind, bytes.fromhex(data), bits, flags, None, None)
