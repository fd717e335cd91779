"""A row's context, and the update that follows from it.

The context holds the events, the subscriptions that get the row, the report's time, and the
radio's last fix.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import orjson

from lipgate.core.clock import from_ms, to_ms
from lipgate.core.directory import Directory
from lipgate.model import Event, EventType, Notice, Position, Update
from lipgate.store import Row

from .dating import Dating
from .entries import (
    EVENT_FLAGS,
    STATE_CHANGED,
    Entry,
    Kind,
    fields_of,
    pack_fix,
    position_of,
    read_row,
    unpack_fix,
)

_EVENT_TYPES = {kind.value: kind for kind in EventType}
_REMOVING_POSITION = frozenset({Kind.ERASE, Kind.RETIRE})
_BY_CLIENT = frozenset({Kind.CLEAR_EMERGENCY, Kind.ACKNOWLEDGE_EMERGENCY, Kind.RETIRE})


class Match(NamedTuple):
    """A subscription that gets an entry. `cause` is an event's type, or why a report is due."""

    subscription: str
    client: str
    deliver: str
    cause: str
    zone: str | None = None


class DetailedEvent(NamedTuple):
    """An event with fields of its own, named as in `Event`. An entry can raise several."""

    type: EventType
    fields: Mapping[str, Any]


def pack_context(
    events: list[EventType],
    matches: list[Match],
    since: datetime | None,
    last_fix: Row | None,
    dating: Dating | None = None,
    detailed: Sequence[DetailedEvent] = (),
) -> bytes:
    """`since` is the start of the emergency. `last_fix` is `None` if this row is the last fix."""
    context = {
        "events": events,
        "detailed": [tuple(each) for each in detailed],
        "matches": [tuple(match) if match.zone else match[:-1] for match in matches],
        "since": since and to_ms(since),
        "fix": pack_fix(last_fix),
        "dating": dating and tuple(dating),
    }
    return orjson.dumps({key: value for key, value in context.items() if value})


def with_event_flags(row: Row) -> Row:
    """Release 0.1.0 did not flag a row's events."""
    events = orjson.loads(row.context).get("events", ()) if row.context else ()
    return row._replace(flags=row.flags | sum(EVENT_FLAGS[each] for each in set(events)))


def read_update(row: Row, directory: Directory) -> Update:
    return update_of(row, *read_row(row, directory.name(row.radio)), directory)


def update_of(row: Row, entry: Entry, report: Position | None, directory: Directory) -> Update:
    """What outputs see of a row. It is the same for a new row and for one that was read back."""
    fix = report if report and report.has_fix else None
    update = Update(
        seq=row.seq,
        radio=row.radio,
        position=fix,
        state_changed=bool(row.flags & STATE_CHANGED),
        position_removed=row.kind in _REMOVING_POSITION,
    )
    if row.context is None:
        return update
    context, name = orjson.loads(row.context), directory.name(row.radio)
    last = position_of(unpack_fix(row.radio, context.get("fix")), name) or fix
    of_entry = fields_of(entry) if row.kind in _BY_CLIENT else {}

    def event(kind: str, status: int | None = entry.status, **fields: Any) -> Event:
        return Event(
            type=_EVENT_TYPES[kind],
            radio=row.radio,
            name=name or (last.name if last else None),
            seq=row.seq,
            time=from_ms(row.received_ms),
            status=status,
            status_name=None if status is None else directory.statuses.get(status),
            emergency_since=from_ms(context["since"]) if "since" in context else None,
            report=last if row.kind == Kind.CONFIRM_FIX else report,
            last_position=last,
            **of_entry,
            **fields,
        )

    detailed = (event(kind, **fields) for kind, fields in context.get("detailed", ()))
    update.events = (*map(event, context.get("events", ())), *detailed)
    matches = (Match(*each) for each in context.get("matches", ()))
    update.notices = tuple(
        Notice(subscription=key, client=client, deliver=deliver, cause=cause, subject=about)
        for key, client, deliver, cause, zone in matches
        if (about := event(cause, zone=zone) if cause in _EVENT_TYPES else report)
    )
    return update
