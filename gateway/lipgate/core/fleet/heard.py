"""What a message from a radio does to its state, and which events it raises.

These functions are pure: they do no I/O, read no clock, and change none of their arguments.
"""

from dataclasses import replace
from datetime import datetime, timedelta

from lipgate import sds
from lipgate.core.clock import from_ms, to_ms
from lipgate.core.directory import Directory
from lipgate.core.journal.context import DetailedEvent
from lipgate.core.journal.dating import Dating
from lipgate.core.journal.entries import (
    EMERGENCY_STATUS,
    Entry,
    Kind,
    Timing,
)
from lipgate.lip import Pdu, Reason
from lipgate.lip.other_formats import location_format
from lipgate.model import EventType, Position, Presence

from .change import Change
from .fix_age import date_report
from .old_messages import keep_later_state
from .plausibility import unconfirmed_after
from .radio import Absence, Radio
from .received_texts import after_text
from .sent_messages import after_receipt, receipt_of

_EVENT_OF_REASON: dict[Reason | None, EventType] = {
    Reason.POWER_ON: EventType.POWER_ON,
    Reason.POWER_OFF: EventType.POWER_OFF,
    Reason.LOW_BATTERY: EventType.LOW_BATTERY,
}
_SHORT_DATA = frozenset({Kind.TEXT, Kind.SDS, Kind.RECEIPT})
_ANSWERS = frozenset({Kind.LIP, Kind.RECEIPT})
_REFERENCES = 256
# An alarm after this long a pause is a new incident, which nobody has acknowledged yet.
_SAME_ALARM_MS = 600_000
# A status that is dated this long before the last one is taken anyway, since a clock is wrong.
_MOST_OVERTAKEN = timedelta(minutes=10)


def apply_heard(
    entry: Entry, stored: Radio | None, seq: int, directory: Directory, now_ms: int
) -> Change | None:
    if stored is None or stored.absence is None:
        change = _apply_message(entry, stored, seq, directory, now_ms)
    elif stored.absence == Absence.RETIRED and entry.kind in _ANSWERS and not entry.report:
        # A retired radio does not return for a receipt, or for confirming a trigger's removal.
        change = Change(entry, None, replace(stored), None, [])
    else:
        change = _apply_message(entry, None, seq, directory, now_ms)
        change.radio.texts, change.radio.messages = stored.texts, stored.messages
    if entry.timing:
        keep_later_state(change, now_ms)
    return _with_short_data(change) if entry.kind in _SHORT_DATA else change


def _with_short_data(change: Change) -> Change | None:
    entry, radio = change.entry, change.radio
    if entry.kind == Kind.TEXT:
        radio.texts, events = after_text(radio.texts, entry)
    elif entry.kind == Kind.SDS:
        events = [DetailedEvent(EventType.SDS, {"data": entry.data.hex().upper(), "to": entry.to})]
    elif (receipt := receipt_of(entry)) and (
        outcome := after_receipt(radio.messages, entry.received_ms, receipt)
    ):
        radio.messages, events = outcome
    else:
        return change if receipt and sds.answer_to(receipt) else None
    return change._replace(detailed=events)


def _apply_message(
    entry: Entry, before: Radio | None, seq: int, directory: Directory, now_ms: int
) -> Change:
    name = directory.name(entry.radio)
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
        groups=directory.groups_of(entry.radio),
    )
    # The radio cannot be reached at the address of a relay, or on a link that only receives.
    if entry.sender != entry.radio or entry.is_one_way:
        radio.link, radio.peer = (before.link, before.peer) if before else (entry.link, None)
        radio.node = before.node if before else entry.node
    if before:
        radio.inherit(before)
        # Another node or link may have brought a fix that was heard after this message. A fix
        # that is dated in the future shows only that our clock was set back.
        if (entry.node or entry.timing) and before.position:
            is_overtaken = entry.received_ms < to_ms(before.position.received_at) <= now_ms
            radio.last_heard = before.last_heard if is_overtaken else received_at
    events = []
    # Every emergency message is an event: the one before may be last week's, never cleared.
    if is_emergency := entry.is_emergency:
        events.append(EventType.EMERGENCY)
        _raise_emergency(radio, entry.received_ms)
    if entry.kind == Kind.OTHER_PROTOCOL:
        radio.wrong_protocol = location_format(entry.data)
    report = entry.position(seq, name, radio.emergency)
    if entry.kind == Kind.STATUS or (report and report.status is not None):
        events.append(EventType.STATUS)
    if report is None:
        # Another node may have committed a status that was heard after this one.
        if entry.kind == Kind.STATUS:
            _set_status(radio, entry.status, entry, directory, received_at if entry.node else None)
        return Change(entry, before, radio, None, events)
    radio.reported_ms, radio.wrong_protocol = entry.received_ms, None
    # An alarm shows the position that came with it, however old that seems. Only a late alarm
    # gives way to a fix that was heard after it.
    is_shown = is_emergency and report.has_fix
    is_shown = is_shown and not (is_overtaken and entry.timing >= Timing.LATE)
    must_be_newer = True if is_shown else False if is_overtaken else None
    dating, is_newer = _date(radio, report, entry.pdu, must_be_newer)
    events += _apply_report(radio, report, is_newer, is_emergency)
    if report.status is not None:
        is_late = report.has_fix and not (is_newer or report.last_known)
        _set_status(radio, report.status, entry, directory, report.time if is_late else None)
    return Change(entry, before, radio, report, events, dating)


def _raise_emergency(radio: Radio, received_ms: int) -> None:
    radio.emergency_since = radio.emergency_since or from_ms(received_ms)
    if received_ms - radio.alarmed_ms >= _SAME_ALARM_MS:
        radio.emergency_acknowledged_by = radio.emergency_acknowledged_at = None
    radio.alarmed_ms = received_ms


def _set_status(
    radio: Radio, status: int | None, entry: Entry, directory: Directory, sent_at: datetime | None
) -> None:
    """`sent_at` is given for a message that may have been overtaken by a later status."""
    if status is None or status == EMERGENCY_STATUS or status in directory.request_statuses:
        return
    last = radio.unit_status_time
    if not (sent_at and last and timedelta(0) < last - sent_at < _MOST_OVERTAKEN):
        radio.unit_status, radio.unit_status_name = status, directory.statuses.get(status)
        radio.unit_status_time = from_ms(entry.received_ms)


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
        radio.no_fix_since = radio.no_fix_since or report.received_at
    elif is_newer:
        radio.no_fix_since = (
            (radio.no_fix_since or report.received_at) if report.last_known else None
        )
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
