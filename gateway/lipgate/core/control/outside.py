"""The operation by which sources outside TETRA join the fleet, and are shown to radios."""

import asyncio
from dataclasses import dataclass

from typing_extensions import TypedDict

from lipgate import lip
from lipgate.core import clock
from lipgate.core.access import Client
from lipgate.core.clients import Right
from lipgate.core.directory import Directory
from lipgate.core.downlink.airtime import Priority
from lipgate.core.downlink.exchanges import Exchanges, RequestOptions
from lipgate.core.ingest.ingest import Ingest
from lipgate.core.journal.entries import Entry, Kind, outside_entry
from lipgate.model import Position, RequestError
from lipgate.model.ids import address_of
from lipgate.model.long_reports import report_from_position
from lipgate.model.outside import PostPositions

from .operations import operation


class Forwarded(TypedDict):
    """`outcome` is `sent`, or an error's code."""

    radio: str
    to: str
    outcome: str


class Accepted(TypedDict):
    accepted: int
    forwarded: list[Forwarded]


@dataclass
class OutsideService:
    """Commits posted positions before it answers, and before it forwards any to a radio."""

    _ingest: Ingest
    _directory: Directory
    _exchanges: Exchanges

    @operation("POST /v1/positions", Right.REPORT, acts=True, on_leader=False)
    async def positions(self, client: Client, request: PostPositions) -> Accepted:
        """Take positions from outside TETRA: all of them, or none."""
        now, entries, positions = clock.now(), [], []
        for feature in request.all_features():
            try:
                position = feature.position(now)
            except ValueError as error:
                raise RequestError(400, "invalid_request", str(error)) from None
            if position.has_fix or position.reason == lip.Reason.EMERGENCY:
                positions.append(position)
                entries.append(outside_entry(position))
            if feature.properties and feature.properties.emergency_cleared:
                entries.append(Entry(Kind.CLEAR_EMERGENCY, position.radio, clock.to_ms(now)))
        for entry in entries:
            if refusal := self._ingest.queue.refusal(entry):
                raise RequestError(503, "overloaded", f"Nothing was taken: {refusal.cause}.")
        await self._ingest.commit(*entries)
        # Of a source's track, only the last point is worth airtime.
        latest = {each.radio: each for each in sorted(positions, key=lambda each: each.time)}
        forwarded = await asyncio.gather(
            *(
                self._forward(client, position, to, request.timeout_s)
                for position in latest.values()
                for to in dict.fromkeys(request.forward_to)
            )
        )
        return {"accepted": len(positions), "forwarded": forwarded}

    async def _forward(
        self, client: Client, position: Position, to: str, timeout_s: float
    ) -> Forwarded:
        is_emergency = position.reason == lip.Reason.EMERGENCY
        reason = lip.Reason.EMERGENCY if is_emergency else lip.Reason.USER_APPLICATION
        terminal = address_of(position.radio, self._directory.name(position.radio) or position.name)
        report = report_from_position(position, reason, clock.now(), terminal)
        priority = Priority.EMERGENCY if is_emergency else Priority.INTERACTIVE
        try:
            await self._exchanges.tell(to, report, RequestOptions(client.id, priority, timeout_s))
        except RequestError as error:
            return {"radio": position.radio, "to": to, "outcome": error.code}
        return {"radio": position.radio, "to": to, "outcome": "sent"}
