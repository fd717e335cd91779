"""Turning a link's message into a journal entry, with a decoder for each SDS protocol id."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import NamedTuple

from lipgate import lip
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.journal.entries import (
    LENGTH_BASE_8,
    OVERHEARD,
    SALVAGED,
    UNTRUSTED,
    WRONG_PROTOCOLS,
    Entry,
    Kind,
)
from lipgate.core.settings import Config
from lipgate.model import Presence
from lipgate.model.ids import radio_at
from lipgate.plugin import LinkSettings, Sds, Status

_DELIVERY_REPORTS = range(0x7C00, 0x8000)
# The requests that a radio can make of the gateway, each with its verb in the audit record.
REQUEST_VERBS: dict[type, str] = {
    lip.ImmediateRequest: "locate",
    lip.AddTriggerRequest: "subscribe",
    lip.RemoveTriggerRequest: "unsubscribe",
    lip.ReportTriggersRequest: "subscriptions",
    lip.BasicParametersRequest: "set_parameters",
    lip.ReportParametersRequest: "parameters",
    lip.EnableReportingRequest: "set_reporting",
    lip.TemporaryControlRequest: "control_temporarily",
}
_CODES = {
    lip.TruncatedError: "truncated",
    lip.MalformedError: "malformed",
    lip.UnsupportedError: "unsupported",
    lip.OtherProtocolError: "other_protocol",
}


class Rejection(NamedTuple):
    code: str
    cause: str


Decoded = tuple[Entry | None, Rejection | None]
"""The entry to commit, and the rejection. A text gives neither; an untrusted emergency, both."""


def _without_position(entry: Entry) -> Entry | None:
    """The position cannot be trusted, but an emergency is still raised, on the sender."""
    return entry._replace(flags=entry.flags | UNTRUSTED) if entry.is_emergency else None


def _hidden_subject(entry: Entry) -> str:
    kind = "emergency" if entry.is_emergency else "report"
    return f"a fault may hide whom its {kind} is about: {entry.fault}"


class Decoders:
    """Decodes a message with its protocol's decoder, and decides which radio it is about."""

    def __init__(self, config: Config, fleet: Fleet) -> None:
        self._own_id = str(config.gateway.ssi)
        self._home = config.gateway.home
        self._relays = frozenset(config.air.relays)
        self._fleet = fleet
        self._by_protocol: dict[int, Callable[[LinkSettings, Sds, int], Decoded]] = {
            lip.PROTOCOL_ID: self._lip
        }
        self.other_protocols: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.salvaged: Counter[str] = Counter()

    def decode(self, link: LinkSettings, message: Sds | Status, now_ms: int) -> Decoded:
        if isinstance(message, Sds):
            protocol = message.data[0] if message.data else lip.PROTOCOL_ID
            return self._by_protocol.get(protocol, self._other)(link, message, now_ms)
        if message.value in _DELIVERY_REPORTS:
            return None, None
        radio, data = message.radio, message.value.to_bytes(2)
        return Entry(Kind.STATUS, radio or "", now_ms, link.name, message.peer, radio, data), None

    def _entry(
        self, kind: Kind, link: LinkSettings, sds: Sds, now_ms: int, pdu: lip.Pdu | None = None
    ) -> Entry:
        flags = LENGTH_BASE_8 if link.length_base == 8 else 0
        flags |= 0 if sds.to in (None, self._own_id) else OVERHEARD
        radio, peer = sds.radio, sds.peer
        return Entry(
            kind, radio or "", now_ms, link.name, peer, radio, sds.data, sds.bits, flags, pdu
        )

    def _lip(self, link: LinkSettings, sds: Sds, now_ms: int) -> Decoded:
        try:
            pdu, fault = lip.salvage_sds(sds.data, sds.bits, length_base=link.length_base)
        except lip.DecodeError as error:
            return None, Rejection(_CODES[type(error)], str(error))
        entry = self._entry(Kind.LIP, link, sds, now_ms, pdu)
        if fault is None:
            return self._attribute(entry)
        flawed = entry._replace(flags=entry.flags | SALVAGED, fault=str(fault))
        accepted, rejection = self._attribute(flawed)
        if rejection is None:
            self.salvaged[link.name] += 1
        return accepted, rejection

    def _attribute(self, entry: Entry) -> Decoded:
        """Decide which radio a LIP entry is about."""
        pdu, sender = entry.pdu, entry.sender
        terminal = pdu.find(lip.Terminal) if isinstance(pdu, lip.LongPdu) else None
        named = radio_at(terminal.address, self._home) if terminal else None
        may_hide_terminal = entry.fault and terminal is None and isinstance(pdu, lip.LongReport)
        if sender is None:
            # In a request, the terminal is whom it asks about, and not who asks.
            if named is not None and type(pdu) not in REQUEST_VERBS:
                return entry._replace(radio=named, sender=named), None
            cause = _hidden_subject(entry) if may_hide_terminal else "the PDU names no terminal"
            cause = f"its address is not a known radio's, and {cause}"
            return None, Rejection("unknown_sender", cause)
        if may_hide_terminal and sender in self._relays:
            cause = f"it is a relay, and {_hidden_subject(entry)}"
            return _without_position(entry), Rejection("unknown_subject", cause)
        if named is None or named == sender or not entry.report:
            return entry, None
        if sender in self._relays:
            return entry._replace(radio=named), None
        cause = f"its report is about {named}, and it is not among air.relays"
        return _without_position(entry), Rejection("third_party", cause)

    def _other(self, link: LinkSettings, sds: Sds, now_ms: int) -> Decoded:
        """Count the message, and reject it only if the codec can name a mistake behind it."""
        rejection = None
        try:
            lip.decode_sds(sds.data, sds.bits, length_base=link.length_base)
        except lip.DecodeError as error:
            rejection = Rejection(_CODES[type(error)], str(error))
            if not isinstance(error, lip.OtherProtocolError):
                return None, rejection
            rejection = rejection if error.hint else None
        self.other_protocols[link.name][f"0x{sds.data[0]:02X}"] += 1
        state, wrong = self._fleet.get(sds.radio or ""), WRONG_PROTOCOLS.get(sds.data[0])
        is_shown = state and (state.wrong_protocol, state.presence) == (wrong, Presence.ONLINE)
        if sds.radio and wrong and not is_shown:
            return self._entry(Kind.OTHER_PROTOCOL, link, sds, now_ms), rejection
        return None, rejection
