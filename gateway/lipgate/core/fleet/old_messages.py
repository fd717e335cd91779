"""Keeps an old message from a log from overwriting the state that later messages have set.

These functions do no I/O and read no clock. They finish the new state that `heard.py` is building.
"""

from lipgate.core.clock import to_ms
from lipgate.core.journal.entries import Timing
from lipgate.model import Presence

from .change import Change


def keep_later_state(change: Change, now_ms: int) -> None:
    """Only the state is restored. The message still raises its events, including an emergency."""
    entry, before, radio = change.entry, change.before, change.radio
    # A radio that is online stays so until the sweep, which raises the event `stale`.
    was_online = before is not None and before.presence is Presence.ONLINE
    if entry.timing is Timing.STALE and radio.presence is Presence.ONLINE and not was_online:
        radio.presence = Presence.STALE
    if before is None:
        return

    def is_later(time_ms: int) -> bool:
        # A time in the future shows only that our clock was set back.
        return entry.received_ms < time_ms <= now_ms

    if is_later(to_ms(before.last_heard)):
        radio.last_heard = before.last_heard
        radio.link, radio.peer, radio.node = before.link, before.peer, before.node
        # A link may give whole seconds, so a prompt power-off can seem older than it is.
        if entry.timing >= Timing.LATE:
            radio.presence = before.presence
    if is_later(before.reported_ms):
        radio.reported_ms, radio.wrong_protocol = before.reported_ms, before.wrong_protocol
        radio.clock, radio.clock_offset_s = before.clock, before.clock_offset_s
        radio.reference, radio.missed_reports = before.reference, before.missed_reports
        radio.no_fix_since = before.no_fix_since
    if before.unit_status_time and is_later(to_ms(before.unit_status_time)):
        radio.unit_status, radio.unit_status_time = before.unit_status, before.unit_status_time
        radio.unit_status_name = before.unit_status_name
    if is_later(before.alarmed_ms):
        radio.alarmed_ms = before.alarmed_ms
