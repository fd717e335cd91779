"""What an entry does to its radio, and which events it raises.

These functions are pure: they do no I/O, read no clock, and change none of their arguments.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from lipgate.core.clock import from_ms, to_ms
from lipgate.core.directory import Directory
from lipgate.core.journal.dating import Dating
from lipgate.core.journal.entries import (
    DATED,
    IN_EMERGENCY,
    STATE_CHANGED,
    WRONG_PROTOCOLS,
    Entry,
    Kind,
    Match,
    pack_context,
    update_of,
)
from lipgate.lip import Pdu, Reason
from lipgate.model import EventType, Position, Presence, Update
from lipgate.store import URGENT, Commit, Row

from .fix_age import date_report
from .fleet import MatchStates, Radio
from .plausibility import unconfirmed_after

_EVENT_OF_REASON: dict[Reason | None, EventType] = {
    Reason.POWER_ON: EventType.POWER_ON,
    Reason.POWER_OFF: EventType.POWER_OFF,
    Reason.LOW_BATTERY: EventType.LOW_BATTERY,
}
_COMMANDS = frozenset({Kind.CLEAR_EMERGENCY, Kind.STALE, Kind.ERASE, Kind.CONFIRM_FIX})
_REFERENCES = 256


class Change(NamedTuple):
    """The effect of an entry: its radio's state before and after, and the events that it raises."""

    entry: Entry
    before: Radio | None
    radio: Radio
    report: Position | None
    events: list[EventType]
    dating: Dating | None = None

    @property
    def is_last_fix(self) -> bool:
        return self.report is not None and self.report is self.radio.position

    @property
    def fence_move(self) -> tuple[Position | None, Position] | None:
        """From which fix to which the radio has moved, if it has, as far as fences go."""
        start, end = self.before.confirmed_fix if self.before else None, self.radio.confirmed_fix
        return None if end is None or end is start else (start, end)


class Step(NamedTuple):
    """A change, with the row that stores it and the update that outputs get."""

    change: Change
    row: Row
    update: Update


class Batch(NamedTuple):
    """The steps of one commit, and the last state of each radio that they change."""

    steps: Sequence[Step] = ()
    radios: Mapping[str, Radio] = {}

    def as_commit(self, start: int = 0) -> Commit:
        steps, radios = self.steps[start:], [(each, each.pack()) for each in self.radios.values()]
        return Commit([s.row for s in steps], [s.update.position for s in steps], radios)


Matcher = Callable[[Change], tuple[list[Match], MatchStates]]


def apply_batch(
    entries: Iterable[Entry],
    earlier: Batch,
    state_of: Callable[[str], Radio | None],
    last_seq: int,
    directory: Directory,
    matcher: Matcher,
    now_ms: int,
) -> tuple[Batch, list[tuple[Entry, Exception]]]:
    """Extend an uncommitted batch. An entry that raises is left out, and returned with its error.

    `state_of` and `last_seq` describe what is committed.
    """
    steps, radios, failures = list(earlier.steps), dict(earlier.radios), []
    for entry in entries:
        before = radios.get(entry.radio) or state_of(entry.radio)
        try:
            step = apply_entry(entry, before, last_seq + len(steps) + 1, directory, matcher, now_ms)
        except Exception as error:
            failures.append((entry, error))
            continue
        if step:
            steps.append(step)
            radios[entry.radio] = step.change.radio
    return Batch(steps, radios), failures


def apply_entry(
    entry: Entry,
    before: Radio | None,
    seq: int,
    directory: Directory,
    matcher: Matcher,
    now_ms: int,
) -> Step | None:
    """Return `None` for a command that no longer applies."""
    name, flags = directory.name(entry.radio), entry.flags
    if entry.kind not in _COMMANDS:
        change = _apply_message(entry, before, seq, name, now_ms)
        flags |= IN_EMERGENCY if change.radio.emergency_since else 0
    elif before and (applied := _apply_command(entry, before, name)):
        change = applied
    else:
        return None
    _, _, radio, report, events, dating = change
    matches, radio.match_states = matcher(change)
    if before and _published(before) == _published(radio):
        radio.seq = before.seq
    else:
        radio.seq, flags = seq, flags | STATE_CHANGED
    context, is_last_fix = None, change.is_last_fix
    if events or matches:
        since = radio.emergency_since or (before.emergency_since if before else None)
        last_fix = None if is_last_fix else radio.fix_row
        context = pack_context(events, matches, since, last_fix, dating)
        flags |= URGENT if any(event.urgent for event in events) else 0
    elif dating:
        context = pack_context([], [], None, None, dating)
    flags |= DATED if dating else 0
    fix_ms = to_ms(report.time) if report and report.has_fix else None
    kind, radio_id, received_ms, link, _, _, data, bits, *_ = entry
    row = Row(seq, received_ms, radio_id, link, int(kind), data, bits, flags, fix_ms, context)
    if is_last_fix:
        radio.fix_row = row
    radio.initial_row = (radio.initial_row or radio.fix_row) if radio.emergency else None
    return Step(change, row, update_of(row, entry, report, directory))


def _published(radio: Radio) -> tuple[object, ...]:
    return radio.presence, radio.emergency, radio.wrong_protocol, radio.clock_offset_s


def _apply_message(
    entry: Entry, before: Radio | None, seq: int, name: str | None, now_ms: int
) -> Change:
    received_at, is_overtaken = from_ms(entry.received_ms), False
    radio = Radio(
        radio=entry.radio,
        name=name,
        seq=seq,
        presence=Presence.ONLINE,
        last_heard=received_at,
        link=entry.link,
        peer=entry.peer,
        node=entry.node,
    )
    # The radio cannot be reached at the link and address of a relay.
    if entry.sender != entry.radio:
        radio.link, radio.peer = (before.link, before.peer) if before else (entry.link, None)
        radio.node = before.node if before else entry.node
    if before:
        radio.inherit(before)
        # Another node may have committed a fix that was heard after this message. A fix that is
        # dated in the future shows only that our clock was set back.
        if entry.node and before.position:
            is_overtaken = entry.received_ms < to_ms(before.position.received_at) <= now_ms
            radio.last_heard = before.last_heard if is_overtaken else received_at
    events = []
    # Every emergency message is an event: the one before may be last week's, never cleared.
    if is_emergency := entry.is_emergency:
        events.append(EventType.EMERGENCY)
        radio.emergency_since = radio.emergency_since or received_at
    if entry.kind == Kind.OTHER_PROTOCOL:
        radio.wrong_protocol = WRONG_PROTOCOLS[entry.data[0]]
    report = entry.position(seq, name, radio.emergency)
    if entry.kind == Kind.STATUS or (report and report.status is not None):
        events.append(EventType.STATUS)
    if report is None:
        return Change(entry, before, radio, None, events)
    radio.reported_ms, radio.wrong_protocol = entry.received_ms, None
    # An alarm shows the position that came with it, however old that seems.
    must_be_newer = True if is_emergency and report.has_fix else False if is_overtaken else None
    dating, is_newer = _date(radio, report, entry.pdu, must_be_newer)
    events += _apply_report(radio, report, is_newer, is_emergency)
    return Change(entry, before, radio, report, events, dating)


def _date(
    radio: Radio, report: Position, pdu: Pdu | None, must_be_newer: bool | None
) -> tuple[Dating | None, bool]:
    """Date the new report, and set the clock in the new state.

    Returns what must be stored to read the report back the same, and whether it is the newest.
    """
    dating, is_newer = None, must_be_newer
    if dated := date_report(report, pdu, radio.position, radio.clock):
        radio.clock, radio.clock_offset_s = dated.clock, dated.clock and dated.clock.offset_s
        is_newer = dated.is_newer if is_newer is None else is_newer
        if dated.dating != Dating.of(report):
            dating = dated.dating
            dating.apply_to(report, pdu)
    seems_newer = report.supersedes(radio.position)
    if is_newer is None or is_newer == seems_newer:
        return dating, seems_newer
    # Whoever follows the radio by the times of its reports would decide otherwise, and is told.
    dating = (dating or Dating.of(report))._replace(supersedes=is_newer)
    dating.apply_to(report, pdu)
    return dating, is_newer


def _apply_report(
    radio: Radio, report: Position, is_newer: bool, is_emergency: bool
) -> list[EventType]:
    """Fill in the new state that `_apply_message` is building, and return the report's events."""
    events = [_EVENT_OF_REASON[report.reason]] if report.reason in _EVENT_OF_REASON else []
    # A radio may send its power-off report late, after that of its next power-on.
    is_late = not is_newer and radio.position and radio.position.reason == Reason.POWER_ON
    if report.reason == Reason.POWER_OFF and not is_late:
        radio.presence = Presence.OFF
    if not report.has_fix:
        events.append(EventType.NO_FIX)
    elif is_newer:
        radio.unconfirmed = unconfirmed_after(
            report, radio.position, radio.unconfirmed, is_emergency
        )
        radio.position, radio.name = report, report.name
    if report.reason == Reason.POWER_ON:
        radio.reference = None
    if (reference := report.detail.get("message_reference")) is not None:
        radio.missed_reports += _missed_between(radio.reference, reference)
        radio.reference = reference
    return events


def _missed_between(previous: int | None, reference: int) -> int:
    """Annex B. A reference that goes back is a repeat, or the radio has restarted its count."""
    gap = 0 if previous is None else (reference - previous - 1) % _REFERENCES
    return gap if gap < _REFERENCES // 2 else 0


def _apply_command(entry: Entry, before: Radio, name: str | None) -> Change | None:
    if entry.kind == Kind.ERASE:
        return Change(entry, before, before.without_fixes(name), None, [])
    if entry.kind == Kind.CONFIRM_FIX:
        is_due = before.unconfirmed and before.unconfirmed.is_due(entry.received_ms)
        return (
            Change(entry, before, replace(before, unconfirmed=None), None, []) if is_due else None
        )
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
    return Change(entry, before, radio, None, [event])


def stale_entry(radio: Radio, now_ms: int) -> Entry:
    """The entry holds `last_heard`, and is ignored if the radio is heard again before it."""
    return Entry(Kind.STALE, radio.radio, now_ms, data=to_ms(radio.last_heard).to_bytes(8))
