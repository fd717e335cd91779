import time
from collections import Counter

from lipgate.core.clock import now_ms
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.settings import Config
from lipgate.plugin import LinkSettings, Sds, Status
from lipgate.sds import TEXT_PROTOCOLS

from .decoders import Decoders
from .duplicates import Duplicates
from .ingest import Ingest
from .rejects import Rejects, printable

_DECODE_ERRORS = frozenset({"truncated", "malformed", "unsupported", "other_protocol"})


class Reception:
    """Decodes a message, and queues it, rejects it, or drops it as a duplicate. It never raises."""

    def __init__(self, config: Config, fleet: Fleet, ingest: Ingest, rejects: Rejects) -> None:
        is_needed = len(config.links) > 1 and config.air.duplicate_window_s
        self._duplicates = Duplicates(config.air.duplicate_window_s) if is_needed else None
        self._ingest = ingest
        self._own_id = str(config.gateway.ssi)
        self._private = TEXT_PROTOCOLS.union(config.air.pass_protocols)
        self.decoders = Decoders(config, fleet)
        self.rejects = rejects
        self.received: Counter[str] = Counter()

    def receive(self, link: LinkSettings, message: Sds | Status) -> None:
        self.received[link.name] += 1
        try:
            self._receive(link, message)
        except Exception as error:
            is_private = isinstance(message, Sds) and self._is_private(message.data)
            # The error's own text could quote the content too.
            what = f"a message: {type(error)}" if is_private else f"{message!r}: {error!r}"
            cause = f"cannot take in {what}"
            self.rejects.add(link.name, "internal", cause, b"", message.peer)

    def _is_private(self, data: bytes) -> bool:
        return isinstance(data, bytes) and bool(data) and data[0] in self._private

    def _receive(self, link: LinkSettings, message: Sds | Status) -> None:
        entry, rejection = self.decoders.decode(link, message, now_ms())
        if entry and not rejection and self._duplicates:
            # Compare the decoded PDUs, because links pad the same PDU differently.
            key = (entry.sender, entry.pdu or entry.data)
            if self._duplicates.is_copy(key, link.name, time.monotonic()):
                self._ingest.duplicates[link.name] += 1
                return
        if entry and (refusal := self._ingest.queue.refusal(entry)):
            rejection = refusal
        elif entry:
            self._ingest.add(entry)
        if rejection:
            data = message.data if isinstance(message, Sds) else message.value.to_bytes(2)
            data = data[:1] if isinstance(message, Sds) and self._is_private(data) else data
            # Erasure finds a radio's rejects by these words.
            cause = f"radio {message.radio}: " * bool(message.radio)
            if entry and entry.radio != message.radio:
                cause += f"its report is about {entry.radio}, and "
            cause += rejection.cause
            self.rejects.add(link.name, rejection.code, cause, data, message.peer)
            is_for_us = isinstance(message, Sds) and message.to in (None, self._own_id)
            if message.radio and is_for_us and rejection.code in _DECODE_ERRORS:
                self.rejects.unreadable.note(message.radio, printable(rejection.cause))
