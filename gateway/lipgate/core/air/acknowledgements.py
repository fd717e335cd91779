"""Acknowledging the reports that ask for it (5.3.15), once they are on disk."""

from lipgate import lip
from lipgate.core import clock
from lipgate.core.uplink.entries import DISBELIEVED
from lipgate.core.uplink.rules import Step

from .airtime import Priority
from .downlink import Downlink

# By then the radio has given up or sent the report again.
_USEFUL_FOR_S = 30
# No client can have this id, so acknowledgements take their turn beside every client.
_CLIENT = "(acknowledgements)"


def acknowledge(downlink: Downlink, step: Step) -> None:
    entry = step.change.entry
    if not isinstance(entry.pdu, lip.LongReport) or not entry.pdu.acknowledge:
        return
    if entry.link and entry.sender and not entry.flags & DISBELIEVED:
        priority = Priority.EMERGENCY if entry.is_emergency else Priority.INTERACTIVE
        until = clock.monotonic() + _USEFUL_FOR_S
        downlink.channels[entry.link].send(
            entry.sender, entry.peer, lip.ReportAcknowledgement(), priority, _CLIENT, until
        )
