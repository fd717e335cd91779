"""The operations on what is known of radios, and on finding them."""

from dataclasses import dataclass
from itertools import islice

from typing_extensions import TypedDict

from lipgate.core.air.airtime import Priority
from lipgate.core.air.locator import Locator
from lipgate.core.clock import from_ms, now_ms
from lipgate.core.uplink.entries import Entry, Kind
from lipgate.core.uplink.fleet import Fleet, Radio
from lipgate.core.uplink.ingest import Ingest
from lipgate.core.uplink.rejects import Rejects
from lipgate.formats.documents import RadioDocument, radio_document
from lipgate.formats.geojson import Feature, Timestamp, feature, timestamp
from lipgate.model import RequestError
from lipgate.model.locating import Asked
from lipgate.model.requests import ListRadios, ListRejects, Locate, RadioRequest

from .operations import operation


class RadioList(TypedDict):
    radios: list[RadioDocument]
    next: str | None


class LocatedFeature(Feature):
    """The radio's answer. `asked` is null when nothing had to be sent."""

    asked: Asked | None


class RejectDocument(TypedDict):
    received_at: Timestamp
    link: str
    peer: str | None
    code: str
    cause: str
    hex: str


class RejectList(TypedDict):
    rejects: list[RejectDocument]


@dataclass
class FleetService:
    _fleet: Fleet
    _ingest: Ingest
    _locator: Locator
    _rejects: Rejects

    def _known(self, radio: str) -> Radio:
        if state := self._fleet.get(radio):
            return state
        raise RequestError(404, "unknown_radio", f"Radio {radio} has not been heard.")

    @operation("GET", "/v1/radios")
    async def radios(self, client: str, request: ListRadios) -> RadioList:
        """The state of the fleet."""
        ids = list(islice(self._fleet.ids(request.after), request.limit + 1))
        page = ids[: request.limit]
        return {
            "radios": [radio_document(self._known(radio)) for radio in page],
            "next": page[-1] if len(ids) > len(page) else None,
        }

    @operation("GET", "/v1/radios/{radio}")
    async def radio(self, client: str, request: RadioRequest) -> RadioDocument:
        """The state of one radio."""
        return radio_document(self._known(request.radio))

    @operation("GET", "/v1/radios/{radio}/position")
    async def position(self, client: str, request: RadioRequest) -> Feature:
        """The radio's last fix."""
        if position := self._known(request.radio).position:
            return feature(position)
        detail = f"Radio {request.radio} has been heard, but never with a fix."
        raise RequestError(404, "no_position", detail)

    @operation("POST", "/v1/radios/{radio}/locate")
    async def locate(self, client: str, request: Locate) -> LocatedFeature:
        """Ask the radio where it is now."""
        located = await self._locator.locate(request, client, Priority.INTERACTIVE)
        return {**feature(located.position), "asked": located.asked}

    @operation("DELETE", "/v1/radios/{radio}/emergency")
    async def clear_emergency(self, client: str, request: RadioRequest) -> RadioDocument:
        """Clear the radio's emergency, if one is raised."""
        if self._known(request.radio).emergency:
            await self._ingest.commit(Entry(Kind.CLEAR_EMERGENCY, request.radio, now_ms()))
        return radio_document(self._known(request.radio))

    @operation("GET", "/v1/rejects")
    async def rejects(self, client: str, request: ListRejects) -> RejectList:
        """The latest rejected messages, newest first."""
        return {
            "rejects": [
                {
                    "received_at": timestamp(from_ms(reject.received_ms)),
                    "link": reject.link,
                    "peer": reject.peer,
                    "code": reject.code,
                    "cause": reject.cause,
                    "hex": reject.data.hex().upper(),
                }
                for reject in await self._rejects.latest(request.limit)
            ]
        }
