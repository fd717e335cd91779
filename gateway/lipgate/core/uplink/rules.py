"""What one entry does to its radio, and which events it raises. No I/O and no clock."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from lipgate.core.clock import from_ms, to_ms
from lipgate.lip import Reason
from lipgate.model import EventType, Position, Presence, Update
from lipgate.store import URGENT, Row

from .entries import IN_EMERGENCY, STATE_CHANGED, WRONG_PROTOCOLS, Entry, Kind
from .fleet import Radio
from .updates import Match, pack_context, update_of

_EVENT_OF_REASON: dict[Reason | None, EventType] = {
    Reason.POWER_ON: EventType.POWER_ON,
    Reason.POWER_OFF: EventType.POWER_OFF,
    Reason.LOW_BATTERY: EventType.LOW_BATTERY,
}
_COMMANDS = frozenset({Kind.CLEAR_EMERGENCY, Kind.STALE, Kind.ERASE})
_REFERENCES = 256


@dataclass(slots=True)
class Change:
    """An entry's effect. `radio` is a new state that nobody else has seen yet."""

    entry: Entry
    before: Radio | None
    radio: Radio
    report: Position | None = None
    events: list[EventType] = field(default_factory=list)

    @property
    def is_last_fix(self) -> bool:
        return self.report is not None and self.report is self.radio.position


class Step(NamedTuple):
    change: Change
    row: Row
    update: Update


Matcher = Callable[[Change], list[Match]]


def advance(before: Radio | None, entry: Entry, seq: int, matcher: Matcher) -> Step | None:
    """`None` for a command that no longer applies."""
    if entry.kind in _COMMANDS:
        change = _obey(before, entry) if before else None
    else:
        change = _hear(before, entry, seq)
    return _step(change, seq, matcher(change)) if change else None


def _hear(before: Radio | None, entry: Entry, seq: int) -> Change:
    received_at = from_ms(entry.received_ms)
    radio = Radio(
        radio=entry.radio,
        name=entry.name,
        seq=seq,
        presence=Presence.ONLINE,
        last_heard=received_at,
        link=entry.link,
        peer=entry.peer,
        node=entry.node,
    )
    # A relay's link and address are no way to the radio.
    if entry.sender != entry.radio:
        radio.link, radio.peer = (before.link, before.peer) if before else (entry.link, None)
        radio.node = before.node if before else entry.node
    if before:
        radio.carry_on_from(before)
        if entry.is_late:
            radio.last_heard = before.last_heard
    change = Change(entry, before, radio)
    # Every emergency message is an event: the one before may be last week's, never cleared.
    if entry.is_emergency:
        change.events.append(EventType.EMERGENCY)
        radio.emergency_since = radio.emergency_since or received_at
    # An entry is judged anew after a failed commit, if another node has written meanwhile.
    entry.flags = entry.flags & ~IN_EMERGENCY | (IN_EMERGENCY if radio.emergency_since else 0)
    if entry.kind == Kind.OTHER_PROTOCOL:
        radio.wrong_protocol = WRONG_PROTOCOLS[entry.data[0]]
    report = change.report = entry.position(seq)
    if entry.kind == Kind.STATUS or (report and report.status is not None):
        change.events.append(EventType.STATUS)
    if report:
        radio.reported_ms, radio.wrong_protocol = entry.received_ms, None
        change.events += _take_report(radio, report, is_overtaken=entry.is_late)
    return change


def _take_report(radio: Radio, report: Position, *, is_overtaken: bool) -> list[EventType]:
    events = [_EVENT_OF_REASON[report.reason]] if report.reason in _EVENT_OF_REASON else []
    is_news = not is_overtaken and report.supersedes(radio.position)
    # A radio may send its power-off report late, after that of its next power-on.
    is_late = not is_news and radio.position and radio.position.reason == Reason.POWER_ON
    if report.reason == Reason.POWER_OFF and not is_late:
        radio.presence = Presence.OFF
    if not report.has_fix:
        events.append(EventType.NO_FIX)
    elif is_news:
        radio.position, radio.name = report, report.name
    if report.reason == Reason.POWER_ON:
        radio.reference = None
    if (reference := report.detail.get("message_reference")) is not None:
        _count_gap(radio, reference)
    return events


def _count_gap(radio: Radio, reference: int) -> None:
    """Annex B. A number that seems to go back is a repeat, or a radio that counts anew."""
    if radio.reference is not None:
        gap = (reference - radio.reference - 1) % _REFERENCES
        if gap < _REFERENCES // 2:
            radio.missed_reports += gap
    radio.reference = reference


def _obey(before: Radio, entry: Entry) -> Change | None:
    if entry.kind == Kind.ERASE:
        return Change(entry, before, before.without_fixes(entry.name))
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
    return Change(entry, before, radio, events=[event])


def stale_entry(radio: Radio, now_ms: int) -> Entry:
    """It holds when the radio was last heard, so that a report ahead of it in the queue wins."""
    return Entry(Kind.STALE, radio.radio, now_ms, data=to_ms(radio.last_heard).to_bytes(8))


def _published(radio: Radio) -> tuple[object, ...]:
    return radio.presence, radio.emergency, radio.wrong_protocol


def _step(change: Change, seq: int, matches: list[Match]) -> Step:
    entry, before, radio, report = change.entry, change.before, change.radio, change.report
    flags = entry.flags
    if before and _published(before) == _published(radio):
        radio.seq = before.seq
    else:
        radio.seq = seq
        flags |= STATE_CHANGED
    context = None
    if change.events or matches:
        since = radio.emergency_since or (before.emergency_since if before else None)
        last_fix = None if change.is_last_fix else radio.fix_row
        context = pack_context(change.events, matches, since, last_fix)
        if any(event.urgent for event in change.events):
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
    if change.is_last_fix:
        radio.fix_row = row
    radio.initial_row = (radio.initial_row or radio.fix_row) if radio.emergency else None
    return Step(change, row, update_of(row, entry, report))
