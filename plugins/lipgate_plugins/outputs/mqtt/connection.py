"""One connection to a broker: paho, driven by the event loop.

Each connection has a client of its own, so that paho never resends or queues anything. What was
not acknowledged stays in the journal.
"""

import asyncio
import socket
import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from lipgate.plugin import PluginError, certificate_problem

from .client import Client, packet_bytes
from .settings import MqttSettings

_CONNECT_TIMEOUT_S = 5
_UNSUPPORTED_VERSION = 132

TOO_LARGE = "the broker said: Packet too large"
"""How the cause begins if a message is over the broker's limit, whether it was sent or not."""

Receipt = asyncio.Future[str | None]
"""Resolves to `None` once the broker has the message, or else to the cause of the failure."""


class VersionRefusedError(PluginError):
    """The broker may accept an older version of MQTT."""


class LoginRefusedError(PluginError):
    """The broker answered, and refused the connection."""


class Connection:
    def __init__(
        self, settings: MqttSettings, version: str, client_id: str, tls: ssl.SSLContext | None
    ) -> None:
        self.is_v5 = version == "5"
        self.on_message: Callable[[paho.MQTTMessage], None] = lambda message: None
        self._settings = settings
        self._loop = asyncio.get_running_loop()
        self._accepted: asyncio.Future[PluginError | None] = self._loop.create_future()
        self._closed: asyncio.Future[str] = self._loop.create_future()
        self._window = asyncio.Semaphore(0)
        self._reserved = 0
        self._most_bytes = settings.max_packet_bytes
        self._no_properties = b"\0" if self.is_v5 else b""
        self._receipts: dict[int, Receipt] = {}
        self._last_progress = self._loop.time()
        self._socket: Any = None
        self._is_blocked = False
        self._refusal: str | None = None
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            protocol=paho.MQTTv5 if self.is_v5 else paho.MQTTv311,
            reconnect_on_failure=False,
        )
        client.connect_timeout = _CONNECT_TIMEOUT_S
        if settings.username:
            password = settings.password.get_secret_value() if settings.password else None
            client.username_pw_set(settings.username, password)
        if tls:
            client.tls_set_context(tls)

    @property
    def is_open(self) -> bool:
        return not self._closed.done()

    async def open(self, will: tuple[str, bytes] | None) -> None:
        client = self._client
        if will:
            client.will_set(*will, qos=1, retain=True)
        try:
            await asyncio.to_thread(
                client.connect, *self._settings.broker, self._settings.keepalive_s
            )
        except ssl.SSLCertVerificationError as error:
            raise PluginError(f"certificate verify failed: {certificate_problem(error)}") from None
        except (OSError, UnicodeError) as error:
            raise PluginError(str(getattr(error, "strerror", None) or error)) from None
        self._attach()
        await asyncio.wait([self._accepted], timeout=_CONNECT_TIMEOUT_S)
        if not self._accepted.done():
            # amqtt, for one, says nothing to a version that it does not know.
            raise VersionRefusedError(f"no MQTT answer within {_CONNECT_TIMEOUT_S} s")
        if refusal := self._accepted.result():
            raise refusal

    def _attach(self) -> None:
        client, loop = self._client, self._loop
        self._socket = sock = client.socket()
        if not isinstance(sock, socket.socket):
            raise PluginError("the broker closed the connection")
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.on_connect = self._on_connack
        client.on_puback = self._on_ack
        client.on_subscribe = lambda _c, _u, mid, reasons, _p: self._on_ack(mid, reasons[0])
        client.on_message = lambda _c, _u, message: self.on_message(message)
        client.on_disconnect = self._on_disconnect
        client.on_socket_close = lambda *_: self._detach()
        client.on_socket_register_write = self._write_soon
        loop.add_reader(sock, self._read)
        self._write()

    def _write_soon(self, *_: object) -> None:
        self._loop.call_soon(self._write)

    def _write(self) -> None:
        if sock := self._socket:
            self._client.loop_write()
        if self._socket and self._client.want_write() != self._is_blocked:
            self._is_blocked = not self._is_blocked
            if self._is_blocked:
                self._loop.add_writer(sock, self._write)
            else:
                self._loop.remove_writer(sock)

    def _detach(self) -> None:
        if sock := self._socket:
            self._socket = None
            self._loop.remove_reader(sock)
            self._loop.remove_writer(sock)

    def _read(self) -> None:
        try:
            self._client.loop_read()
            while self._socket and self._client.has_unread:
                self._client.loop_read()
        except Exception as error:
            self.abort(f"the broker's answer is unreadable: {error!r}")

    def _on_connack(self, _c: Any, _u: Any, _f: Any, reason: ReasonCode, properties: Any) -> None:
        if self._accepted.done():
            return
        if reason.is_failure:
            is_version = reason.value == _UNSUPPORTED_VERSION
            kind = VersionRefusedError if is_version else LoginRefusedError
            self._accepted.set_result(kind(f"the broker refused the connection: {reason}"))
            return
        window = self._settings.window
        self._window = asyncio.Semaphore(min(window, getattr(properties, "ReceiveMaximum", window)))
        most = self._most_bytes
        self._most_bytes = min(most, getattr(properties, "MaximumPacketSize", most))
        self._accepted.set_result(None)

    def _on_disconnect(self, _c: Any, _u: Any, flags: Any, reason: ReasonCode, _p: Any) -> None:
        has_reason = flags.is_disconnect_packet_from_server or reason == "Keep alive timeout"
        # Some versions of Mosquitto hang up after they refuse a message.
        cause = reason if has_reason else self._refusal
        self._end(f"the connection was lost ({cause})" if cause else "the connection was lost")

    def _on_ack(self, mid: int, reason: ReasonCode) -> None:
        self._last_progress = self._loop.time()
        if (receipt := self._receipts.pop(mid, None)) is not None:
            self._window.release()
            self._refusal = f"the broker said: {reason}" if reason.is_failure else None
            if not receipt.done():
                receipt.set_result(self._refusal)

    def _end(self, cause: str) -> None:
        if self._closed.done():
            return
        self._closed.set_result(cause)
        if not self._accepted.done():
            # Some brokers hang up on a version that they do not know.
            detail = "the broker hung up; check the port, TLS and the client certificate"
            self._accepted.set_result(VersionRefusedError(detail))
        for receipt in self._receipts.values():
            if not receipt.done():
                receipt.set_result(cause)
        self._receipts.clear()
        self._window.release()

    async def reserve(self) -> None:
        """Wait for room in the window. Follow it at once with `publish_reserved` or `release`."""
        await self._window.acquire()
        if self._closed.done():
            self._window.release()  # wakes the next in line
            raise PluginError(self._closed.result())
        self._reserved += 1

    def release(self) -> None:
        self._reserved -= 1
        self._window.release()

    def publish_reserved(
        self, topic: str, payload: bytes, retain: bool, properties: Properties | None = None
    ) -> Receipt:
        """An oversized message fails without being sent, since the broker would hang up."""
        packed = self._no_properties
        if properties is not None:
            packed = properties.pack()  # type: ignore[no-untyped-call]
        size, most = packet_bytes(topic, payload, packed), self._most_bytes
        if size <= most:
            return self._expect(self._client.send(topic, payload, retain, properties))
        self.release()
        receipt: Receipt = self._loop.create_future()
        receipt.set_result(f"{TOO_LARGE}: it has {size} bytes, and the limit is {most}")
        return receipt

    async def publish(
        self, topic: str, payload: bytes, retain: bool, properties: Properties | None = None
    ) -> Receipt:
        await self.reserve()
        return self.publish_reserved(topic, payload, retain, properties)

    async def subscribe(self, topic: str) -> str | None:
        await self.reserve()
        if self.is_v5:
            # Without this option, a retained request looks like any other when it is first sent.
            options = SubscribeOptions(qos=1, retainAsPublished=True)
            _, mid = self._client.subscribe(topic, options=options)
        else:
            _, mid = self._client.subscribe(topic, qos=1)
        return await self._expect(mid or 0)

    def _expect(self, mid: int) -> Receipt:
        self._reserved -= 1
        if not self._receipts:
            self._last_progress = self._loop.time()
        receipt = self._receipts[mid] = self._loop.create_future()
        return receipt

    async def watch(self) -> str:
        """Keep the connection alive, and return why it ended."""
        timeout_s = 2 * self._settings.keepalive_s
        while not self._closed.done():
            self._client.loop_misc()
            # Room is used as soon as it is reserved, so any that is left is a failed task's.
            while self._reserved > 0:
                self.release()
            if self._receipts and self._loop.time() - self._last_progress > timeout_s:
                self.abort(f"the broker acknowledged nothing for {timeout_s} s")
            await asyncio.wait([self._closed], timeout=0.5)
        return self._closed.result()

    def disconnect(self) -> None:
        """Disconnect cleanly, so that the broker does not publish the last will."""
        if self._socket:
            self._client.disconnect()
            self._client.loop_write()
        self.abort("the gateway is stopping")

    def abort(self, cause: str) -> None:
        sock = self._socket
        self._detach()
        self._client.on_socket_register_write = None
        if sock:
            with suppress(OSError):
                sock.close()
        self._end(cause)
