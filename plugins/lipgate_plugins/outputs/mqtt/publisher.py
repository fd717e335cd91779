"""What goes out on one connection: the journal's updates, and the retained state."""

from collections.abc import Iterator, Sequence

from lipgate.formats import (
    event_document,
    notice_document,
    state_document,
    to_json,
    write_position,
)
from lipgate.model import Position, Update
from lipgate.plugin import OutputContext, PluginError, paced

from .connection import Connection, Receipt
from .owntracks import location
from .settings import Format
from .topics import Topics

Taken = set[tuple[str, int]]
"""Topics and `seq`s that the broker took from a batch that failed, and that will come again."""


class Publisher:
    def __init__(
        self,
        connection: Connection,
        topics: Topics,
        gateway: OutputContext,
        taken: Taken,
        form: Format,
    ) -> None:
        self._connection = connection
        self._topics = topics
        self._gateway = gateway
        self._taken = taken
        self._form = form

    async def deliver(self, updates: Sequence[Update]) -> None:
        connection = self._connection
        sent: list[tuple[tuple[str, int], bool, Receipt]] = []
        try:
            for update in updates:
                for topic, payload, retain in self._messages(update):
                    if (topic, update.seq) not in self._taken:
                        await connection.reserve()
                        receipt = connection.publish_reserved(topic, payload, retain)
                        sent.append(((topic, update.seq), retain, receipt))
            for _, _, receipt in reversed(sent):
                if not receipt.done():
                    await receipt
            for (topic, _), _, receipt in sent:
                if cause := receipt.result():
                    raise PluginError(f"{topic} was not delivered: {cause}")
        except PluginError:
            # A retained message comes again all the same, since the broker may have lost it.
            self._taken |= {
                key
                for key, retain, each in sent
                if not retain and each.done() and not each.result()
            }
            raise
        if self._taken:
            self._taken -= {key for key in self._taken if key[1] <= self._gateway.delivered_seq}

    def _messages(self, update: Update) -> Iterator[tuple[str, bytes, bool]]:
        radio = update.radio
        if update.position:
            state = self._gateway.radio(radio)
            is_last = bool(state and state.position and state.position.seq == update.seq)
            yield self._topics.position(radio), self._payload(update.position), is_last
        for event in update.events:
            yield self._topics.event(radio, event.type), to_json(event_document(event)), False
        for notice in update.notices:
            if notice.deliver == "mqtt":
                topic = self._topics.subscription(notice.client, notice.subscription)
                yield topic, to_json(notice_document(notice)), False
        # A state that has changed again since is left out: the later entry brings it.
        state = self._gateway.radio(radio) if update.state_changed else None
        if state and state.seq == update.seq:
            yield self._topics.state(radio), to_json(state_document(state)), True

    async def restore(self) -> None:
        """Publish again what a restarted broker may have lost, emergencies first.

        Whatever lies beyond the cursor is left to the backlog, which keeps it in order.
        """
        delivered = self._gateway.delivered_seq
        raised, others = list[str](), list[str]()
        async for radio in paced(self._gateway.radios()):
            (raised if self._in_emergency(radio) else others).append(radio)
        async for radio in paced(raised + others):
            # Each state is read after the wait for room, or it could overwrite a newer one.
            await self._connection.reserve()
            state = self._gateway.radio(radio)
            if state and (state.seq <= delivered or state.emergency):
                self._retain(self._topics.state(radio), to_json(state_document(state)))
                await self._connection.reserve()
                state = self._gateway.radio(radio)
            if state and state.position and (state.position.seq or 0) <= delivered:
                self._retain(self._topics.position(radio), self._payload(state.position))
            else:
                self._connection.release()

    def _payload(self, fix: Position) -> bytes:
        return location(fix) if self._form == "owntracks" else write_position(fix, self._form)

    def _in_emergency(self, radio: str) -> bool:
        state = self._gateway.radio(radio)
        return state is not None and state.emergency

    def _retain(self, topic: str, payload: bytes) -> None:
        self._connection.publish_reserved(topic, payload, retain=True)
