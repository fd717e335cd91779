"""What goes out on one connection: the journal's updates, and the retained state."""

from collections.abc import Iterator, Sequence

from lipgate.formats import event_document, feature, state_document, to_json
from lipgate.model import Update
from lipgate.plugin import OutputContext, PluginError

from .connection import Connection
from .topics import Topics


class Publisher:
    def __init__(self, connection: Connection, topics: Topics, gateway: OutputContext) -> None:
        self._connection = connection
        self._topics = topics
        self._gateway = gateway

    async def deliver(self, updates: Sequence[Update]) -> None:
        receipts = [
            (topic, await self._connection.publish(topic, to_json(document), retain))
            for update in updates
            for topic, document, retain in self._messages(update)
        ]
        for topic, receipt in receipts:
            if cause := await receipt:
                raise PluginError(f"{topic} was not delivered: {cause}")

    def _messages(self, update: Update) -> Iterator[tuple[str, object, bool]]:
        radio = update.radio
        if update.position:
            state = self._gateway.radio(radio)
            is_last = bool(state and state.position and state.position.seq == update.seq)
            yield self._topics.position(radio), feature(update.position), is_last
        for event in update.events:
            yield self._topics.event(radio, event.type), event_document(event), False
        # A state that has changed again since is left out: the later entry brings it.
        state = self._gateway.radio(radio) if update.state_changed else None
        if state and state.seq == update.seq:
            yield self._topics.state(radio), state_document(state), True

    async def restore(self) -> None:
        """Publish again what a restarted broker may have lost, emergencies first.

        Whatever lies beyond the cursor is left to the backlog, which keeps it in order.
        """
        delivered = self._gateway.delivered_seq
        radios = sorted(self._gateway.radios(), key=lambda radio: not self._in_emergency(radio))
        for radio in radios:
            # Each state is read after the wait for room, or it could overwrite a newer one.
            await self._connection.reserve()
            state = self._gateway.radio(radio)
            if state and (state.seq <= delivered or state.emergency):
                self._retain(self._topics.state(radio), state_document(state))
                await self._connection.reserve()
                state = self._gateway.radio(radio)
            if state and state.position and (state.position.seq or 0) <= delivered:
                self._retain(self._topics.position(radio), feature(state.position))
            else:
                self._connection.release()

    def _in_emergency(self, radio: str) -> bool:
        state = self._gateway.radio(radio)
        return state is not None and state.emergency

    def _retain(self, topic: str, document: object) -> None:
        self._connection.publish_reserved(topic, to_json(document), retain=True)
