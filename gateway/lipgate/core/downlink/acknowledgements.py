"""Acknowledging the reports that ask for it (5.3.15), once they are on disk."""

from lipgate import lip
from lipgate.core import clock
from lipgate.core.fleet.rules import Step
from lipgate.core.journal.entries import UNTRUSTED

from .airtime import Priority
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
    if entry.link and entry.sender and not entry.flags & UNTRUSTED:
        priority = Priority.EMERGENCY if entry.is_emergency else Priority.INTERACTIVE
        payload, until = lip_payload(lip.ReportAcknowledgement()), clock.monotonic() + _USEFUL_FOR_S
        downlink.local[entry.link].send(entry.sender, entry.peer, payload, priority, _CLIENT, until)
