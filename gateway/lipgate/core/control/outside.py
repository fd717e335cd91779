"""The operation by which sources outside TETRA join the fleet, and are shown to radios."""

import asyncio
from dataclasses import dataclass
from datetime import datetime
from typing import NotRequired

from typing_extensions import TypedDict

from lipgate import lip
from lipgate.core import clock
from lipgate.core.access import Client
from lipgate.core.clients import Right
from lipgate.core.directory import Directory
from lipgate.core.downlink.airtime import Priority
from lipgate.core.downlink.exchanges import Exchanges, RequestOptions
from lipgate.core.ingest.ingest import Ingest
from lipgate.core.journal.entries import Entry, Kind, command, outside_entry
from lipgate.model import Position, RequestError
from lipgate.model.ids import address_of
from lipgate.model.long_reports import report_from_position
from lipgate.model.outside import OutsideFeature, PostPositions
from lipgate.model.salvage import Dropped

from .operations import operation


class Forwarded(TypedDict):
    """`outcome` is `sent`, or an error's code."""

    radio: str
    to: str
    outcome: str


class Accepted(TypedDict):
    accepted: int
    forwarded: list[Forwarded]
    dropped: NotRequired[list[Dropped]]


def _is_report(feature: OutsideFeature, position: Position) -> bool:
    """A point at 0°, 0° is a report without a fix."""
    return feature.geometry is not None or position.reason == lip.Reason.EMERGENCY


def _is_worth_airtime(position: Position) -> bool:
    return position.has_fix or position.reason == lip.Reason.EMERGENCY


@dataclass
class OutsideService:
    """Commits posted positions before it answers, and before it forwards any to a radio."""

    _ingest: Ingest
    _directory: Directory
    _exchanges: Exchanges

    @operation("POST /v1/positions", Right.REPORT, acts=True, on_leader=False)
    async def positions(self, client: Client, request: PostPositions) -> Accepted:
        """Take positions from outside TETRA: all or none, unless an emergency is among them."""
        now, entries, positions = clock.now(), [], []
        dropped, errors, has_urgent = list(request.dropped), [], False
        for feature in request.all_features():
            position = feature.position(now)
            try:
                entries += self._entries(client, feature, position, now)
            except RequestError as error:
                errors.append(error)
                dropped.append(Dropped(source=position.radio, field=None, cause=error.detail))
                continue
            has_urgent |= feature.is_urgent
            if _is_report(feature, position):
                positions.append(position)
            if fault := feature.time_fault(now):
                dropped.append(Dropped(source=position.radio, field="properties.time", cause=fault))
        if errors and not has_urgent:
            raise errors[0]
        await self._ingest.commit(*entries)
        # Of a source's track, only the last point is worth airtime.
        track = sorted(filter(_is_worth_airtime, positions), key=lambda each: each.time)
        latest = {each.radio: each for each in track}
        forwarded = await asyncio.gather(
            *(
                self._forward(client, position, to, request.timeout_s)
                for position in latest.values()
                for to in dict.fromkeys(request.forward_to)
            )
        )
        answer: Accepted = {"accepted": len(positions), "forwarded": forwarded}
        if dropped:
            answer["dropped"] = dropped
        return answer

    def _entries(
        self, client: Client, feature: OutsideFeature, position: Position, now: datetime
    ) -> list[Entry]:
        """Raises `RequestError` if the feature cannot be taken."""
        if (fault := feature.time_fault(now)) and not feature.is_urgent:
            raise RequestError(400, "invalid_request", fault)
        now_ms = clock.to_ms(now)
        entries = [outside_entry(position)] if _is_report(feature, position) else []
        if feature.properties and feature.properties.emergency_cleared:
            entries.append(command(Kind.CLEAR_EMERGENCY, position.radio, now_ms, by=client.id))
        for entry in entries:
            if refusal := self._ingest.queue.refusal(entry):
                raise RequestError(503, "overloaded", f"It was not taken: {refusal.cause}.")
        return entries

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
