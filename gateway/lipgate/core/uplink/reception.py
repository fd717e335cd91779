"""From a link's message to a journal entry: decoding it, and deciding whom it is about."""

import time
from collections import Counter, defaultdict

from lipgate import lip
from lipgate.core.clock import now_ms
from lipgate.core.settings import Config
from lipgate.model import Presence
from lipgate.model.ids import radio_at
from lipgate.plugin import LinkSettings, Sds, Status

from .duplicates import Duplicates
from .entries import DISBELIEVED, LENGTH_BASE_8, OVERHEARD, WRONG_PROTOCOLS, Entry, Kind
from .fleet import Fleet
from .ingest import Ingest
from .rejects import Rejects

_DELIVERY_REPORTS = range(0x7C00, 0x8000)
_REQUESTS = (
    lip.ImmediateRequest,
    lip.AddTriggerRequest,
    lip.RemoveTriggerRequest,
    lip.ReportTriggersRequest,
    lip.BasicParametersRequest,
    lip.ReportParametersRequest,
)
_CODES = {
    lip.TruncatedError: "truncated",
    lip.MalformedError: "malformed",
    lip.UnsupportedError: "unsupported",
    lip.OtherProtocolError: "other_protocol",
}


class _RejectionError(Exception):
    def __init__(self, code: str, cause: str) -> None:
        super().__init__(cause)
        self.code = code


class Reception:
    def __init__(
        self, config: Config, fleet: Fleet, ingest: Ingest, rejects: Rejects, node: str | None
    ) -> None:
        self._node = node
        self._own_id = str(config.gateway.ssi)
        self._home = config.gateway.home
        self._relays = frozenset(config.air.relays)
        self._fleet = fleet
        self._ingest = ingest
        is_needed = len(config.links) > 1 and config.air.duplicate_window_s
        self._duplicates = Duplicates(config.air.duplicate_window_s) if is_needed else None
        self.copies: Counter[str] = Counter()
        self.other_protocols: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._rejects = rejects

    def receive(self, link: LinkSettings, message: Sds | Status) -> None:
        if isinstance(message, Status) and message.value in _DELIVERY_REPORTS:
            return
        data = message.data if isinstance(message, Sds) else message.value.to_bytes(2)
        entry = Entry(Kind.STATUS, message.radio or "", now_ms(), link.name, message.peer)
        entry.sender, entry.data, entry.node = message.radio, data, self._node
        try:
            if isinstance(message, Sds) and not self._decode(entry, message, link.length_base):
                return
            if self._is_copy(entry, link.name):
                self.copies[link.name] += 1
            else:
                self._admit(entry)
        except _RejectionError as rejection:
            cause = f"radio {message.radio}: {rejection}" if message.radio else str(rejection)
            self._rejects.add(link.name, rejection.code, cause, data, message.peer)

    def _is_copy(self, entry: Entry, link: str) -> bool:
        """By what it says, since links fill the same PDU differently."""
        key = (entry.sender, entry.pdu or entry.data)
        return bool(self._duplicates and self._duplicates.is_copy(key, link, time.monotonic()))

    def _note_other_protocol(self, entry: Entry) -> None:
        self.other_protocols[entry.link or ""][f"0x{entry.data[0]:02X}"] += 1
        state, wrong = self._fleet.get(entry.radio), WRONG_PROTOCOLS.get(entry.data[0])
        is_shown = state and (state.wrong_protocol, state.presence) == (wrong, Presence.ONLINE)
        if entry.sender and wrong and not is_shown:
            entry.kind = Kind.OTHER_PROTOCOL
            self._admit(entry)

    def _decode(self, entry: Entry, message: Sds, length_base: int) -> bool:
        """False for what is none of our business, such as a text message, which is not kept."""
        entry.kind, entry.bits = Kind.LIP, message.bits
        entry.flags = LENGTH_BASE_8 if length_base == 8 else 0
        if message.to not in (None, self._own_id):
            entry.flags |= OVERHEARD
        try:
            entry.pdu = lip.decode_sds(message.data, message.bits, length_base=length_base)
        except lip.DecodeError as error:
            if isinstance(error, lip.OtherProtocolError):
                self._note_other_protocol(entry)
                if error.hint is None:
                    return False
            raise _RejectionError(_CODES[type(error)], str(error)) from None
        named = self._named_terminal(entry.pdu)
        if entry.sender is None:
            # In a request, the terminal is whom it asks about, and not who asks.
            if named is None or isinstance(entry.pdu, _REQUESTS):
                cause = "its address is not a known radio's, and the PDU names no terminal"
                raise _RejectionError("unknown_sender", cause)
            entry.radio = entry.sender = named
        elif entry.report and named not in (None, entry.sender):
            self._judge_third_party(entry, str(named))
        return True

    def _named_terminal(self, pdu: lip.Pdu) -> str | None:
        terminal = pdu.find(lip.Terminal) if isinstance(pdu, lip.LongPdu) else None
        return radio_at(terminal.address, self._home) if terminal else None

    def _judge_third_party(self, entry: Entry, named: str) -> None:
        if entry.sender in self._relays:
            entry.radio = named
            return
        # The position is nobody's that we can vouch for, but a call for help is still heard.
        if entry.is_emergency:
            entry.flags |= DISBELIEVED
            self._admit(entry)
        cause = f"its report is about {named}, and it is not among air.relays"
        raise _RejectionError("third_party", cause)

    def _admit(self, entry: Entry) -> None:
        if refusal := self._ingest.refusal(entry):
            raise _RejectionError(*refusal)
        self._ingest.add(entry)
