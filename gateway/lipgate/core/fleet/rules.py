"""What an entry does to its radio, and which events it raises.

These functions are pure: they do no I/O, read no clock, and change none of their arguments.
"""

from collections.abc import Callable, Iterable

from lipgate.core.clock import to_ms
from lipgate.core.directory import Directory
from lipgate.core.journal.context import DetailedEvent, pack_context, update_of
from lipgate.core.journal.entries import (
    DATED,
    EVENT_FLAGS,
    IN_EMERGENCY,
    STATE_CHANGED,
    Entry,
)
from lipgate.core.zones.crossings import Whereabouts, after_move
from lipgate.core.zones.zone_set import NO_ZONES, ZoneSet
from lipgate.store import URGENT, Row

from .change import Batch, Change, Matcher, Step
from .commands import COMMANDS, apply_command
from .heard import apply_heard
from .radio import Radio


def apply_batch(
    entries: Iterable[Entry],
    earlier: Batch,
    state_of: Callable[[str], Radio | None],
    last_seq: int,
    directory: Directory,
    matcher: Matcher,
    now_ms: int,
    zones: ZoneSet = NO_ZONES,
) -> tuple[Batch, list[tuple[Entry, Exception]]]:
    """Extend an uncommitted batch. An entry that raises is left out, and returned with its error.

    `state_of` and `last_seq` describe what is committed.
    """
    steps, radios, failures = list(earlier.steps), dict(earlier.radios), []
    for entry in entries:
        before = radios.get(entry.radio) or state_of(entry.radio)
        seq = last_seq + len(steps) + 1
        try:
            step = apply_entry(entry, before, seq, directory, matcher, now_ms, zones)
        except Exception as error:
            failures.append((entry, error))
            continue
        if step:
            steps.append(step)
            radios[entry.radio] = step.change.radio
    return Batch(steps, radios), failures


def apply_entry(
    entry: Entry,
    stored: Radio | None,
    seq: int,
    directory: Directory,
    matcher: Matcher,
    now_ms: int,
    zones: ZoneSet = NO_ZONES,
) -> Step | None:
    """Return `None` for a command that no longer applies, or a receipt that nobody waits for."""
    flags = entry.flags
    if entry.kind in COMMANDS:
        change = apply_command(entry, stored, seq, directory, zones)
    else:
        change = apply_heard(entry, stored, seq, directory, now_ms)
        flags |= IN_EMERGENCY if change and change.radio.emergency_since else 0
    if change is None:
        return None
    if not zones.is_empty:
        change = _with_crossings(change, zones)
    _, before, radio, report, events, dating, detailed = change
    matches, radio.match_states = matcher(change) if before or not radio.absence else ([], {})
    if _published(before) == _published(radio):
        radio.seq = before.seq if before else seq
    else:
        radio.seq, flags = seq, flags | STATE_CHANGED
    context, is_last_fix = None, change.is_last_fix
    if events or matches or detailed:
        since = radio.emergency_since or (before.emergency_since if before else None)
        last_fix = None if is_last_fix else radio.fix_row
        context = pack_context(events, matches, since, last_fix, dating, detailed)
        for event in (*events, *(each.type for each in detailed)):
            flags |= EVENT_FLAGS[event] | (URGENT if event.urgent else 0)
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


def _published(radio: Radio | None) -> tuple[object, ...]:
    if radio is None or radio.absence:
        return ()
    return (
        radio.presence,
        radio.emergency_since,
        radio.wrong_protocol,
        radio.clock_offset_s,
        radio.groups,
        radio.unit_status,
        radio.unit_status_name,
        radio.unit_status_time,
        radio.no_fix_since,
        radio.emergency_acknowledged_by,
        radio.emergency_acknowledged_at,
        radio.zones,
    )


def _with_crossings(change: Change, zones: ZoneSet) -> Change:
    if (move := change.fence_move) is None:
        return change
    radio = change.radio
    before = Whereabouts(radio.zones, radio.dwelling)
    after, crossings = after_move(zones, radio.radio, radio.groups, before, *move)
    radio.zones, radio.dwelling = after
    if not crossings:
        return change
    return change._replace(detailed=[DetailedEvent(kind, {"zone": z}) for kind, z in crossings])
