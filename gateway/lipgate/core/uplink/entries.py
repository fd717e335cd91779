"""What a journal row means. A row holds the raw message, and what the gateway made of it then."""

import logging
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from typing import Any

import orjson

from lipgate import lip
from lipgate.core.clock import from_ms, to_ms
from lipgate.model import Event, EventType, Position, Update, position_from_report
from lipgate.store import Row

log = logging.getLogger(__name__)

# Flags of a row, beside the store's URGENT. These numbers, and those of Kind, are stored.
IN_EMERGENCY = 2
STATE_CHANGED = 4
LENGTH_BASE_8 = 8
DISBELIEVED = 16

EMERGENCY_STATUS = 0


class Kind(IntEnum):
    LIP = 0
    STATUS = 1
    CLEAR_EMERGENCY = 2
    STALE = 3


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

    @property
    def status(self) -> int | None:
        if isinstance(self.pdu, lip.LongReport):
            element = self.pdu.find(lip.StatusValue)
            return element.value if element else None
        return int.from_bytes(self.data) if self.kind == Kind.STATUS else None

    @property
    def report(self) -> lip.ShortReport | lip.LongReport | None:
        return self.pdu if isinstance(self.pdu, lip.ShortReport | lip.LongReport) else None

    @property
    def is_emergency(self) -> bool:
        report = self.report
        if report and report.reason != lip.Reason.STATUS:
            return report.reason == lip.Reason.EMERGENCY
        return self.status == EMERGENCY_STATUS

    def position(self, seq: int) -> Position | None:
        report = self.report
        if report is None or self.flags & DISBELIEVED:
            return None
        position = position_from_report(report, self.radio, from_ms(self.received_ms))
        position.seq, position.link = seq, self.link
        position.emergency = bool(self.flags & IN_EMERGENCY)
        return position


def entry_of(row: Row) -> Entry:
    entry = Entry(Kind(row.kind), row.radio, row.received_ms, row.link)
    entry.data, entry.bits, entry.flags = row.data, row.bits, row.flags
    if row.kind == Kind.LIP:
        try:
            base = 8 if row.flags & LENGTH_BASE_8 else 7
            entry.pdu = lip.decode_sds(row.data, row.bits, length_base=base)
        except lip.DecodeError as error:
            # One damaged row must not hold up all that follows it.
            log.error("Journal entry %d (%s) is unreadable: %s", row.seq, row.data.hex(), error)
    return entry


def position_of(row: Row | None) -> Position | None:
    return row and entry_of(row).position(row.seq)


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


def pack_context(
    events: list[EventType], emergency_since: datetime | None, last_fix: Row | None
) -> bytes:
    """`last_fix` is left out when the row itself is the last fix."""
    since = emergency_since and to_ms(emergency_since)
    return orjson.dumps({"events": events, "since": since, "fix": pack_fix(last_fix)})


def update_of(row: Row, entry: Entry, report: Position | None) -> Update:
    """The same for a row that was just made and for one that was read back."""
    fix = report if report and report.has_fix else None
    update = Update(
        seq=row.seq, radio=row.radio, position=fix, state_changed=bool(row.flags & STATE_CHANGED)
    )
    if row.context is not None:
        context = orjson.loads(row.context)
        last_position = position_of(unpack_fix(row.radio, context["fix"])) or fix
        update.events = tuple(
            Event(
                type=EventType(name),
                radio=row.radio,
                seq=row.seq,
                time=from_ms(row.received_ms),
                status=entry.status,
                emergency_since=context["since"] and from_ms(context["since"]),
                report=report,
                last_position=last_position,
            )
            for name in context["events"]
        )
    return update


def read_update(row: Row) -> Update:
    entry = entry_of(row)
    return update_of(row, entry, entry.position(row.seq))
