"""Tracks what the receiver should show, and builds the messages for it. No I/O and no clock.

Alerts follow the fleet's current state, not the output's cursor. So neither a backlog nor a
restart can hide an active emergency.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime

from lipgate.model import Event, EventType, Update
from lipgate.plugin import LastFixes, OutputContext, paced

from .messages import Emergency, Messages


class MapState:
    def __init__(self, messages: Messages, gateway: OutputContext, *, has_alerts: bool) -> None:
        self._messages = messages
        self._gateway = gateway
        self._has_alerts = has_alerts
        self._markers = LastFixes(gateway)
        self._raised: dict[str, Emergency] = {}
        self._cancelled: dict[str, tuple[Emergency, datetime]] = {}

    def changes(self, updates: Sequence[Update], now: datetime) -> Iterator[bytes]:
        for update in updates:
            if update.position_removed:
                yield self._messages.removal(update.radio, now)
            if fix := self._markers.pick(update):
                yield self._messages.marker(fix)
            events = [event for event in update.events if event.type.urgent]
            raised = self._emergency(update.radio)
            if not raised:
                yield from (self._replay_ended(event, now) for event in events)
            elif events or (fix and raised.fix and raised.fix.seq == fix.seq):
                yield self._raise(raised, now)

    async def radios_in_emergency(self) -> list[str]:
        """Scan the fleet, yielding to the event loop because it may be large."""
        return [radio async for radio in paced(self._gateway.radios()) if self._emergency(radio)]

    def alerts(self, in_emergency: list[str], now: datetime) -> Iterator[bytes]:
        """Repeat each active alert, and each cancellation until its alert would be stale."""
        radios = dict.fromkeys([*in_emergency, *self._raised])
        raised = [each for each in map(self._emergency, radios) if each]
        for radio in self._raised.keys() - {each.radio for each in raised}:
            self._cancelled[radio] = self._raised.pop(radio), now
        for emergency in raised:
            yield self._raise(emergency, now)
        for radio, (emergency, time) in list(self._cancelled.items()):
            yield self._messages.cancellation(emergency, now)
            if time + self._messages.lifetime < now:
                del self._cancelled[radio]

    def markers(self, now: datetime) -> Iterator[bytes]:
        """Repeat the markers that are not yet stale, for a server that may have lost them."""
        oldest = now - self._messages.lifetime
        return (self._messages.marker(fix) for fix in self._markers if fix.latest_time > oldest)

    def _emergency(self, radio: str) -> Emergency | None:
        state = self._gateway.radio(radio) if self._has_alerts else None
        if state and state.emergency_since:
            return Emergency(radio, state.name, state.emergency_since, state.position)
        return None

    def _raise(self, emergency: Emergency, now: datetime) -> bytes:
        self._raised[emergency.radio] = emergency
        self._cancelled.pop(emergency.radio, None)
        return self._messages.alert(emergency, now)

    def _replay_ended(self, event: Event, now: datetime) -> bytes:
        """Replay an ended emergency: the alert at its own time, the cancellation dated now."""
        since = event.emergency_since or event.time
        emergency = Emergency(event.radio, event.name, since, event.last_position)
        self._raised.pop(event.radio, None)
        self._cancelled[event.radio] = emergency, now
        if event.type == EventType.EMERGENCY:
            return self._messages.alert(emergency, event.time)
        return self._messages.cancellation(emergency, now)
