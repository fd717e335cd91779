"""Following the journal as it grows."""

import asyncio
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from lipgate.core.access import Access, Client
from lipgate.core.clients import DISPATCHING, READING, SUBSCRIBING
from lipgate.core.fleet.filters import RadioFilter
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.journal.journal import Journal
from lipgate.core.settings import Config
from lipgate.formats import event_document, feature, notice_document
from lipgate.formats.documents import radio_document
from lipgate.model import Position, RequestError, Update
from lipgate.model.events import PRIVATE_EVENTS, is_passed
from lipgate.model.requests import Follow
from lipgate.model.selectors import EVERYTHING, RadioSet, group_name

from .operations import parse_request
from .subscriptions import SubscriptionService

_PAGE = 200
_STATE = "state"


@dataclass
class Stream:
    """One client's place in the journal, and its filter."""

    _journal: Journal
    _request: Follow
    _radios: RadioFilter
    seq: int

    async def read(self) -> list[tuple[int, list[tuple[str, object]]]]:
        """Wait for entries that the client wants. Each is its `seq`, and its named documents."""
        while True:
            await self._journal.wait_beyond(self.seq)
            updates, self.seq = await self._journal.read(self.seq, _PAGE)
            if found := [(each.seq, wanted) for each in updates if (wanted := self._wanted(each))]:
                return found

    def _wanted(self, update: Update) -> list[tuple[str, object]]:
        if update.radio not in self._radios:
            return []
        documents, events = _documents(update, self._request.subscription), self._request.event
        wanted = [each for each in documents if is_passed(each[0], events or [EVERYTHING])]
        if _STATE in events and (update.state_changed or update.position_removed):
            fleet = self._radios.fleet
            # A state that has changed again comes with the later entry.
            if (state := fleet.get(update.radio)) and state.seq <= update.seq:
                listing = fleet.directory.listings.get(update.radio)
                wanted.append((_STATE, radio_document(state, listing)))
        return wanted


def _documents(update: Update, subscription: str | None) -> Iterator[tuple[str, object]]:
    if subscription:
        for notice in update.notices:
            if notice.subscription == subscription:
                is_position = isinstance(notice.subject, Position)
                yield "position" if is_position else notice.cause, notice_document(notice)
        return
    if update.position:
        yield "position", feature(update.position)
    for event in update.events:
        yield event.type.value, event_document(event)


@dataclass
class Streams:
    """Opens streams within the client's scope and `limits.streams`, and can end them all."""

    _config: Config
    _access: Access
    _journal: Journal
    _fleet: Fleet
    _subscriptions: SubscriptionService
    readers: dict[asyncio.Task[Any] | None, str] = field(default_factory=dict)
    """The task that reads each stream, with its client."""

    @contextmanager
    def open(self, client: Client, fields: Mapping[str, Any]) -> Iterator[Stream]:
        self._access.spend(client)
        request = parse_request(Follow, fields, self._config.gateway.home, from_query=True)
        self._access.check(
            client, SUBSCRIBING if request.subscription else READING, request.named()
        )
        if not PRIVATE_EVENTS.isdisjoint(request.event):
            self._access.check(client, DISPATCHING, [])
        if request.subscription:
            self._subscriptions.find(client, request.subscription)
        if len(self.readers) >= self._config.limits.streams:
            detail = "limits.streams clients are connected already."
            raise RequestError(429, "too_many_streams", detail, retry_after_s=10.0)
        groups, last_seq = frozenset(map(group_name, request.group)), self._journal.last_seq
        radios = RadioFilter(
            self._fleet, RadioSet.of(request.radio or [EVERYTHING]), client, groups
        )
        seq = last_seq if request.after is None else min(request.after, last_seq)
        self.readers[reader := asyncio.current_task()] = client.id
        try:
            yield Stream(self._journal, request, radios, seq)
        finally:
            del self.readers[reader]

    def close_all(self) -> None:
        """Cancel each task that reads a stream."""
        self.close_those_of(set(self.readers.values()))

    def close_those_of(self, clients: Container[str]) -> None:
        for task, client in self.readers.items():
            if task and client in clients:
                task.cancel()
