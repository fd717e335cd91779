"""Searching the events in the journal."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from dataclasses import dataclass
from typing import NamedTuple

from typing_extensions import TypedDict

from lipgate.core.access import Access, Client
from lipgate.core.clients import DISPATCHING, Right
from lipgate.core.clock import to_ms
from lipgate.core.fleet.filters import RadioFilter
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.journal.context import read_update
from lipgate.core.journal.entries import EVENT_FLAGS
from lipgate.formats.documents import EventDocument, event_document
from lipgate.model import EventType
from lipgate.model.events import FLEET_EVENTS
from lipgate.model.searches import ListEvents
from lipgate.model.selectors import EVERYTHING, RadioSet, group_name
from lipgate.plugin import paced
from lipgate.store import Store

from .operations import operation

_END = 2**62


class EventList(TypedDict):
    events: list[EventDocument]
    next: str | None


class _Place(NamedTuple):
    """An event's place in the order. `number` counts the events of one entry."""

    received_ms: int
    seq: int
    number: int


@dataclass
class EventService:
    """Finds events newest first, within the client's scope. Private ones need `dispatch`."""

    _store: Store
    _access: Access
    _fleet: Fleet

    def _types(self, client: Client, request: ListEvents) -> set[EventType]:
        named = set(map(EventType, request.type))
        if any(each.private for each in named):
            self._access.check(client, DISPATCHING, [])
        return named or {e for e in FLEET_EVENTS if not e.private or client.may(DISPATCHING)}

    async def search(
        self, client: Client, request: ListEvents
    ) -> AsyncGenerator[tuple[str, EventDocument], None]:
        """Every event that matches, whatever `limit` says. Each comes with its `after`."""
        types, named = self._types(client, request), RadioSet.of(request.radio or [EVERYTHING])
        radios = RadioFilter(self._fleet, named, client, frozenset(map(group_name, request.group)))
        if client.sees_all:
            self._fleet.directory.check_groups(radios.groups, "group")
        before = _Place(to_ms(request.stop) if request.stop else _END, _END, 0)
        if request.after:
            before = min(before, _Place(*map(int, request.after.split("-"))))
        pages = self._store.events(
            min(named.ids) if len(named.ids) == 1 and not named.is_open_ended else None,
            sum(EVENT_FLAGS[each] for each in types),
            (before.received_ms, before.seq + 1),
            to_ms(request.start) if request.start else 0,
        )
        async for rows in pages:
            async for row in paced(row for row in rows if row.radio in radios):
                events = read_update(row, self._fleet.directory).events
                for number, event in reversed(list(enumerate(events))):
                    place = _Place(row.received_ms, row.seq, number)
                    if place < before and event.type in types:
                        yield "-".join(map(str, place)), event_document(event)

    @operation("GET /v1/events", Right.READ)
    async def events(self, client: Client, request: ListEvents) -> EventList:
        """What has happened, newest first."""
        events: list[EventDocument] = []
        last = None
        async with aclosing(self.search(client, request)) as found:
            async for place, event in found:
                if len(events) == request.limit:
                    return {"events": events, "next": last}
                events.append(event)
                last = place
        return {"events": events, "next": None}
