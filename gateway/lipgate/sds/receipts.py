"""The answer that a received message asks for."""

from .encoding import encode
from .messages import ReportWanted, Transfer
from .reports import FAILURES, READ, RECEIVED, Acknowledgement, Report, ShortReport
from .wire import Message

_RECEIPT_ACKNOWLEDGED, _READING_ACKNOWLEDGED, _FAILURE_ACKNOWLEDGED = 0x01, 0x03, 0x59


def answer_to(message: Message | ShortReport) -> bytes | None:
    """The receipt that a transfer asks for, or the acknowledgement that a report asks for.

    It never says that a text was read, since only a person can read one. It never answers a
    report with a report, since two such programs would answer each other for ever.
    """
    if isinstance(message, Transfer):
        if message.report_wanted in (ReportWanted.RECEIVED, ReportWanted.BOTH):
            return encode(Report(message.protocol_id, message.reference, RECEIVED))
    elif isinstance(message, Report) and message.ack_wanted:
        status = _acknowledging(message.delivery_status)
        return encode(Acknowledgement(message.protocol_id, message.reference, status))
    return None


def _acknowledging(delivery_status: int) -> int:
    if delivery_status in FAILURES:
        return _FAILURE_ACKNOWLEDGED
    return _READING_ACKNOWLEDGED if delivery_status == READ else _RECEIPT_ACKNOWLEDGED
