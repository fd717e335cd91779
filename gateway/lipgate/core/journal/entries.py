"""Journal entries and their stored form.

A row holds the raw message. Its flags and its context hold what the gateway decided when it wrote
the row.
"""

import logging
from enum import IntEnum
from typing import Any, NamedTuple

import orjson

from lipgate import lip
from lipgate.core.clock import from_ms, to_ms
from lipgate.model import Position, position_from_report
from lipgate.model.events import FLEET_EVENTS
from lipgate.store import HAS_EVENTS, Row

from .dating import Dating
from .pdus import stored_pdu

log = logging.getLogger(__name__)

# Flags of a row, beside the store's URGENT. These numbers, and those of Kind, are stored.
IN_EMERGENCY = 2
STATE_CHANGED = 4
LENGTH_BASE_8 = 8
UNTRUSTED = 16  # The report is about a third party, and its sender is not a known relay.
OVERHEARD = 32  # The message was addressed to somebody else, or to a group.
SALVAGED = 64  # The PDU has a fault, and only the part before it was read.
DATED = 128  # The context holds a `Dating`.
# A row has one of these flags for each type of event in it, so that a search can go by index.
EVENT_FLAGS = {kind: HAS_EVENTS << place for place, kind in enumerate(FLEET_EVENTS)}

EMERGENCY_STATUS = 0

_REPORTS = (lip.ShortReport, lip.LongReport)
# The keys under which a position from outside TETRA is stored.
_OUTSIDE_FIELDS = (
    *("name", "longitude", "latitude", "accuracy_m", "altitude_m", "speed_kmh", "heading_deg"),
    *("reason", "detail"),
)


class Kind(IntEnum):
    LIP = 0
    STATUS = 1
    CLEAR_EMERGENCY = 2
    STALE = 3
    OUTSIDE = 4
    OTHER_PROTOCOL = 5
    ERASE = 6
    CONFIRM_FIX = 7
    ACKNOWLEDGE_EMERGENCY = 8
    RETIRE = 9
    REFRESH = 10  # The directory, the names of statuses or the zones have changed.
    TEXT = 11
    SDS = 12  # A message of a protocol that is passed on as it is.
    RECEIPT = 13  # A delivery report.
    MESSAGE = 14  # A client's message is queued, is sent, or has failed.
    TIMEOUT = 15  # A part of a text, or a receipt, is overdue.


class Timing(IntEnum):
    """Who dated a message, and how old it was when the link handed it over. It is not stored."""

    BY_GATEWAY = 0
    BY_LINK = 1
    LATE = 2
    STALE = 3  # It is older than `gateway.stale_after_s`.


# The data of these entries can hold the content of a message.
PRIVATE_KINDS = frozenset({Kind.TEXT, Kind.SDS, Kind.MESSAGE})


class Entry(NamedTuple):
    """A message or a command for the journal.

    `radio` is whom it is about, and differs from `sender` when a relay speaks for another radio.
    In a cluster, `node` names the node that heard it. `fault` goes with `SALVAGED`.
    `to` is the group to which a text was sent. `is_one_way` marks a link that cannot send.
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
    node: str | None = None
    fault: str | None = None
    to: str | None = None
    timing: Timing = Timing.BY_GATEWAY
    is_one_way: bool = False

    @property
    def status(self) -> int | None:
        if isinstance(self.pdu, lip.LongReport):
            element = self.pdu.find(lip.StatusValue)
            return element.value if element else None
        return int.from_bytes(self.data) if self.kind == Kind.STATUS else None

    @property
    def came_as_status(self) -> bool:
        """A delivery report has two octets in its short form, and more in its long one."""
        return self.kind == Kind.STATUS or (self.kind == Kind.RECEIPT and len(self.data) == 2)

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

    def position(self, seq: int, name: str | None, in_emergency: bool) -> Position | None:
        if self.kind == Kind.OUTSIDE:
            position = self._outside()
        elif (report := self.report) and not self.flags & UNTRUSTED:
            position = position_from_report(report, self.radio, from_ms(self.received_ms))
            if self.fault:
                position.detail["fault"] = self.fault
        else:
            return None
        position.seq, position.link, position.name = seq, self.link, name or position.name
        position.emergency = in_emergency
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


def command(kind: Kind, radio: str, now_ms: int, **fields: object) -> Entry:
    """An entry that comes from the gateway or a client. Its data are the fields, as JSON."""
    given = {name: value for name, value in fields.items() if value is not None}
    return Entry(kind, radio, now_ms, data=orjson.dumps(given) if given else b"")


def fields_of(command: Entry) -> dict[str, Any]:
    return dict(orjson.loads(command.data or b"{}"))


def outside_entry(position: Position) -> Entry:
    fields = {name: getattr(position, name) for name in _OUTSIDE_FIELDS}
    fields["time_ms"] = to_ms(position.time) if position.time_source == "radio" else None
    fields["last_known"] = position.last_known or None
    data = orjson.dumps({name: value for name, value in fields.items() if value not in (None, {})})
    return Entry(Kind.OUTSIDE, position.radio, to_ms(position.received_at), data=data)


def read_row(row: Row, name: str | None) -> tuple[Entry, Position | None]:
    """The row's entry, and the report in it, which may lack a fix."""
    seq, received_ms, radio, link, kind, data, bits, flags, _, _ = row
    pdu = fault = None
    if kind == Kind.LIP:
        try:
            pdu, fault = stored_pdu(
                data,
                bits,
                is_base_8=bool(flags & LENGTH_BASE_8),
                is_salvaged=bool(flags & SALVAGED),
            )
        except lip.DecodeError as error:
            # One damaged row must not hold up all that follows it.
            log.error("Journal entry %d (%s) is unreadable: %s", seq, data.hex(), error)
    entry = Entry(
        Kind(kind), radio, received_ms, link, None, None, data, bits, flags, pdu, fault=fault
    )
    report = entry.position(seq, name, bool(flags & IN_EMERGENCY))
    if report and flags & DATED:
        Dating(*_stored_dating(row)).apply_to(report, pdu)
    return entry, report


def _stored_dating(row: Row) -> list[Any]:
    return list(orjson.loads(row.context or b"")["dating"])


def position_of(row: Row | None, name: str | None) -> Position | None:
    return row and read_row(row, name)[1]


def pack_fix(row: Row | None) -> list[Any] | None:
    """Copy a fix's row as JSON data, since retention may delete the row itself."""
    if row is None:
        return None
    packed = [row.seq, row.received_ms, row.link, row.kind, row.data.hex(), row.bits, row.flags]
    return [*packed, _stored_dating(row)] if row.flags & DATED else packed


def unpack_fix(radio: str, packed: list[Any] | None) -> Row | None:
    if packed is None:
        return None
    seq, received_ms, link, kind, data, bits, flags, *dating = packed
    context = orjson.dumps({"dating": dating[0]}) if dating else None
    return Row(seq, received_ms, radio, link, kind, bytes.fromhex(data), bits, flags, None, context)
