"""Accepting up to `limits.connections` connections, and closing those that sit idle.

A connection counts from its `accept`, so also during a TLS handshake, which asyncio's own server
does not show. Its idle timer runs whenever the gateway is waiting for the client.
"""

import asyncio
import socket
import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager, suppress
from typing import cast

from aiohttp import web
from aiohttp.typedefs import Handler

from lipgate.core.settings import Limits
from lipgate.formats import problem, to_json
from lipgate.model import RequestError
from lipgate.plugin import HostPort, TaskSet

# A refusal takes a socket too. Beyond so many at once, a connection is closed without a word.
MOST_REFUSALS = 32
_REFUSAL_S, _RETRY_AFTER_S = 2, 5
_BACKLOG, _ACCEPT_PAUSE_S = 128, 0.1


class _Refusal(asyncio.Protocol):
    """It leaves the closing to the client, since a reset could overtake the answer."""

    _transport: asyncio.Transport | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        if transport := self._transport:
            self._transport = None
            detail = "limits.connections are open already."
            body = to_json(
                problem(
                    RequestError(503, "too_many_connections", detail, retry_after_s=_RETRY_AFTER_S)
                )
            )
            transport.write(
                b"HTTP/1.1 503 Service Unavailable\r\nContent-Type: application/problem+json\r\n"
                b"Retry-After: %d\r\nConnection: close\r\nContent-Length: %d\r\n\r\n%b"
                % (_RETRY_AFTER_S, len(body), body)
            )


class _Connection(asyncio.Protocol):
    """Passes everything on to `inner`, and cuts the connection when its time is up."""

    _transport: asyncio.Transport

    def __init__(self, inner: asyncio.Protocol, timeout_s: float) -> None:
        self._inner = inner
        self._timeout_s = timeout_s
        self._timer: asyncio.TimerHandle | None = None
        self._ended = asyncio.Event()

    async def serve(self, sock: socket.socket, tls: ssl.SSLContext | None) -> None:
        handshake_s = self._timeout_s if tls else None
        with suppress(OSError):
            await asyncio.get_running_loop().connect_accepted_socket(
                lambda: self, sock, ssl=tls, ssl_handshake_timeout=handshake_s
            )
            await self._ended.wait()

    def start_timer(self, unsent: int = 0) -> None:
        self.stop_timer()
        if not self._ended.is_set():
            loop = asyncio.get_running_loop()
            self._timer = loop.call_later(self._timeout_s, self._expire, unsent)

    def stop_timer(self) -> None:
        if self._timer:
            self._timer.cancel()

    def _expire(self, unsent_before: int) -> None:
        unsent = 0
        with suppress(AttributeError):  # from a TLS transport that was closed twice
            unsent = self._transport.get_write_buffer_size()
        # A long answer may take its time on a slow line, as long as it moves.
        if unsent not in (0, unsent_before):
            self.start_timer(unsent)
        else:
            self._transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self.start_timer()
        self._inner.connection_made(transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._ended.set()
        self.stop_timer()
        self._inner.connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._inner.data_received(data)

    def eof_received(self) -> bool | None:
        return self._inner.eof_received()

    def pause_writing(self) -> None:
        self._inner.pause_writing()

    def resume_writing(self) -> None:
        self._inner.resume_writing()


@web.middleware
async def idle_timeout(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Stop the idle timer from the end of the request until the answer is ready."""
    connection = request.transport and request.transport.get_protocol()
    if not isinstance(connection, _Connection):
        return await handler(request)
    is_answered = False

    def arrived() -> None:
        if not is_answered:
            connection.stop_timer()

    connection.start_timer()
    request.content.on_eof(arrived)
    try:
        return await handler(request)
    finally:
        is_answered = True
        connection.start_timer()


class Connections:
    """The connections of one listener."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._accepting, self._served, self._refusing = TaskSet(), TaskSet(), TaskSet()
        self.refused = 0

    @property
    def open(self) -> int:
        return len(self._served)

    @asynccontextmanager
    async def accepting(
        self, listen: HostPort, tls: ssl.SSLContext | None, server: Callable[[], asyncio.Protocol]
    ) -> AsyncIterator[None]:
        """Raises `OSError` if it cannot listen."""
        with ExitStack() as stack:
            # asyncio resolves the name, and binds each of its addresses.
            loop = asyncio.get_running_loop()
            async with await loop.create_server(server, *listen, start_serving=False) as bound:
                listeners = [stack.enter_context(each.dup()) for each in bound.sockets]
            for listener in listeners:
                listener.setblocking(False)
                listener.listen(_BACKLOG)
                self._accepting.start(self._accept(listener, tls, server))
            try:
                yield
            finally:
                for tasks in (self._accepting, self._served, self._refusing):
                    await tasks.cancel()

    async def _accept(
        self,
        listener: socket.socket,
        tls: ssl.SSLContext | None,
        server: Callable[[], asyncio.Protocol],
    ) -> None:
        while True:
            # A flood of connections must leave the loop to others.
            await asyncio.sleep(0)
            try:
                sock, _ = await asyncio.get_running_loop().sock_accept(listener)
            except OSError:  # such as too many open files
                await asyncio.sleep(_ACCEPT_PAUSE_S)
                continue
            if self.open < self._limits.connections:
                tasks, connection = self._served, _Connection(server(), self._limits.idle_s)
            else:
                self.refused += 1
                if len(self._refusing) >= MOST_REFUSALS:
                    sock.close()
                    continue
                tasks, connection = self._refusing, _Connection(_Refusal(), _REFUSAL_S)
            tasks.start(connection.serve(sock, tls))
