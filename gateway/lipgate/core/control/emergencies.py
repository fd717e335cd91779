"""The operations by which a control room handles an emergency."""

from dataclasses import dataclass

from lipgate.core.access import Client
from lipgate.core.clients import CLEARING, Right
from lipgate.core.clock import now_ms, to_ms
from lipgate.core.fleet.change import Step
from lipgate.core.fleet.fleet import Fleet
from lipgate.core.ingest.ingest import Ingest
from lipgate.core.journal.entries import Kind, command
from lipgate.formats.documents import StateDocument, state_document
from lipgate.model import RequestError
from lipgate.model.requests import HandleEmergency

from .operations import operation

_PATH = "/v1/radios/{radio}/emergency"


@dataclass
class EmergencyService:
    """Commits who acknowledged or cleared an emergency, with the note, as an event."""

    _fleet: Fleet
    _ingest: Ingest

    async def _commit(self, kind: Kind, client: Client, request: HandleEmergency) -> Step:
        """Raises `RequestError` if the emergency that the request means is not raised."""
        state, seen = self._fleet.known(request.radio), request.emergency_since
        if seen and state.emergency_since and to_ms(seen) != to_ms(state.emergency_since):
            detail = f"Radio {state.radio} has raised another emergency since."
            raise RequestError(409, "other_emergency", detail)
        entry = command(kind, state.radio, now_ms(), by=client.id, note=request.note)
        if step := await self._ingest.commit_one(entry):
            return step
        raise RequestError(409, "no_emergency", f"Radio {state.radio} is not in emergency.")

    @operation(f"POST {_PATH}/acknowledge", Right.DISPATCH, acts=True, on_leader=False)
    async def acknowledge_emergency(
        self, client: Client, request: HandleEmergency
    ) -> StateDocument:
        """Say that this client is handling the radio's emergency, which stays raised."""
        step = await self._commit(Kind.ACKNOWLEDGE_EMERGENCY, client, request)
        return state_document(step.change.radio)

    @operation(f"DELETE {_PATH}", CLEARING, acts=True, on_leader=False)
    async def clear_emergency(self, client: Client, request: HandleEmergency) -> StateDocument:
        """Clear the radio's emergency, if one is raised."""
        try:
            await self._commit(Kind.CLEAR_EMERGENCY, client, request)
        except RequestError as error:
            # Clearing twice is harmless, unless a note would be lost.
            if error.code != "no_emergency" or request.note:
                raise
        return state_document(self._fleet.known(request.radio))
