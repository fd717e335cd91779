"""Delivery reports, in their long and short forms, and what each says about a message."""

from dataclasses import dataclass
from typing import Literal

from lipgate.lip.names import Code

Outcome = Literal["received", "read", "failed"]

RECEIVED, READ, PART_RECEIVED = 0x00, 0x02, 0x06
FAILURES = range(0x40, 0x60)
_STILL_TRYING = range(0x20, 0x40)
_PROTOCOL_UNKNOWN, _MEMORY_FULL = 0x50, 0x52
_CAUSES = {
    0x4B: "the radio is not registered",
    _PROTOCOL_UNKNOWN: "the radio does not support this kind of message",
    0x51: "the radio does not support the text's coding",
    _MEMORY_FULL: "the radio's memory is full",
    0x5A: "the radio is out of reach",
}
_SHORT_REPORTS = range(0x7C00, 0x8000)


def _outcome(status: int) -> Outcome | None:
    if status in (RECEIVED, PART_RECEIVED):
        return "received"
    if status == READ:
        return "read"
    return "failed" if status in FAILURES else None


def _cause(status: int) -> str | None:
    if status in FAILURES:
        return _CAUSES.get(status, f"the delivery failed with status 0x{status:02X}")
    return "the network is still trying" if status in _STILL_TRYING else None


@dataclass(frozen=True, slots=True)
class Report:
    """What became of the transfer that had this `reference`."""

    protocol_id: int
    reference: int
    delivery_status: int
    ack_wanted: bool = False

    @property
    def outcome(self) -> Outcome | None:
        """`None` if the report does not say how the message ended."""
        return _outcome(self.delivery_status)

    @property
    def cause(self) -> str | None:
        """Why the message failed, or has not arrived yet."""
        return _cause(self.delivery_status)


@dataclass(frozen=True, slots=True)
class Acknowledgement:
    """The answer to a report that asked for one."""

    protocol_id: int
    reference: int
    delivery_status: int


class ShortReportKind(Code):
    NOT_SUPPORTED = 0
    MEMORY_FULL = 1
    RECEIVED = 2
    READ = 3


@dataclass(frozen=True, slots=True)
class ShortReport:
    """A report that travels as a status."""

    kind: ShortReportKind
    reference: int

    @property
    def delivery_status(self) -> int:
        """The status that a long report would give."""
        return (_PROTOCOL_UNKNOWN, _MEMORY_FULL, RECEIVED, READ)[self.kind]

    @property
    def status(self) -> int:
        """The status value that carries this report."""
        return _SHORT_REPORTS.start | self.kind << 8 | self.reference

    @property
    def outcome(self) -> Outcome | None:
        return _outcome(self.delivery_status)

    @property
    def cause(self) -> str | None:
        return _cause(self.delivery_status)


def short_report(status: int) -> ShortReport | None:
    """The report that a status value stands for, or `None` for any other status."""
    if status not in _SHORT_REPORTS:
        return None
    return ShortReport(ShortReportKind(status >> 8 & 0b11), status & 0xFF)
