"""The operations on what is known of radios, and on finding them."""

from dataclasses import dataclass

from typing_extensions import TypedDict

from lipgate.core.access import Client
from lipgate.core.clients import Right
from lipgate.core.clock import now_ms
from lipgate.core.downlink.airtime import Priority
from lipgate.core.downlink.locator import Locator
from lipgate.core.fleet.filters import RadioFilter
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.fleet.rules import Step
from lipgate.core.ingest.ingest import Ingest
from lipgate.core.journal.entries import Entry, Kind
from lipgate.core.journal.erasure import Erasure
from lipgate.formats.documents import RadioDocument, StateDocument, radio_document, state_document
from lipgate.formats.geojson import Feature, feature
from lipgate.model import RequestError
from lipgate.model.locating import Asked, Unmet
from lipgate.model.requests import ListRadios, Locate, RadioRequest
from lipgate.model.selectors import group_name
from lipgate.plugin.pacing import paced

from .operations import operation


class RadioList(TypedDict):
    radios: list[RadioDocument]
    next: str | None


class LocatedFeature(Feature):
    """The radio's answer.

    `asked` is null when nothing was sent. `unmet` names the request's fields that it does not meet.
    """

    asked: Asked | None
    unmet: list[Unmet]


class Erased(TypedDict):
    """`erased` counts journal entries."""

    radio: str
    erased: int


@dataclass
class RadioService:
    """Reads the fleet, locates a radio, clears its emergency, and erases its history."""

    _fleet: Fleet
    _ingest: Ingest
    _locator: Locator
    _erasure: Erasure

    def _document(self, radio: str) -> RadioDocument:
        return radio_document(self._fleet.known(radio), self._fleet.directory.listings.get(radio))

    @operation("GET /v1/radios", Right.READ)
    async def radios(self, client: Client, request: ListRadios) -> RadioList:
        """The state of the fleet."""
        group = request.group and group_name(request.group)
        wanted = RadioFilter(self._fleet, client=client, groups=frozenset([group] if group else ()))
        ids = []
        async for state in wanted.states(request.after):
            ids.append(state.radio)
            if len(ids) > request.limit:
                break
        page = ids[: request.limit]
        return {
            "radios": [self._document(radio) async for radio in paced(page)],
            "next": page[-1] if len(ids) > len(page) else None,
        }

    @operation("GET /v1/radios/{radio}", Right.READ)
    async def radio(self, client: Client, request: RadioRequest) -> RadioDocument:
        """The state of one radio."""
        return self._document(request.radio)

    @operation("GET /v1/radios/{radio}/position", Right.READ)
    async def position(self, client: Client, request: RadioRequest) -> Feature:
        """The radio's last fix."""
        if position := self._fleet.known(request.radio).position:
            return feature(position)
        detail = f"Radio {request.radio} has been heard, but never with a fix."
        raise RequestError(404, "no_position", detail)

    @operation("POST /v1/radios/{radio}/locate", Right.LOCATE, acts=True)
    async def locate(self, client: Client, request: Locate) -> LocatedFeature:
        """Ask the radio where it is now."""
        state = self._fleet.get(request.radio)
        priority = Priority.EMERGENCY if state and state.emergency else Priority.INTERACTIVE
        located = await self._locator.locate(request, client.id, priority)
        return {**feature(located.position), "asked": located.asked, "unmet": located.unmet}

    @operation("DELETE /v1/radios/{radio}/emergency", Right.CONFIGURE, acts=True, on_leader=False)
    async def clear_emergency(self, client: Client, request: RadioRequest) -> StateDocument:
        """Clear the radio's emergency, if one is raised."""
        if self._fleet.known(request.radio).emergency:
            await self._ingest.commit(Entry(Kind.CLEAR_EMERGENCY, request.radio, now_ms()))
        return state_document(self._fleet.known(request.radio))

    @operation("DELETE /v1/radios/{radio}/history", Right.ADMIN, acts=True, on_leader=False)
    async def erase_history(self, client: Client, request: RadioRequest) -> Erased:
        """Erase the radio's journal entries and its last fix. A raised emergency stays raised."""
        self._fleet.known(request.radio)
        marker, steps = Entry(Kind.ERASE, request.radio, now_ms()), list[Step]()
        with self._ingest.listening(steps.append, request.radio):
            await self._ingest.commit(marker)
        seq = next(step.row.seq for step in steps if step.change.entry is marker)
        return {"radio": request.radio, "erased": await self._erasure.erase(request.radio, seq)}
