import time
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import datetime

from lipgate.core.clock import LATE_S, now_ms, to_ms
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.journal.entries import OVERHEARD, Entry, Timing
from lipgate.core.settings import Config
from lipgate.plugin import LinkSettings, PluginError, Sds, Status
from lipgate.sds import TEXT_PROTOCOLS
from lipgate.store import StoreError

from .decoders import REQUEST_VERBS, Decoders, Rejection
from .duplicates import Duplicates
from .ingest import Ingest
from .pages import Page
from .rejects import Rejects, printable

_DECODE_ERRORS = frozenset({"truncated", "malformed", "unsupported", "other_protocol"})

_Refusal = Callable[[Entry], Rejection | None]


class Reception:
    """Decodes a message, and queues it, rejects it, or drops it as a duplicate."""

    def __init__(self, config: Config, fleet: Fleet, ingest: Ingest, rejects: Rejects) -> None:
        is_needed = len(config.links) > 1 and config.air.duplicate_window_s
        self._duplicates = Duplicates(config.air.duplicate_window_s) if is_needed else None
        self._ingest = ingest
        self._own_id = str(config.gateway.ssi)
        self._private = TEXT_PROTOCOLS.union(config.air.pass_protocols)
        self._stale_s = config.gateway.stale_after_s
        self.one_way_links: set[str] = set()
        self.decoders = Decoders(config, fleet)
        self.rejects = rejects
        self.received: Counter[str] = Counter()

    def receive(self, link: LinkSettings, message: Sds | Status) -> None:
        """It never raises."""
        if entry := self._entry(link, message, self._ingest.queue.refusal):
            self._ingest.add(entry)

    async def checkpoint(self, link: LinkSettings) -> str | None:
        try:
            return await self._ingest.checkpoint(link.name)
        except StoreError as error:
            raise PluginError(f"cannot read its checkpoint: {error}") from None

    async def receive_batch(
        self, link: LinkSettings, messages: Sequence[Sds | Status], checkpoint: str
    ) -> None:
        """The link waits for room, so none of these messages is refused as an overload."""
        ingest, name = self._ingest, link.name
        if not isinstance(checkpoint, str) or not checkpoint.isprintable():
            raise PluginError("a checkpoint must be a string of printable characters")
        if name not in ingest.checkpoints:
            raise PluginError("its checkpoint was not read, or another node has moved it")
        found = (self._entry(link, each, ingest.queue.fleet_refusal) for each in messages)
        entries = [entry for entry in found if entry]
        is_urgent = any(entry.is_emergency for entry in entries)
        await ingest.add_page(Page(name, ingest.checkpoints[name], checkpoint, entries, is_urgent))

    def _entry(self, link: LinkSettings, message: Sds | Status, refusal: _Refusal) -> Entry | None:
        self.received[link.name] += 1
        try:
            return self._admit(link, message, refusal)
        except Exception as error:
            is_private = isinstance(message, Sds) and self._is_private(message.data)
            # The error's own text could quote the content too.
            what = f"a message: {type(error)}" if is_private else f"{message!r}: {error!r}"
            cause = f"cannot take in {what}"
            self.rejects.add(link.name, "internal", cause, b"", message.peer)
            return None

    def _is_private(self, data: bytes) -> bool:
        return isinstance(data, bytes) and bool(data) and data[0] in self._private

    def _date(self, received_at: datetime | None) -> tuple[int, Timing]:
        if received_at is None:
            return now_ms(), Timing.BY_GATEWAY
        if received_at.utcoffset() is None:
            raise ValueError("received_at has no time zone")
        received_ms = min(to_ms(received_at), now_ms())
        age_s = (now_ms() - received_ms) / 1000
        if age_s <= LATE_S:
            return received_ms, Timing.BY_LINK
        return received_ms, Timing.STALE if 0 < self._stale_s < age_s else Timing.LATE

    def _marked(self, entry: Entry, timing: Timing) -> Entry | None:
        """A request is not served if it is late, or if its link could not carry the answer."""
        entry = entry._replace(timing=timing, is_one_way=entry.link in self.one_way_links)
        if type(entry.pdu) in REQUEST_VERBS and (entry.is_one_way or timing >= Timing.LATE):
            # A network's log also has the requests that the gateway has sent by another link.
            is_own = entry.sender == self._own_id
            return None if is_own else entry._replace(flags=entry.flags | OVERHEARD)
        return entry

    def _admit(self, link: LinkSettings, message: Sds | Status, refusal: _Refusal) -> Entry | None:
        received_ms, timing = self._date(message.received_at)
        entry, rejection = self.decoders.decode(link, message, received_ms)
        if entry and (timing or link.name in self.one_way_links):
            entry = self._marked(entry, timing)
        # A late message is no copy of one that arrives now, however alike they are.
        if entry and not rejection and self._duplicates and timing < Timing.LATE:
            # Compare the decoded PDUs, because links pad the same PDU differently.
            key = (entry.sender, entry.pdu or entry.data)
            if self._duplicates.is_copy(key, link.name, time.monotonic()):
                self._ingest.duplicates[link.name] += 1
                return None
        refused = refusal(entry) if entry else None
        if rejection := refused or rejection:
            data = message.data if isinstance(message, Sds) else message.value.to_bytes(2)
            data = data[:1] if isinstance(message, Sds) and self._is_private(data) else data
            # Erasure finds a radio's rejects by these words.
            cause = f"radio {message.radio}: " * bool(message.radio)
            if entry and entry.radio != message.radio:
                cause += f"its report is about {entry.radio}, and "
            cause += rejection.cause
            self.rejects.add(link.name, rejection.code, cause, data, message.peer)
            is_for_us = isinstance(message, Sds) and message.to in (None, self._own_id)
            may_be_answer = is_for_us and timing < Timing.LATE
            if message.radio and may_be_answer and rejection.code in _DECODE_ERRORS:
                self.rejects.unreadable.note(message.radio, printable(rejection.cause))
        return None if refused else entry
