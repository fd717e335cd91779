"""The MQTT broker that is built into the gateway, for users who have none.

amqtt's own hooks come too late or not at all for a client id, a last will and retained messages,
so this overrides its private methods.
"""

import asyncio
import logging
import secrets
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from amqtt.adapters import ReaderAdapter, StreamWriterAdapter, WriterAdapter
from amqtt.broker import Broker
from amqtt.contexts import Action
from amqtt.errors import BrokerError, MQTTError
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler
from amqtt.session import OutgoingApplicationMessage, Session

from lipgate.plugin import HostPort, PluginError

from .permissions import Permissions

log = logging.getLogger(__name__)

MOST_CONNECTIONS = 100
MOST_WAITING = 10_000

_UNACCEPTABLE_VERSION, _UNAVAILABLE = b"\x20\x02\x00\x01", b"\x20\x02\x00\x03"
_CONNECT_S = 3
_CLOSE_TIMEOUT_S = 0.3
_KEEP_ALIVE_FACTOR = 1.5  # MQTT 3.1.1, 3.1.2.10


class _TimedReader(ReaderAdapter):
    """Cuts off a client that is silent beyond its keep-alive, even in the middle of a packet."""

    def __init__(self, reader: ReaderAdapter, writer: WriterAdapter, keep_alive_s: int) -> None:
        self._reader, self._writer = reader, writer
        self._timeout_s = keep_alive_s * _KEEP_ALIVE_FACTOR

    async def read(self, n: int = -1) -> bytes:
        try:
            async with asyncio.timeout(self._timeout_s):
                return await self._reader.read(n)
        except TimeoutError:
            log.info("The embedded broker drops a client whose keep-alive has run out")
            _abort(self._writer)
            # amqtt would ignore a TimeoutError, and read on.
            raise ConnectionAbortedError from None

    def feed_eof(self) -> None:
        self._reader.feed_eof()


class _Handler(BrokerProtocolHandler):
    """Disconnects a client that has stopped reading. amqtt would queue for it without limit."""

    _waiting, _is_aborted = 0, False

    async def mqtt_publish(
        self,
        topic: str,
        data: bytes | bytearray,
        qos: int | None,
        retain: bool,
        ack_timeout: int | None = None,
    ) -> OutgoingApplicationMessage:
        if self._waiting >= MOST_WAITING and not self._is_aborted:
            self._is_aborted = True
            log.warning("The embedded broker cuts off a client that is %d behind", MOST_WAITING)
            _abort(self.writer)
        # Retained messages do not count, because a new subscriber gets them all at once.
        self._waiting += not retain
        try:
            return await super().mqtt_publish(topic, data, qos, retain, ack_timeout)
        finally:
            self._waiting -= not retain


class EmbeddedBroker(Broker):
    def __init__(
        self, address: HostPort, permissions: Permissions, refuse: Callable[[str, bytes], None]
    ) -> None:
        """`refuse` is given each retained request, which is neither kept nor passed on."""
        # amqtt logs a traceback for each client that goes away, and for a port that is in use.
        logging.getLogger("amqtt").setLevel(logging.CRITICAL)
        logging.getLogger("transitions").setLevel(logging.CRITICAL)
        super().__init__(
            {
                "listeners": {"default": {"type": "tcp", "bind": str(address)}},
                "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {}},
            }
        )
        self._address = address
        self._permissions = permissions
        self._refuse = refuse
        self._logged_version = self._logged_full = False
        self._connections = 0

    async def listen(self) -> None:
        try:
            await self.start()
        except BrokerError as error:
            cause = error.__cause__ if isinstance(error.__cause__, OSError) else OSError(error)
            hint = "to use a broker that runs there already, set embedded = false"
            raise PluginError(
                f"{PluginError.cannot_listen(self._address, cause)}; {hint}"
            ) from None

    async def _create_server_instance(
        self, listener_name: str, *_: Any, **__: Any
    ) -> asyncio.Server:
        # amqtt sets SO_REUSEADDR, with which Windows would share the port with another broker.
        serve = partial(self.stream_connected, listener_name=listener_name)
        return await asyncio.start_server(serve, *self._address)

    def drop_revoked(self) -> None:
        for session, handler in list(self._sessions.values()):
            if handler and not self._permissions.accepts(session.username, session.password):
                log.info("The embedded broker drops client %r, which was revoked", session.username)
                _abort(handler.writer)

    async def stream_connected(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, listener_name: str
    ) -> None:
        # amqtt's own max_connections would leave the excess connections open and waiting.
        if self._connections >= MOST_CONNECTIONS:
            writer.write(_UNAVAILABLE)
            writer.close()
            if not self._logged_full:
                self._logged_full = True
                log.warning("The embedded broker refuses clients beyond %d", MOST_CONNECTIONS)
            return
        self._connections += 1
        try:
            # Only TCP can tell that a client without a keep-alive has gone.
            writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            await super().stream_connected(reader, writer, listener_name)
        finally:
            self._connections -= 1
            writer.transport.abort()

    async def _handle_client_session(
        self, reader: ReaderAdapter, writer: WriterAdapter, session: Session, *more: Any
    ) -> None:
        if session.keep_alive:
            reader = _TimedReader(reader, writer, session.keep_alive)
            # amqtt's own timer does nothing but interrupt the read, which would restart ours.
            session.keep_alive = 0
        try:
            await super()._handle_client_session(reader, writer, session, *more)
        finally:
            # amqtt leaks the session of a client that was refused or used a forbidden topic.
            await self._cleanup_session(session.client_id or "")

    async def _initialize_client_session(
        self, reader: ReaderAdapter, writer: WriterAdapter, remote_address: str, remote_port: int
    ) -> tuple[BrokerProtocolHandler, Session]:
        try:
            async with asyncio.timeout(_CONNECT_S):
                handler, session = await _Handler.init_from_connect(
                    reader, writer, self.plugins_manager
                )
        except Exception as error:
            self._refuse_version(writer)
            with suppress(Exception):
                await writer.close()
            raise MQTTError(error) from None
        # Every session is new, so that nobody can take over another's by its id.
        session.client_id, session.clean_session, session.parent = secrets.token_hex(8), True, 0
        will = session.will_topic or ""
        if session.will_flag and not self._permissions.may_publish(session.username, will):
            session.will_flag = False
        return handler, session

    def _refuse_version(self, writer: WriterAdapter) -> None:
        """amqtt cannot read an MQTT 5 CONNECT far enough to refuse its version."""
        with suppress(Exception):
            writer.write(_UNACCEPTABLE_VERSION)
        if not self._logged_version:
            self._logged_version = True
            log.info("The embedded broker turned a client away; it speaks only MQTT 3.1.1")

    async def _authenticate(self, session: Session, _: Any) -> bool:
        return self._permissions.accepts(session.username, session.password)

    async def _topic_filtering(self, session: Session, topic: str, action: Action) -> bool:
        if action == Action.PUBLISH:
            return self._permissions.may_publish(session.username, topic)
        return action == Action.SUBSCRIBE or self._permissions.may_receive(session.username, topic)

    async def _handle_message_delivery(
        self, client_session: Session, handler: BrokerProtocolHandler, wait_deliver: Any
    ) -> bool:
        message = wait_deliver.result()
        is_retained = message and message.publish_packet and message.publish_packet.retain_flag
        if is_retained and self._permissions.is_request(message.topic):
            if self._permissions.may_publish(client_session.username, message.topic):
                self._refuse(message.topic, bytes(message.data))
            return True
        return await super()._handle_message_delivery(client_session, handler, wait_deliver)

    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Session
    ) -> None:
        # amqtt also calls this for a new client, with everybody else's subscriptions.
        pattern, qos = subscription
        handler = self._get_handler(session)
        if handler and any(each is session for each, _ in self._subscriptions.get(pattern, [])):
            sending = [
                handler.mqtt_publish(topic, kept.data, min(qos, 1), retain=True)
                for topic, kept in self._retained_messages.items()
                if self._matches(topic, pattern)
                and self._permissions.may_receive(session.username, topic)
            ]
            await asyncio.gather(*sending, return_exceptions=True)

    async def _stop_handler(self, handler: BrokerProtocolHandler) -> None:
        # Stopping waits for ever on a client that does not read, and when Python 3.11's wait_for
        # swallows the cancellation of the client's reader. Cutting the connection ends both.
        timer = asyncio.get_running_loop().call_later(_CLOSE_TIMEOUT_S, _abort, handler.writer)
        try:
            await super()._stop_handler(handler)
        finally:
            timer.cancel()


def _abort(writer: object) -> None:
    if isinstance(writer, StreamWriterAdapter):
        writer._writer.transport.abort()
