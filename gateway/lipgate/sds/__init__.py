"""Text messages and their delivery reports (SDS-TL), with no I/O and no clock."""

from .decoding import decode, is_transfer_of_text
from .encoding import encode
from .messages import (
    MOST_PARTS,
    TEXT_PROTOCOLS,
    Forwarding,
    Part,
    ReportWanted,
    SimpleText,
    Timestamp,
    Transfer,
)
from .parts import join, split
from .receipts import answer_to
from .reports import Acknowledgement, Report, ShortReport, ShortReportKind, short_report

__all__ = [
    "MOST_PARTS",
    "TEXT_PROTOCOLS",
    "Acknowledgement",
    "Forwarding",
    "Part",
    "Report",
    "ReportWanted",
    "ShortReport",
    "ShortReportKind",
    "SimpleText",
    "Timestamp",
    "Transfer",
    "answer_to",
    "decode",
    "encode",
    "is_transfer_of_text",
    "join",
    "short_report",
    "split",
]
