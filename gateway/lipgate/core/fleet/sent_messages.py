"""Following the messages that clients send to a radio, until each has its last outcome.

These functions are pure: they do no I/O, read no clock, and change none of their arguments.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from lipgate import sds
from lipgate.core.journal.context import DetailedEvent
from lipgate.core.journal.entries import Entry
from lipgate.model import EventType

# A message goes through these in order, unless it fails.
PROGRESS = QUEUED, SENT, RECEIVED, READ = "queued", "sent", "received", "read"
FAILED = "failed"

_REFERENCES = 256
# Only so many of the latest references are followed, so a late report cannot match a newer text.
_FOLLOWED = 128
_WAIT_MS = {RECEIVED: 3_600_000, READ: 86_400_000}
_INTERRUPTED = "the sending was interrupted, and it is not known how much was sent"


class OpenMessage(NamedTuple):
    """`goal` is the outcome that ends it. `received` and `read` have a bit for each part."""

    id: int
    by: str
    first_reference: int
    parts: int
    goal: str
    due_ms: int
    outcome: str = QUEUED
    received: int = 0
    read: int = 0

    def event(self, outcome: str, **fields: object) -> DetailedEvent:
        fields |= {"message": self.id, "by": self.by, "outcome": outcome}
        return DetailedEvent(EventType.MESSAGE, fields)


class SentMessages(NamedTuple):
    """References count up without end here. The air has only their last octet."""

    next_reference: int
    open: tuple[OpenMessage, ...] = ()

    def pack(self) -> list[Any]:
        return [self.next_reference, [tuple(each) for each in self.open]]

    @classmethod
    def unpack(cls, packed: list[Any]) -> "SentMessages":
        return cls(packed[0], tuple(OpenMessage(*each) for each in packed[1]))


Outcome = tuple[SentMessages, list[DetailedEvent]]


def receipt_of(entry: Entry) -> sds.Report | sds.ShortReport | None:
    if entry.came_as_status:
        return sds.short_report(int.from_bytes(entry.data))
    message = sds.decode(entry.data, entry.bits)
    return message if isinstance(message, sds.Report) else None


def after_queuing(
    before: SentMessages | None, seq: int, fields: Mapping[str, Any]
) -> Outcome | None:
    """Give a new message its references. Returns `None` if too many wait for airtime."""
    first, waiting = before or SentMessages(seq % _REFERENCES)
    new = OpenMessage(seq, fields["by"], first, fields["parts"], fields["goal"], fields["due_ms"])
    oldest = first + new.parts - _FOLLOWED
    if any(each.outcome == QUEUED and each.first_reference < oldest for each in waiting):
        return None
    kept = (each for each in waiting if each.first_reference >= oldest)
    return SentMessages(first + new.parts, (*kept, new)), [new.event(QUEUED, **fields["content"])]


def after_sending(
    before: SentMessages | None, now_ms: int, fields: Mapping[str, Any]
) -> Outcome | None:
    """The link has taken every part, or has failed. A quick receipt may have come first."""
    for each in before.open if before else ():
        if before and each.id == fields["message"] and each.outcome == QUEUED:
            return _advance(before, each, fields["outcome"], now_ms, fields.get("result"))
    return None


def after_receipt(
    before: SentMessages | None, now_ms: int, receipt: sds.Report | sds.ShortReport
) -> Outcome | None:
    """Returns `None` if it is about no open message. A text in parts needs a receipt for each."""
    for each in before.open if before else ():
        index = (receipt.reference - each.first_reference) % _REFERENCES
        if not before or index >= each.parts or each.goal == SENT or receipt.outcome is None:
            continue
        if receipt.outcome == FAILED:
            return _advance(before, each, FAILED, now_ms, receipt.cause)
        bit, whole = 1 << index, (1 << each.parts) - 1
        read = each.read | bit if receipt.outcome == READ else each.read
        noted = each._replace(received=each.received | bit, read=read)
        # A radio shows a long text as one, and may report its reading for one part only.
        outcome = each.outcome if noted.received != whole else READ if read else RECEIVED
        return _advance(before, noted, outcome, now_ms)
    return None


def _advance(
    before: SentMessages, message: OpenMessage, outcome: str, now_ms: int, result: str | None = None
) -> Outcome:
    """Raise an event for each outcome that the message passes, and forget it after the last."""
    others = tuple(each for each in before.open if each.id != message.id)
    if outcome == FAILED:
        return before._replace(open=others), [message.event(FAILED, result=result)]
    reached = PROGRESS.index(outcome)
    passed = PROGRESS[PROGRESS.index(message.outcome) + 1 : reached + 1]
    if reached < PROGRESS.index(message.goal):
        if passed:
            message = message._replace(outcome=outcome, due_ms=now_ms + _WAIT_MS[message.goal])
        others += (message,)
    return before._replace(open=others), [message.event(each) for each in passed]


def without_overdue_messages(before: SentMessages, now_ms: int) -> Outcome:
    """A missing receipt raises no event, since the message may well have arrived."""
    overdue = [each for each in before.open if each.due_ms <= now_ms]
    events = [each.event(FAILED, result=_INTERRUPTED) for each in overdue if each.outcome == QUEUED]
    return before._replace(open=tuple(each for each in before.open if each not in overdue)), events
