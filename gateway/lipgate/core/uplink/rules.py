"""What one entry does to its radio, and which events it raises. No I/O and no clock."""

from dataclasses import replace
from typing import NamedTuple

from lipgate.core.clock import from_ms, to_ms
from lipgate.lip import Reason
from lipgate.model import EventType, Position, Presence, Update
from lipgate.store import URGENT, Row

from .entries import IN_EMERGENCY, STATE_CHANGED, Entry, Kind, pack_context, update_of
from .fleet import Radio

_EVENT_OF_REASON: dict[Reason | None, EventType] = {
    Reason.POWER_ON: EventType.POWER_ON,
    Reason.POWER_OFF: EventType.POWER_OFF,
    Reason.LOW_BATTERY: EventType.LOW_BATTERY,
}


class Step(NamedTuple):
    entry: Entry
    radio: Radio
    report: Position | None
    row: Row
    update: Update


def advance(before: Radio | None, entry: Entry, seq: int) -> Step | None:
    """`None` for a command that no longer applies."""
    if entry.kind in (Kind.CLEAR_EMERGENCY, Kind.STALE):
        return _obey(before, entry, seq) if before else None
    received_at = from_ms(entry.received_ms)
    radio = Radio(
        radio=entry.radio,
        seq=seq,
        presence=Presence.ONLINE,
        last_heard=received_at,
        link=entry.link,
        peer=entry.peer if entry.sender == entry.radio else None,
    )
    if before:
        radio.emergency_since = before.emergency_since
        radio.position, radio.fix_row = before.position, before.fix_row
    events = []
    # Every emergency message is an event: the one before may be last week's, never cleared.
    if entry.is_emergency:
        events.append(EventType.EMERGENCY)
        radio.emergency_since = radio.emergency_since or received_at
    if radio.emergency_since:
        entry.flags |= IN_EMERGENCY
    report = entry.position(seq)
    if entry.kind == Kind.STATUS or (report and report.status is not None):
        events.append(EventType.STATUS)
    if report:
        events += _take_report(radio, report)
    return _step(before, radio, entry, seq, report, events)


def _take_report(radio: Radio, report: Position) -> list[EventType]:
    events = [_EVENT_OF_REASON[report.reason]] if report.reason in _EVENT_OF_REASON else []
    is_news = report.supersedes(radio.position)
    # A radio may send its power-off report late, once it is on again.
    if report.reason == Reason.POWER_OFF and is_news:
        radio.presence = Presence.OFF
    if not report.has_fix:
        events.append(EventType.NO_FIX)
    elif is_news:
        radio.position = report
    return events


def _obey(before: Radio, entry: Entry, seq: int) -> Step | None:
    if entry.kind == Kind.CLEAR_EMERGENCY and before.emergency:
        radio, event = replace(before, emergency_since=None), EventType.EMERGENCY_CLEARED
    elif (
        entry.kind == Kind.STALE
        and before.presence == Presence.ONLINE
        and to_ms(before.last_heard) <= int.from_bytes(entry.data)
    ):
        radio, event = replace(before, presence=Presence.STALE), EventType.STALE
    else:
        return None
    return _step(before, radio, entry, seq, None, [event])


def stale_entry(radio: Radio, now_ms: int) -> Entry:
    """It holds when the radio was last heard, so that a report ahead of it in the queue wins."""
    return Entry(Kind.STALE, radio.radio, now_ms, data=to_ms(radio.last_heard).to_bytes(8))


def _step(
    before: Radio | None,
    radio: Radio,
    entry: Entry,
    seq: int,
    report: Position | None,
    events: list[EventType],
) -> Step:
    flags = entry.flags
    if before and (before.presence, before.emergency) == (radio.presence, radio.emergency):
        radio.seq = before.seq
    else:
        radio.seq = seq
        flags |= STATE_CHANGED
    is_last_fix = report is not None and report is radio.position
    context = None
    if events:
        since = radio.emergency_since or (before.emergency_since if before else None)
        context = pack_context(events, since, None if is_last_fix else radio.fix_row)
        if any(event.urgent for event in events):
            flags |= URGENT
    row = Row(
        seq,
        entry.received_ms,
        entry.radio,
        entry.link,
        int(entry.kind),
        entry.data,
        entry.bits,
        flags,
        to_ms(report.time) if report and report.has_fix else None,
        context,
    )
    if is_last_fix:
        radio.fix_row = row
    return Step(entry, radio, report, row, update_of(row, entry, report))
