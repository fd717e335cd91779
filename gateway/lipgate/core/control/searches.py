"""Reads whose answers are too long to return whole: tracks, and searches by GIS clients."""

from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass
from typing import TypeVar

from lipgate.core.access import Access, Client
from lipgate.core.clients import READING
from lipgate.core.fleet.filters import RadioFilter
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.journal.history import History
from lipgate.core.journal.journal import Journal
from lipgate.core.zones.zone_set import ZoneSet
from lipgate.model import Network, Position, RadioState
from lipgate.model.searches import ListEvents, ReadHistory, Search, Span
from lipgate.plugin import paced

from .operations import parse_request

R = TypeVar("R", ListEvents, ReadHistory, Search)


@dataclass
class Searches:
    """`parse` checks the client's rights and scope. Pass only its results to the other methods."""

    _home: Network | None
    _access: Access
    _journal: Journal
    _fleet: Fleet
    _history: History

    @property
    def zones(self) -> ZoneSet:
        return self._fleet.zones

    def check_may_read(self, client: Client) -> None:
        self._access.check(client, READING, [])

    def parse(self, client: Client, kind: type[R], query: Mapping[str, str]) -> R:
        request = parse_request(kind, query, self._home, from_query=True)
        self._access.check(client, READING, request.named())
        return request

    def track(self, request: ReadHistory) -> AsyncIterator[Position]:
        if not self._fleet.is_retired(request.radio):
            self._fleet.known(request.radio)
        return self._history.read(request.radio, (request.start, request.stop), request.limit)

    def past(self, state: RadioState, span: Span, most: int) -> AsyncIterator[Position]:
        """The latest fixes of a radio that `states` gave, oldest first."""
        return self._history.read(state.radio, span, most)

    def states(self, client: Client, search: Search) -> AsyncIterator[RadioState]:
        return RadioFilter(self._fleet, search.radios, client, search.groups).states()

    async def fixes(
        self, client: Client, search: Search, after: int, until: int | None
    ) -> AsyncIterator[Position]:
        """The fixes in the search's span, in the order of `seq`."""
        wanted, radios = RadioFilter(self._fleet, search.radios, client, search.groups), None
        if not wanted.passes_all:
            radios = [state.radio async for state in wanted.states()]
            # A retired radio's fixes stay in the journal.
            radios += [each async for each in paced(list(self._fleet.absent)) if each in wanted]
            radios = None if len(radios) == len(self._fleet) + len(self._fleet.absent) else radios
        until = min(until or self._journal.last_seq, self._journal.last_seq)
        return self._history.fixes(radios, search.span, after, until)
