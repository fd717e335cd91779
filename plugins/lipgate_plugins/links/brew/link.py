"""The connection of the Brew link: keeping it up, and carrying messages over it."""

import asyncio
import ssl
import time
import uuid
from contextlib import suppress

from aiohttp import ClientError, ClientWebSocketResponse, WSMsgType

from lipgate.model import identity
from lipgate.plugin import Backoff, Link, LinkContext, PluginError, Sds, Status, TaskSet

from .login import RefusedError, connect
from .protocol import FrameError, Protocol
from .settings import BrewSettings

_SILENT_PINGS = 3
_DEREGISTER_TIMEOUT_S = 2
_MAX_BACKOFF = 32  # times the first pause


class BrewLink(Link):
    Settings = BrewSettings
    settings: BrewSettings

    def __init__(self, settings: BrewSettings, gateway: LinkContext) -> None:
        super().__init__(settings, gateway)
        self._server = settings.server
        self._timeout_s = _SILENT_PINGS * settings.ping_s
        self._protocol = Protocol(gateway.ssi, settings.groups, settings.dialect, gateway.protocols)
        self._socket: ClientWebSocketResponse | None = None
        self._tasks = TaskSet()

    async def start(self) -> None:
        self.gateway.set_health(False)
        self._tasks.start(self._stay_connected(self.settings.tls_context()))

    async def check(self) -> None:
        self.gateway.set_health(False)
        self._tasks.start(self._try_login(self.settings.tls_context()))

    async def stop(self) -> None:
        await self._tasks.cancel()

    def reaches(self, radio: str, peer: str | None) -> bool:
        found = identity(radio)
        return found is not None and found.network is None

    async def send(self, message: Sds) -> None:
        await self._send(self._protocol.send(message, uuid.uuid4().bytes))

    async def send_status(self, message: Status) -> None:
        await self._send(self._protocol.send_status(message, uuid.uuid4().bytes))

    async def _send(self, frames: list[bytes]) -> None:
        if (socket := self._socket) is None:
            raise PluginError(f"there is no connection to {self._server}")
        try:
            async with asyncio.timeout(self._timeout_s):
                for frame in frames:
                    await socket.send_bytes(frame)
        except (ClientError, OSError):
            raise PluginError(f"the connection to {self._server} is lost") from None

    async def _try_login(self, tls: ssl.SSLContext | None) -> None:
        """Log in without registering, which would take the SSI from a running gateway."""
        try:
            async with connect(self.settings, tls):
                self.gateway.set_health(True)
        except Exception as error:
            self._report(error)

    async def _stay_connected(self, tls: ssl.SSLContext | None) -> None:
        lost = Backoff(self.settings.retry_s, _MAX_BACKOFF * self.settings.retry_s)
        refused = Backoff(self.settings.login_retry_s, _MAX_BACKOFF * self.settings.login_retry_s)
        while True:
            backoff = lost
            try:
                async with connect(self.settings, tls) as socket:
                    refused.reset()
                    since = time.monotonic()
                    self.gateway.set_health(False, await self._serve(socket))
                    # Keep backing off from a server that drops each connection at once.
                    if time.monotonic() - since >= self._timeout_s:
                        lost.reset()
            except Exception as error:
                self._report(error)
                backoff = refused if isinstance(error, RefusedError) else lost
            await asyncio.sleep(backoff.next_s())

    def _report(self, error: Exception) -> None:
        # The text of a library's error may hold the secret, single-use path.
        unexpected = f"the connection to {self._server} failed ({type(error).__name__})"
        self.gateway.set_health(False, str(error) if isinstance(error, PluginError) else unexpected)

    async def _serve(self, socket: ClientWebSocketResponse) -> str:
        """Register, read until the connection ends, and return why it ended."""
        pinging = asyncio.create_task(self._ping(socket))
        try:
            for frame in self._protocol.registration(time.time_ns()):
                await socket.send_bytes(frame)
            self._socket = socket
            self.gateway.set_health(True)
            while not socket.closed:
                async with asyncio.timeout(self._timeout_s):
                    await self._read(socket)
        except TimeoutError:
            return f"{self._server} has not answered for {self._timeout_s:g} s"
        except (ClientError, OSError):
            pass
        except asyncio.CancelledError:
            with suppress(ClientError, OSError):
                async with asyncio.timeout(_DEREGISTER_TIMEOUT_S):
                    await socket.send_bytes(self._protocol.deregistration(time.time_ns()))
            raise
        finally:
            self._socket = None
            pinging.cancel()
        return f"the connection to {self._server} is lost"

    async def _ping(self, socket: ClientWebSocketResponse) -> None:
        """aiohttp's own heartbeat pauses while data arrives, and servers expect pings."""
        with suppress(ClientError, OSError):
            while True:
                await asyncio.sleep(self.settings.ping_s)
                await socket.ping()

    async def _read(self, socket: ClientWebSocketResponse) -> None:
        incoming = await socket.receive()
        if incoming.type is WSMsgType.PING:
            await socket.pong(incoming.data)
        elif incoming.type is WSMsgType.BINARY and (report := self._receive(incoming.data)):
            # If the connection is lost, still read the messages that have already arrived.
            with suppress(ClientError, ConnectionError):
                await socket.send_bytes(report)

    def _receive(self, frame: bytes) -> bytes | None:
        try:
            delivery = self._protocol.receive(frame, time.monotonic())
        except FrameError as error:
            self.gateway.reject(str(error), error.excerpt, self._server)
            return None
        if delivery and delivery.message:
            self.gateway.receive(delivery.message)
        return delivery.report if delivery else None
