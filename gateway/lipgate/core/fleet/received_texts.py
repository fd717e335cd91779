"""Putting a radio's texts together from their parts, and dropping those that it sends again.

These functions are pure: they do no I/O, read no clock, and change none of their arguments.
"""

import zlib
from typing import Any, NamedTuple

from lipgate import sds
from lipgate.core.journal.context import DetailedEvent
from lipgate.core.journal.entries import Entry
from lipgate.model import EventType

_MOST_PARTIAL = 4
_WAIT_FOR_PART_MS = _REMEMBERED_MS = 120_000


class PartialText(NamedTuple):
    """The parts that have come so far, each as hex with its length in bits."""

    reference: str
    to: str | None
    due_ms: int
    parts: list[tuple[str, int | None]]

    def transfers(self) -> list[sds.Transfer]:
        messages = (sds.decode(bytes.fromhex(data), bits) for data, bits in self.parts)
        return [each for each in messages if isinstance(each, sds.Transfer)]

    def event(self, *, incomplete: bool) -> DetailedEvent:
        return _text_event(sds.join(self.transfers()), self.to, incomplete=incomplete)


class ReceivedTexts(NamedTuple):
    partial: tuple[PartialText, ...] = ()
    recent: tuple[tuple[int, int], ...] = ()
    """The checksum and the time of each recent transfer that asked for a receipt."""

    def pack(self) -> list[Any]:
        return [[tuple(each) for each in self.partial], self.recent]

    @classmethod
    def unpack(cls, packed: list[Any]) -> "ReceivedTexts":
        partial = [
            PartialText(reference, to, due_ms, [(data, bits) for data, bits in parts])
            for reference, to, due_ms, parts in packed[0]
        ]
        return cls(tuple(partial), tuple((checksum, at_ms) for checksum, at_ms in packed[1]))


Outcome = tuple[ReceivedTexts | None, list[DetailedEvent]]


def _text_event(text: str, to: str | None, *, incomplete: bool = False) -> DetailedEvent:
    return DetailedEvent(EventType.TEXT, {"text": text, "to": to, "incomplete": incomplete})


def _unless_empty(texts: ReceivedTexts) -> ReceivedTexts | None:
    return texts if texts.partial or texts.recent else None


def after_text(before: ReceivedTexts | None, entry: Entry) -> Outcome:
    message, now_ms = sds.decode(entry.data, entry.bits), entry.received_ms
    if isinstance(message, sds.SimpleText):
        return before, [_text_event(message.text, entry.to)]
    if not isinstance(message, sds.Transfer):
        return before, []
    partial, recent = before or ReceivedTexts()
    recent = tuple(each for each in recent if abs(now_ms - each[1]) < _REMEMBERED_MS)
    # Only a radio that waits for a receipt sends a transfer again by itself.
    if message.report_wanted != sds.ReportWanted.NONE:
        checksum = zlib.crc32(entry.data + (entry.to or "").encode())
        if checksum in dict(recent):
            return before, []
        recent = (*recent, (checksum, now_ms))[-sds.MOST_PARTS :]
    if message.part:
        partial, events = _with_part(partial, entry, message.part, message.text)
    else:
        events = [_text_event(sds.join([message]), entry.to)]
    return _unless_empty(ReceivedTexts(partial, recent)), events


def _with_part(
    partial: tuple[PartialText, ...], entry: Entry, part: sds.Part, text: str
) -> tuple[tuple[PartialText, ...], list[DetailedEvent]]:
    reference, parts = f"{part.reference.hex()}/{part.of}", [(entry.data.hex(), entry.bits)]
    others, given_up = [], []
    for each in partial:
        if (each.reference, each.to) != (reference, entry.to):
            others.append(each)
            continue
        held = {held.part.number: held.text for held in each.transfers() if held.part}
        if part.number not in held:
            parts += each.parts
        elif held[part.number] == text:
            parts = each.parts
        else:
            given_up.append(each)  # The radio has used the reference for a new text.
    grown = PartialText(reference, entry.to, entry.received_ms + _WAIT_FOR_PART_MS, parts)
    is_whole = len(parts) == part.of
    if not is_whole:
        others.append(grown)
    given_up += others[:-_MOST_PARTIAL]
    events = [each.event(incomplete=True) for each in given_up]
    events += [grown.event(incomplete=False)] if is_whole else []
    return tuple(others[-_MOST_PARTIAL:]), events


def without_overdue_texts(before: ReceivedTexts | None, now_ms: int) -> Outcome:
    """A text whose other parts never came is passed on with its gaps marked."""
    partial, recent = before or ReceivedTexts()
    events = [each.event(incomplete=True) for each in partial if each.due_ms <= now_ms]
    kept = tuple(each for each in partial if each.due_ms > now_ms)
    return _unless_empty(ReceivedTexts(kept, recent)), events
