"""The operations on what is known of radios, and on finding them."""

from collections.abc import AsyncIterator
from dataclasses import dataclass

from typing_extensions import TypedDict

from lipgate.core.access import Client
from lipgate.core.clients import Right
from lipgate.core.clock import now, now_ms
from lipgate.core.downlink.airtime import Priority
from lipgate.core.downlink.locator import Locator
from lipgate.core.fleet.filters import RadioFilter
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.fleet.nearest import nearest
from lipgate.core.ingest.ingest import Ingest
from lipgate.core.journal.entries import Entry, Kind, command
from lipgate.core.journal.erasure import Erasure
from lipgate.formats.documents import (
    NearbyRadio,
    RadioDocument,
    UnheardRadio,
    radio_document,
    unheard_document,
)
from lipgate.formats.geojson import Feature, feature
from lipgate.model import Position, RadioState, RequestError
from lipgate.model.locating import Asked, Unmet
from lipgate.model.requests import Locate, RadioRequest
from lipgate.model.searches import ListRadios
from lipgate.model.selectors import group_name
from lipgate.plugin.pacing import paced

from .operations import operation


class RadioList(TypedDict):
    radios: list[NearbyRadio | RadioDocument | UnheardRadio]
    next: str | None


class LocatedFeature(Feature):
    """The radio's answer.

    `asked` is null when nothing was sent. `unmet` names the request's fields that it does not meet.
    """

    asked: Asked | None
    unmet: list[Unmet]


class Retired(TypedDict):
    radio: str
    retired: bool


class Erased(TypedDict):
    """`erased` counts journal entries."""

    radio: str
    erased: int


@dataclass
class RadioService:
    """Reads the fleet, locates a radio, retires it, and erases its history."""

    _fleet: Fleet
    _ingest: Ingest
    _locator: Locator
    _erasure: Erasure

    def _document(self, state: RadioState) -> RadioDocument:
        return radio_document(state, self._fleet.directory.listings.get(state.radio))

    @operation("GET /v1/radios", Right.READ)
    async def radios(self, client: Client, request: ListRadios) -> RadioList:
        """The state of the fleet, or the radios nearest to a place."""
        group, statuses = request.group and group_name(request.group), request.unit_status
        radios = RadioFilter(self._fleet, client=client, groups=frozenset([group] if group else ()))
        if request.near:
            if client.sees_all:
                self._fleet.directory.check_groups(radios.groups, "group")
            found = await nearest(radios, statuses or None, request.near, request.most_radios)
            return {"radios": [self._nearby(*each) async for each in paced(found)], "next": None}
        documents: list[NearbyRadio | RadioDocument | UnheardRadio] = []
        if request.unheard and not statuses:
            walk = self._with_unheard(radios, request.after)
        else:
            states = radios.states(request.after)
            wanted = (each async for each in states if not statuses or each.unit_status in statuses)
            walk = (self._document(each) async for each in wanted)
        async for document in walk:
            if len(documents) == request.limit:
                return {"radios": documents, "next": documents[-1]["radio"]}
            documents.append(document)
        return {"radios": documents, "next": None}

    def _nearby(self, distance_m: float, state: RadioState, fix: Position) -> NearbyRadio:
        age_s = fix.age_s(now())
        age_s = None if age_s is None else round(max(age_s, 0.0), 1)
        return {**self._document(state), "distance_m": round(distance_m, 1), "age_s": age_s}

    async def _with_unheard(
        self, radios: RadioFilter, after: str | None
    ) -> AsyncIterator[RadioDocument | UnheardRadio]:
        fleet = self._fleet
        async for radio in radios.ids(after):
            if state := fleet.get(radio):
                yield self._document(state)
            elif (listing := fleet.directory.listings.get(radio)) and not fleet.is_retired(radio):
                yield unheard_document(radio, listing)

    @operation("GET /v1/radios/{radio}", Right.READ)
    async def radio(self, client: Client, request: RadioRequest) -> RadioDocument:
        """The state of one radio."""
        return self._document(self._fleet.known(request.radio))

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

    @operation("DELETE /v1/radios/{radio}", Right.ADMIN, acts=True)
    async def retire(self, client: Client, request: RadioRequest) -> Retired:
        """Remove the radio from the fleet and from maps, until it is heard again."""
        radio = self._fleet.known(request.radio).radio
        step = await self._ingest.commit_one(command(Kind.RETIRE, radio, now_ms(), by=client.id))
        if step is None and not self._fleet.is_retired(radio):
            detail = f"Radio {radio} is in emergency. Clear that before you retire the radio."
            raise RequestError(409, "in_emergency", detail)
        return {"radio": radio, "retired": True}

    @operation("DELETE /v1/radios/{radio}/history", Right.ADMIN, acts=True, on_leader=False)
    async def erase_history(self, client: Client, request: RadioRequest) -> Erased:
        """Erase the radio's journal entries and its last fix. A raised emergency stays raised."""
        radio = (self._fleet.stored(request.radio) or self._fleet.known(request.radio)).radio
        step = await self._ingest.commit_one(Entry(Kind.ERASE, radio, now_ms()))
        erased = await self._erasure.erase(radio, step.row.seq) if step else 0
        return {"radio": radio, "erased": erased}
