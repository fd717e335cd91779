"""One radio's texts and statuses, and the receipts that it gives. No I/O and no clock."""

import logging
import math
from collections import deque
from typing import NamedTuple, TypeVar

from lipgate import lip, sds

from .coverage import Outgoing
from .manners import Manners

log = logging.getLogger(__name__)

T = TypeVar("T")

_MOST_KEPT, _MOST_UNFINISHED = 1000, 64
_FLASH_PROTOCOLS = (0x09, 0x89)
_Kind, _Wanted = sds.ShortReportKind, sds.ReportWanted


class Text(NamedTuple):
    sender: int
    text: str
    is_flash: bool = False


class Mailbox:
    """Each list holds the latest that the radio received, with the sender's SSI first."""

    def __init__(self) -> None:
        self.texts: list[Text] = []
        """A long text appears once all its parts have come."""
        self.statuses: list[tuple[int, int]] = []
        self.reports: list[tuple[int, sds.Report | sds.ShortReport]] = []
        """The delivery reports for the radio's own texts."""
        self.other: list[tuple[int, bytes]] = []
        """Messages of other protocols, and texts that cannot be read."""
        self._unfinished: dict[tuple[int, bytes, int], dict[int, sds.Transfer]] = {}
        self._unread: deque[tuple[float, Outgoing]] = deque(maxlen=_MOST_KEPT)
        self._next_reference = 1

    @property
    def next_reading_at(self) -> float:
        return self._unread[0][0] if self._unread else math.inf

    def write(
        self, to: int, text: str, wanted: sds.ReportWanted, most_octets: int, flash: bool
    ) -> list[Outgoing]:
        transfers = sds.split(text, self._next_reference, wanted, most_octets, flash=flash)
        self._next_reference = (self._next_reference + len(transfers)) % 256
        return [Outgoing(to, sds.encode(transfer)) for transfer in transfers]

    def read_due(self, now: float) -> list[Outgoing]:
        """The reports on the texts that the crew has read by now."""
        reports = []
        while self.next_reading_at <= now:
            reports.append(self._unread.popleft()[1])
        return reports

    def take_status(self, value: int, sender: int) -> None:
        if report := sds.short_report(value):
            _keep(self.reports, (sender, report))
        else:
            _keep(self.statuses, (sender, value))

    def take_sds(
        self, data: bytes, sender: int, manners: Manners, now: float, group: bool
    ) -> list[Outgoing]:
        """Return the answers. A message to a group gets none."""
        try:
            message = sds.decode(data)
        except lip.DecodeError as error:
            if data[0] in sds.TEXT_PROTOCOLS:
                log.warning("A simulated radio cannot read a text from %s: %s", sender, error)
            _keep(self.other, (sender, data))
            return []
        answers = []
        if isinstance(message, sds.Report):
            _keep(self.reports, (sender, message))
            if acknowledgement := sds.answer_to(message):
                answers = [Outgoing(sender, acknowledgement)]
        elif isinstance(message, sds.SimpleText) and not manners.memory_full:
            _keep(self.texts, Text(sender, message.text, data[0] in _FLASH_PROTOCOLS))
        elif isinstance(message, sds.Transfer):
            answers = self._take_transfer(message, sender, manners, now, group)
        return [] if group else answers

    def _take_transfer(
        self, transfer: sds.Transfer, sender: int, manners: Manners, now: float, group: bool
    ) -> list[Outgoing]:
        wanted = transfer.report_wanted
        if manners.memory_full:
            is_asked = wanted != _Wanted.NONE
            return [_report(_Kind.MEMORY_FULL, transfer, sender, manners)] if is_asked else []
        if parts := self._collect(transfer, sender):
            is_flash = transfer.protocol_id in _FLASH_PROTOCOLS
            _keep(self.texts, Text(sender, sds.join(parts), is_flash))
        if manners.reads_after_s is not None and not group:
            self._unread += [
                (now + manners.reads_after_s, _report(_Kind.READ, part, sender, manners))
                for part in parts
                if part.report_wanted in (_Wanted.READ, _Wanted.BOTH)
            ]
        is_asked = wanted in (_Wanted.RECEIVED, _Wanted.BOTH)
        return [_report(_Kind.RECEIVED, transfer, sender, manners)] if is_asked else []

    def _collect(self, transfer: sds.Transfer, sender: int) -> list[sds.Transfer]:
        """All transfers of the text, or none while a part is missing."""
        if (part := transfer.part) is None:
            return [transfer]
        key = (sender, part.reference, part.of)
        parts = self._unfinished.setdefault(key, {})
        parts[part.number] = transfer
        if len(parts) == part.of:
            return list(self._unfinished.pop(key).values())
        if len(self._unfinished) > _MOST_UNFINISHED:
            del self._unfinished[next(iter(self._unfinished))]
        return []


def _report(
    kind: sds.ShortReportKind, transfer: sds.Transfer, to: int, manners: Manners
) -> Outgoing:
    short = sds.ShortReport(kind, transfer.reference)
    if manners.short_receipts and transfer.allows_short_report:
        return Outgoing(to, short.status)
    report = sds.Report(transfer.protocol_id, transfer.reference, short.delivery_status)
    return Outgoing(to, sds.encode(report))


def _keep(kept: list[T], item: T) -> None:
    kept.append(item)
    del kept[:-_MOST_KEPT]
