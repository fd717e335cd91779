"""What the entries that come from clients and timers do to a radio.

These functions are pure: they do no I/O, read no clock, and change none of their arguments.
"""

from dataclasses import replace

from lipgate.core.clock import from_ms, to_ms
from lipgate.core.directory import Directory
from lipgate.core.journal.entries import Entry, Kind, fields_of
from lipgate.core.zones.crossings import Whereabouts, after_move
from lipgate.core.zones.zone_set import ZoneSet
from lipgate.model import EventType, Presence

from .change import Change
from .radio import Absence, Radio
from .received_texts import without_overdue_texts
from .sent_messages import QUEUED, after_queuing, after_sending, without_overdue_messages

COMMANDS = frozenset(
    {
        *(Kind.CLEAR_EMERGENCY, Kind.ACKNOWLEDGE_EMERGENCY, Kind.STALE, Kind.CONFIRM_FIX),
        *(Kind.ERASE, Kind.RETIRE, Kind.REFRESH, Kind.MESSAGE, Kind.TIMEOUT),
    }
)


def apply_command(
    entry: Entry, stored: Radio | None, seq: int, directory: Directory, zones: ZoneSet
) -> Change | None:
    """Return `None` if the command no longer applies."""
    before = None if stored is None or stored.absence else stored
    if entry.kind == Kind.MESSAGE:
        return _follow_message(entry, before, stored or _absent(entry, Absence.UNHEARD), seq)
    if stored and entry.kind == Kind.TIMEOUT:
        return _end_waits(entry, before, stored)
    if stored and entry.kind == Kind.ERASE:
        return Change(entry, before, stored.erased(directory.name(entry.radio)), None, [])
    if before and (changed := _changed(entry, before, directory, zones)):
        return Change(entry, before, changed[0], None, changed[1])
    return None


def _changed(
    entry: Entry, before: Radio, directory: Directory, zones: ZoneSet
) -> tuple[Radio, list[EventType]] | None:
    match entry.kind:
        case Kind.CONFIRM_FIX if (wild := before.unconfirmed) and wild.is_due(entry.received_ms):
            return replace(before, unconfirmed=None), []
        case Kind.STALE if _is_still_silent(before, entry):
            return replace(before, presence=Presence.STALE), [EventType.STALE]
        case Kind.REFRESH if radio := refreshed(before, directory, zones):
            return radio, []
        case Kind.ACKNOWLEDGE_EMERGENCY if before.emergency:
            by, at = fields_of(entry)["by"], from_ms(entry.received_ms)
            radio = replace(before, emergency_acknowledged_by=by, emergency_acknowledged_at=at)
            return radio, [EventType.EMERGENCY_ACKNOWLEDGED]
        case Kind.CLEAR_EMERGENCY if before.emergency:
            radio = replace(before, emergency_since=None, alarmed_ms=0)
            radio.emergency_acknowledged_by = radio.emergency_acknowledged_at = None
            return radio, [EventType.EMERGENCY_CLEARED]
        case Kind.RETIRE if not before.emergency:
            # Its address is kept, so that its triggers can be taken back.
            radio = _absent(entry, Absence.RETIRED)
            radio.link, radio.peer, radio.node = before.link, before.peer, before.node
            radio.last_heard = before.last_heard
            radio.texts, radio.messages = before.texts, before.messages
            return radio, [EventType.RETIRED]
    return None


def _absent(entry: Entry, absence: Absence) -> Radio:
    now = from_ms(entry.received_ms)
    return Radio(radio=entry.radio, seq=0, presence=Presence.OFF, last_heard=now, absence=absence)


def _follow_message(entry: Entry, before: Radio | None, stored: Radio, seq: int) -> Change | None:
    fields = fields_of(entry)
    if fields["outcome"] == QUEUED:
        outcome = after_queuing(stored.messages, seq, fields)
    else:
        outcome = after_sending(stored.messages, entry.received_ms, fields)
    if outcome is None:
        return None
    return Change(entry, before, replace(stored, messages=outcome[0]), None, [], None, outcome[1])


def _end_waits(entry: Entry, before: Radio | None, stored: Radio) -> Change | None:
    now_ms, due_ms, radio = entry.received_ms, stored.timeout_ms, replace(stored)
    if due_ms is None or now_ms < due_ms:
        return None
    radio.texts, events = without_overdue_texts(stored.texts, now_ms)
    if stored.messages:
        radio.messages, failures = without_overdue_messages(stored.messages, now_ms)
        events += failures
    return Change(entry, before, radio, None, [], None, events)


def refreshed(before: Radio, directory: Directory, zones: ZoneSet) -> Radio | None:
    """The state with today's groups, status name and zones. `None` if it has them already."""
    groups, status = directory.groups_of(before.radio), before.unit_status
    name = None if status is None else directory.statuses.get(status)
    old = new = Whereabouts(before.zones, before.dwelling)
    if fix := before.confirmed_fix:
        new, _ = after_move(zones, before.radio, groups, old, fix, fix)
    if (groups, name, new) == (before.groups, before.unit_status_name, old):
        return None
    return replace(
        before, groups=groups, unit_status_name=name, zones=new.zones, dwelling=new.dwelling
    )


def stale_entry(radio: Radio, now_ms: int) -> Entry:
    """The entry holds `last_heard`, and is ignored if the radio is heard again before it."""
    return Entry(Kind.STALE, radio.radio, now_ms, data=to_ms(radio.last_heard).to_bytes(8))


def _is_still_silent(radio: Radio, stale: Entry) -> bool:
    is_silent = to_ms(radio.last_heard) <= int.from_bytes(stale.data)
    return is_silent and radio.presence == Presence.ONLINE
