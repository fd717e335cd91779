"""A row's context: the events and notices that were decided when it was written."""

from datetime import datetime
from typing import Any, NamedTuple

import orjson

from lipgate.core.clock import from_ms, to_ms
from lipgate.core.directory import Directory
from lipgate.model import Event, EventType, Notice, Position, Update
from lipgate.store import Row

from .entries import STATE_CHANGED, Entry, entry_of, pack_fix, position_of, unpack_fix

_EVENT_TYPES = {kind.value: kind for kind in EventType}


class Match(NamedTuple):
    """A subscription's claim on an entry. Its cause is an event's type, or why a report is due."""

    subscription: str
    client: str
    deliver: str
    cause: str


def pack_context(
    events: list[EventType],
    matches: list[Match],
    emergency_since: datetime | None,
    last_fix: Row | None,
) -> bytes:
    """`last_fix` is left out when the row itself is the last fix."""
    context = {
        "events": events,
        "matches": [tuple(match) for match in matches],
        "since": emergency_since and to_ms(emergency_since),
        "fix": pack_fix(last_fix),
    }
    return orjson.dumps({key: value for key, value in context.items() if value})


def update_of(row: Row, entry: Entry, report: Position | None) -> Update:
    """The same for a row that was just made and for one that was read back."""
    fix = report if report and report.has_fix else None
    update = Update(
        seq=row.seq, radio=row.radio, position=fix, state_changed=bool(row.flags & STATE_CHANGED)
    )
    if row.context is not None:
        _add_context(update, orjson.loads(row.context), entry, report)
    return update


def _add_context(
    update: Update, context: dict[str, Any], entry: Entry, report: Position | None
) -> None:
    since, status = context.get("since"), entry.status
    last = position_of(unpack_fix(entry.radio, context.get("fix")), entry.name) or update.position

    def event(kind: str) -> Event:
        return Event(
            type=_EVENT_TYPES[kind],
            radio=entry.radio,
            name=entry.name or (last.name if last else None),
            seq=update.seq,
            time=from_ms(entry.received_ms),
            status=status,
            status_name=None if status is None else (entry.status_names or {}).get(status),
            emergency_since=from_ms(since) if since else None,
            report=report,
            last_position=last,
        )

    update.events = tuple(map(event, context.get("events", ())))
    update.notices = tuple(
        Notice(
            subscription=subscription, client=client, deliver=deliver, cause=cause, subject=about
        )
        for subscription, client, deliver, cause in context.get("matches", ())
        if (about := event(cause) if cause in _EVENT_TYPES else report)
    )


def read_entry(row: Row, directory: Directory) -> Entry:
    entry = entry_of(row, directory.name(row.radio))
    entry.status_names = directory.statuses
    return entry


def read_update(row: Row, directory: Directory) -> Update:
    entry = read_entry(row, directory)
    return update_of(row, entry, entry.position(row.seq))
