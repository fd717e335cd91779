"""Whether a received message shows that the one in flight has arrived. No I/O."""

from contextlib import suppress

from lipgate import lip, sds
from lipgate.formats import PeiReader
from lipgate.model import identity
from lipgate_plugins.links.privacy import is_lip

from .sending import OutgoingSds


def is_reply(message: PeiReader.Message, outgoing: OutgoingSds, length_base: int) -> bool:
    sender = identity(message.sender or "")
    if sender and sender.ssi == outgoing.ssi and not outgoing.is_status:
        with suppress(lip.DecodeError):
            if is_lip(outgoing.data):
                return _answers_request(message, length_base)
            return _reports_on(message, sds.decode(outgoing.data))
    return False


def _answers_request(message: PeiReader.Message, length_base: int) -> bool:
    """A routine report does not count as an answer."""
    if not message.has_protocol_id:
        return False
    pdu, _ = lip.salvage_sds(message.data, message.bits, length_base=length_base)
    if isinstance(pdu, lip.ShortReport | lip.LongReport):
        return pdu.reason == lip.Reason.IMMEDIATE_REQUEST
    return True


def _reports_on(message: PeiReader.Message, sent: object) -> bool:
    report: object = None
    if message.status is not None:
        report = sds.short_report(message.status)
    elif message.has_protocol_id:
        report = sds.decode(message.data, message.bits)
    return (
        isinstance(sent, sds.Transfer)
        and isinstance(report, sds.Report | sds.ShortReport)
        and report.reference == sent.reference
    )
