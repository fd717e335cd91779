"""Acknowledging the reports (5.3.15) and the texts that ask for it, once they are on disk."""

from lipgate import lip, sds
from lipgate.core import clock
from lipgate.core.fleet.change import Step
from lipgate.core.journal.entries import OVERHEARD, UNTRUSTED, Entry

from .airtime import Priority
from .link_queue import Payload
from .pdus import lip_payload
from .router import Downlink

# By then the radio has given up or sent the report again.
_USEFUL_FOR_S = 30
# No client can have this id, so acknowledgements get an airtime share of their own.
_CLIENT = "(acknowledgements)"


def acknowledge(downlink: Downlink, step: Step) -> None:
    entry = step.change.entry
    if not isinstance(entry.pdu, lip.LongReport) or not entry.pdu.acknowledge:
        return
    if not entry.flags & UNTRUSTED:
        _answer(downlink, entry, lip_payload(lip.ReportAcknowledgement()))


def send_receipt(downlink: Downlink, step: Step) -> None:
    """Answer a text or a delivery report, unless it was sent to a group."""
    entry = step.change.entry
    if entry.came_as_status or entry.flags & OVERHEARD:
        return
    if answer := sds.answer_to(sds.decode(entry.data, entry.bits)):
        _answer(downlink, entry, answer)


def _answer(downlink: Downlink, entry: Entry, payload: Payload) -> None:
    """Only the node that heard the message has its sender."""
    is_late = entry.timing and clock.now_ms() - entry.received_ms > _USEFUL_FOR_S * 1000
    if entry.link and entry.sender and not (entry.is_one_way or is_late):
        priority = Priority.EMERGENCY if entry.is_emergency else Priority.INTERACTIVE
        until = clock.monotonic() + _USEFUL_FOR_S
        downlink.local[entry.link].send(entry.sender, entry.peer, payload, priority, _CLIENT, until)
