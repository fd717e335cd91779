"""Turning a link's message into a journal entry, with a decoder for each SDS protocol id."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import NamedTuple

from lipgate import lip, sds
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.journal.entries import (
    EMERGENCY_STATUS,
    LENGTH_BASE_8,
    OVERHEARD,
    SALVAGED,
    UNTRUSTED,
    Entry,
    Kind,
)
from lipgate.core.settings import Config
from lipgate.lip.other_formats import location_format
from lipgate.model import Presence
from lipgate.model.ids import radio_at
from lipgate.plugin import LinkSettings, Sds, Status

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
"""The entry to commit, and the rejection. An untrusted emergency gives both."""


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
        self._text_groups = frozenset(config.air.text_groups)
        self._takes_texts = config.air.texts
        self._fleet = fleet
        self._by_protocol: dict[int, Callable[[LinkSettings, Sds, int], Decoded]] = {
            lip.PROTOCOL_ID: self._lip,
            **dict.fromkeys(sds.TEXT_PROTOCOLS, self._text),
            **dict.fromkeys(config.air.pass_protocols, self._passed),
        }
        self.other_protocols: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.salvaged: Counter[str] = Counter()

    def decode(self, link: LinkSettings, message: Sds | Status, now_ms: int) -> Decoded:
        if isinstance(message, Sds):
            protocol = message.data[0] if message.data else lip.PROTOCOL_ID
            return self._by_protocol.get(protocol, self._other)(link, message, now_ms)
        kind = Kind.RECEIPT if sds.short_report(message.value) else Kind.STATUS
        # Some feeds echo what the gateway sends.
        is_echo = message.radio == self._own_id and message.value != EMERGENCY_STATUS
        if is_echo or (kind == Kind.RECEIPT and message.to not in (None, self._own_id)):
            return None, None
        radio, data = message.radio, message.value.to_bytes(2)
        return Entry(kind, radio or "", now_ms, link.name, message.peer, radio, data), None

    def _entry(
        self, kind: Kind, link: LinkSettings, message: Sds, now_ms: int, pdu: lip.Pdu | None = None
    ) -> Entry:
        flags = LENGTH_BASE_8 if link.length_base == 8 else 0
        flags |= 0 if message.to in (None, self._own_id) else OVERHEARD
        radio, peer = message.radio, message.peer
        return Entry(
            kind,
            radio or "",
            now_ms,
            link.name,
            peer,
            radio,
            message.data,
            message.bits,
            flags,
            pdu,
        )

    def _lip(self, link: LinkSettings, message: Sds, now_ms: int) -> Decoded:
        try:
            pdu, fault = lip.salvage_sds(message.data, message.bits, length_base=link.length_base)
        except lip.DecodeError as error:
            return None, Rejection(_CODES[type(error)], str(error))
        entry = self._entry(Kind.LIP, link, message, now_ms, pdu)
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

    def _text(self, link: LinkSettings, message: Sds, now_ms: int) -> Decoded:
        """Receipts hold no content, so they are taken even if texts are not."""
        is_text, is_ours = sds.is_transfer_of_text(message.data), message.to in (None, self._own_id)
        if not (self._takes_texts and self._is_wanted(message) if is_text else is_ours):
            return self._other(link, message, now_ms)
        try:
            decoded = sds.decode(message.data, message.bits)
        except lip.DecodeError as error:
            return None, Rejection("damaged_text", str(error))
        if isinstance(decoded, sds.Acknowledgement):
            return None, None
        return self._short_data(Kind.TEXT if is_text else Kind.RECEIPT, link, message, now_ms)

    def _passed(self, link: LinkSettings, message: Sds, now_ms: int) -> Decoded:
        if self._is_wanted(message):
            return self._short_data(Kind.SDS, link, message, now_ms)
        return self._other(link, message, now_ms)

    def _is_wanted(self, message: Sds) -> bool:
        """A network's feed carries everybody's messages."""
        return message.to in (None, self._own_id) or message.to in self._text_groups

    def _short_data(self, kind: Kind, link: LinkSettings, message: Sds, now_ms: int) -> Decoded:
        if message.radio is None:
            return None, Rejection("unknown_sender", "its address is not a known radio's")
        entry = self._entry(kind, link, message, now_ms)
        return entry._replace(to=message.to if entry.flags & OVERHEARD else None), None

    def _other(self, link: LinkSettings, message: Sds, now_ms: int) -> Decoded:
        """Count the message, and reject it only if the codec can name a mistake behind it."""
        rejection = None
        try:
            lip.decode_sds(message.data, message.bits, length_base=link.length_base)
        except lip.DecodeError as error:
            rejection = Rejection(_CODES[type(error)], str(error))
            if not isinstance(error, lip.OtherProtocolError):
                return None, rejection
            rejection = rejection if error.hint else None
        self.other_protocols[link.name][f"0x{message.data[0]:02X}"] += 1
        state, wrong = self._fleet.get(message.radio or ""), location_format(message.data)
        is_shown = state and (state.wrong_protocol, state.presence) == (wrong, Presence.ONLINE)
        if message.radio and wrong and not is_shown:
            return self._entry(Kind.OTHER_PROTOCOL, link, message, now_ms), rejection
        return None, rejection
