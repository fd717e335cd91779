"""From a link's message to a journal entry: decoding it, and deciding whom it is about."""

from lipgate import lip
from lipgate.core.clock import now_ms
from lipgate.core.settings import Config
from lipgate.model import radio_id
from lipgate.plugin import LinkSettings, Sds, Status

from .entries import DISBELIEVED, LENGTH_BASE_8, Entry, Kind
from .fleet import Fleet
from .ingest import Ingest
from .rejects import Rejects

_DELIVERY_REPORTS = range(0x7C00, 0x8000)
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
    def __init__(self, config: Config, fleet: Fleet, ingest: Ingest, rejects: Rejects) -> None:
        self._home = config.gateway.home
        self._relays = frozenset(config.air.relays)
        self._limits = config.limits
        self._fleet = fleet
        self._ingest = ingest
        self._rejects = rejects

    def receive(self, link: LinkSettings, message: Sds | Status) -> None:
        if isinstance(message, Status) and message.value in _DELIVERY_REPORTS:
            return
        data = message.data if isinstance(message, Sds) else message.value.to_bytes(2)
        entry = Entry(Kind.STATUS, message.radio or "", now_ms(), link.name, message.peer)
        entry.sender, entry.data = message.radio, data
        try:
            if isinstance(message, Sds):
                self._decode(entry, message, link.length_base)
            self._admit(entry)
        except _RejectionError as rejection:
            cause = f"radio {message.radio}: {rejection}" if message.radio else str(rejection)
            self._rejects.add(link.name, rejection.code, cause, data, message.peer)

    def _decode(self, entry: Entry, message: Sds, length_base: int) -> None:
        entry.kind, entry.bits = Kind.LIP, message.bits
        entry.flags = LENGTH_BASE_8 if length_base == 8 else 0
        try:
            entry.pdu = lip.decode_sds(message.data, message.bits, length_base=length_base)
        except lip.DecodeError as error:
            raise _RejectionError(_CODES[type(error)], str(error)) from None
        named = self._named_terminal(entry.pdu)
        if entry.sender is None:
            if named is None:
                cause = "its address is not a known radio's, and the PDU names no terminal"
                raise _RejectionError("unknown_sender", cause)
            entry.radio = entry.sender = named
        elif entry.report and named not in (None, entry.sender):
            self._judge_third_party(entry, str(named))

    def _named_terminal(self, pdu: lip.Pdu) -> str | None:
        terminal = pdu.find(lip.Terminal) if isinstance(pdu, lip.LongPdu) else None
        if terminal is None or terminal.address.ssi is None:
            return None
        address = terminal.address
        network = "" if address.mcc is None else f"{address.mcc}-{address.mnc}-"
        return radio_id(f"{network}{address.ssi}", self._home)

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
        most = self._limits.pending_messages
        if self._ingest.backlog >= most and (
            not entry.is_emergency or self._ingest.backlog > most * 1.1
        ):
            raise _RejectionError("overload", "limits.pending_messages wait for the disk already")
        most = self._limits.radios
        if (
            len(self._fleet) >= most
            and self._fleet.get(entry.radio) is None
            and (not entry.is_emergency or len(self._fleet) > most * 1.1)
        ):
            raise _RejectionError("too_many_radios", "the fleet has reached limits.radios")
        self._ingest.add(entry)
