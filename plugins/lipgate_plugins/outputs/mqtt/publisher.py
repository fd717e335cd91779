"""What goes out on one connection: the journal's updates, and the retained state."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from lipgate.formats import (
    event_document,
    notice_document,
    state_document,
    to_json,
    write_position,
)
from lipgate.model import Position, Update
from lipgate.plugin import LastFixes, OutputContext, PluginError, RadioError, SentSet, paced

from .connection import Connection, Receipt
from .owntracks import location
from .settings import Format
from .topics import Topics

# This starts a receipt's cause if the broker refused that message, and did not just go away.
_REFUSED = "the broker said"

_Published = tuple[Update, str, bytes | None, Receipt]
"""A message's update, its topic, its payload unless it is retained, and its receipt."""


def _key(update: Update, topic: str, payload: bytes) -> tuple[int, str]:
    """An update can have several messages for one topic, such as an `enter` for each zone."""
    return update.seq, f"{topic} {zlib.crc32(payload)}"


def _refusal(published: list[_Published]) -> RadioError | None:
    """A topic names its radio, so only that radio's own cause shows it."""
    radios, message = {}, ""
    for update, topic, _, receipt in published:
        if receipt.done() and (cause := receipt.result()) and cause.startswith(_REFUSED):
            radios[update.radio] = f"{topic} was not delivered: {cause}"
            message = f"a message was not delivered: {cause}"
    return RadioError(message, radios) if radios else None


@dataclass
class Publisher:
    connection: Connection
    topics: Topics
    gateway: OutputContext
    sent: SentSet
    """What the broker accepted of a batch that failed. It outlives the connection."""
    last_fixes: LastFixes
    """It outlives the connection too."""
    form: Format
    _restored: dict[str, Receipt] = field(default_factory=dict)
    """The topics that a repeated `restore` leaves out."""

    async def deliver(self, updates: Sequence[Update]) -> None:
        connection, sent = self.connection, self.sent
        published: list[_Published] = []
        skipped = []
        try:
            for update in updates:
                for topic, payload, retain in self._messages(update):
                    if sent and (key := _key(update, topic, payload)) in sent:
                        skipped.append(key)
                        continue
                    await connection.reserve()
                    receipt = connection.publish_reserved(topic, payload, retain)
                    published.append((update, topic, None if retain else payload, receipt))
            for _, _, _, receipt in reversed(published):
                if not receipt.done():
                    await receipt
            for _, _, _, receipt in published:
                if cause := receipt.result():
                    raise PluginError(f"a message was not delivered: {cause}")
        except PluginError as error:
            # Retained messages are always sent again, since the broker may have lost them.
            sent.update(
                _key(update, topic, payload)
                for update, topic, payload, receipt in published
                if payload and receipt.done() and not receipt.result()
            )
            raise _refusal(published) or error from None
        if sent:
            # A held radio keeps the cursor back, so the set cannot wait for that to pass.
            sent.difference_update(skipped)
            sent.forget_through(self.gateway.delivered_seq)

    def _messages(self, update: Update) -> Iterator[tuple[str, bytes, bool]]:
        radio = update.radio
        # Home Assistant shows the last OwnTracks location that arrives, whatever its time.
        if fix := self.last_fixes.pick(update) if self.form == "owntracks" else update.position:
            state = self.gateway.radio(radio)
            is_last = bool(state and state.position and state.position.seq == update.seq)
            yield self.topics.position(radio), self._payload(fix), is_last
        for event in update.events:
            yield self.topics.event(radio, event.type), to_json(event_document(event)), False
        for notice in update.notices:
            if notice.deliver == "mqtt":
                topic = self.topics.subscription(notice.client, notice.subscription)
                yield topic, to_json(notice_document(notice)), False
        # Skip a state that has changed again since, because a later update publishes it.
        state = self.gateway.radio(radio) if update.state_changed else None
        if state and state.seq == update.seq:
            yield self.topics.state(radio), to_json(state_document(state)), True
        # An empty message deletes the retained one.
        if update.position_removed:
            yield self.topics.position(radio), b"", True
            if self.gateway.radio(radio) is None:
                yield self.topics.state(radio), b"", True

    async def restore(self) -> None:
        """Publish again what a restarted broker may have lost, emergencies first.

        Anything newer than the cursor is left to `deliver`, which publishes it in order.
        """
        passed, held = self.gateway.passed_seq, self.gateway.held()
        raised, others = list[str](), list[str]()
        async for radio in paced(self.gateway.radios()):
            (raised if self._in_emergency(radio) else others).append(radio)
        async for radio in paced(raised + others):
            delivered = held.get(radio, passed)
            # Read the state after waiting for the window, or it could overwrite a newer one.
            await self.connection.reserve()
            state = self.gateway.radio(radio)
            if state and (state.seq <= delivered or state.emergency):
                self._retain(self.topics.state(radio), to_json(state_document(state)))
                await self.connection.reserve()
                state = self.gateway.radio(radio)
            if state and state.position and (state.position.seq or 0) <= delivered:
                self._retain(self.topics.position(radio), self._payload(state.position))
            else:
                self.connection.release()
        await self._check_restored()

    async def _check_restored(self) -> None:
        failure = None
        async for topic in paced(list(self._restored)):
            if cause := await self._restored[topic]:
                failure = cause
                del self._restored[topic]
        if failure:
            raise PluginError(failure)
        self._restored.clear()

    def _payload(self, fix: Position) -> bytes:
        return location(fix) if self.form == "owntracks" else write_position(fix, self.form)

    def _in_emergency(self, radio: str) -> bool:
        state = self.gateway.radio(radio)
        return state is not None and state.emergency

    def _retain(self, topic: str, payload: bytes) -> None:
        if topic in self._restored:
            self.connection.release()
        else:
            self._restored[topic] = self.connection.publish_reserved(topic, payload, retain=True)
