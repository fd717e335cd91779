"""One request for each position, emergency or clearing, in a form that makes Traccar act on it."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from pydantic import Field

from lipgate.model import Event, EventType, Position, Update
from lipgate.plugin import HttpClient, OutputContext
from lipgate_plugins.outputs.http import HttpOutput, HttpSettings

from .connections import RadioConnections
from .queries import Query, event_query, position_query

# Traccar notifies nobody of an event that is over 15 minutes old. Its clock may differ from ours.
_TOO_LATE = timedelta(minutes=14)
# A radio in an emergency repeats itself. After this much silence, it is calling for help anew.
_NEW_CALL = timedelta(minutes=5)


class OsmandSettings(HttpSettings):
    radio_connections: int = Field(0, ge=0, le=500)
    """How many radios keep a connection of their own open. With 0, each request opens one."""


class _Latest(NamedTuple):
    """The request with the latest time, which Traccar holds as the device's last position."""

    time: datetime
    is_alarm: bool


class OsmandOutput(HttpOutput):
    Settings = OsmandSettings
    settings: OsmandSettings
    batch_size = 1

    def __init__(self, settings: OsmandSettings, gateway: OutputContext) -> None:
        super().__init__(settings, gateway)
        self._latest: dict[str, _Latest] = {}
        # Traccar 3.7 to 5.0 takes all requests on one connection for those of one device.
        self._client.reuses_connections = False
        self._connections = RadioConnections(self._client, settings.radio_connections)

    async def stop(self) -> None:
        await self._connections.close()
        await super().stop()

    async def deliver(self, updates: Sequence[Update]) -> None:
        for update in updates:
            # An emergency's request holds the fix of its report too.
            if event := next((each for each in update.events if each.type.urgent), None):
                await self._send_event(event)
            elif update.position:
                await self._send_position(update.position)

    async def _send_position(self, fix: Position) -> None:
        """A late fix is sent too: Traccar goes by its time, and adds it only to the history."""
        client = None
        if self.settings.radio_connections:
            client = await self._connections.client_for(fix.radio)
        await self._send(position_query(fix), fix.latest_time, client)

    async def _send_event(self, event: Event) -> None:
        """Each request opens a connection, since an idle one may have died unnoticed."""
        time = self._time_of(event)
        query = event_query(event, time, self._later_fix(event, time))
        if event.type == EventType.EMERGENCY_CLEARED:
            await self._send(query | {"event": event.type.value}, time)
            return
        # Traccar ignores an alarm unless a position without one has come since the last.
        if self._may_pass_for_repeat(event):
            await self._send(query, time)
        await self._send(query | {"alarm": "sos"}, time)

    def _time_of(self, event: Event) -> datetime:
        """Traccar raises no alarm from a request that is dated before the device's last one."""
        state, now = self.gateway.radio(event.radio), datetime.now(UTC)
        is_raised = state and state.emergency and state.emergency_since == event.emergency_since
        times = [now if is_raised and now - event.time > _TOO_LATE else event.time]
        if latest := self._latest.get(event.radio):
            times.append(latest.time)
        # These two may have been sent before a restart, or by another node.
        if event.last_position:
            times.append(event.last_position.latest_time)
        if state and state.position and (state.position.seq or 0) <= self.gateway.delivered_seq:
            times.append(state.position.latest_time)
        return max(times)

    def _later_fix(self, event: Event, time: datetime) -> Position | None:
        """The radio's last fix, if an event that is dated forward would take its place."""
        state = self.gateway.radio(event.radio)
        fix = state.position if state else None
        if fix is None or time <= event.time or (fix.seq or 0) <= event.seq:
            return None
        return fix if fix.latest_time.replace(microsecond=0) <= time else None

    def _may_pass_for_repeat(self, alarm: Event) -> bool:
        """Whether this alarm is news, though the last thing that Traccar got may be an alarm."""
        is_first = alarm.emergency_since == alarm.time
        latest = self._latest.get(alarm.radio)
        if latest is None:
            return not is_first
        return latest.is_alarm and (is_first or alarm.time - latest.time > _NEW_CALL)

    async def _send(self, query: Query, time: datetime, client: HttpClient | None = None) -> None:
        await (client or self._client).deliver("GET", self.url.update_query(query), None, {})
        radio, time = query["id"], time.replace(microsecond=0)
        if radio not in self._latest or time >= self._latest[radio].time:
            self._latest[radio] = _Latest(time, "alarm" in query)
