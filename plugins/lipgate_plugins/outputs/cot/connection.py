"""One connection to a receiver. CoT has no acknowledgement, so delivery relies on TCP's."""

import asyncio
import socket
import ssl
from abc import ABC, abstractmethod
from collections.abc import Sequence

from lipgate.plugin import PluginError, certificate_problem, describe_os_error, unacknowledged_bytes

from .settings import CotSettings

_CONNECT_S = 5
# In TLS 1.3 a server turns down a client's certificate only after the handshake.
_SETTLE_S = 0.25
_STALL_S = 10
_POLL_S = 0.005
# The wait for a nearby host to report a closed UDP port. It also paces a backlog.
_REFUSAL_S = 0.02
# A server that vanished from an idle connection is given up after half a minute.
# TCP_KEEPALIVE is the name of TCP_KEEPIDLE on macOS.
_KEEPALIVE = {"TCP_KEEPIDLE": 15, "TCP_KEEPALIVE": 15, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}


class Connection(ABC):
    """Whatever the receiver sends is read and dropped, which is what asyncio's protocols do."""

    transport: asyncio.Transport | asyncio.DatagramTransport

    def __init__(self) -> None:
        self.closed: asyncio.Future[str] = asyncio.get_running_loop().create_future()

    @abstractmethod
    async def send(self, messages: Sequence[bytes]) -> None:
        """Queue all messages before waiting, so calls keep their order. Raises `PluginError`."""

    def abort(self) -> None:
        self.transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self._end(_explain(exc) if exc else "the server closed the connection")

    def _end(self, cause: str) -> None:
        if not self.closed.done():
            self.closed.set_result(cause)

    def _must_be_open(self) -> None:
        if self.closed.done():
            raise PluginError(self.closed.result())


class _Stream(Connection, asyncio.Protocol):
    transport: asyncio.Transport

    def eof_received(self) -> None:
        self.connection_lost(None)

    async def send(self, messages: Sequence[bytes]) -> None:
        self._must_be_open()
        # One TLS record each: taky leaves the end of a large record unread until more comes.
        for message in messages:
            if not self.transport.is_closing():
                self.transport.write(message)
        clock = asyncio.get_running_loop().time
        before, deadline = -1, 0.0
        while True:
            await asyncio.wait([self.closed], timeout=_POLL_S)
            self._must_be_open()
            left = self._outstanding()
            if not left:
                return
            if before < 0 or left < before:
                deadline = clock() + _STALL_S
            elif clock() > deadline:
                self._end(f"the server took nothing for {_STALL_S} s")
            before = left

    def _outstanding(self) -> int:
        """The bytes that the server's host has not acknowledged, as far as this system tells."""
        sock = self.transport.get_extra_info("socket")
        if self.transport.is_closing() or sock is None or sock.fileno() < 0:
            return 1  # connection_lost is about to report the cause
        return self.transport.get_write_buffer_size() + unacknowledged_bytes(sock)


class _Datagrams(Connection, asyncio.DatagramProtocol):
    """A refusal fails the delivery. The socket stays open, as only sending detects a recovery."""

    transport: asyncio.DatagramTransport
    _error: Exception | None = None

    def error_received(self, exc: Exception) -> None:
        self._error = exc

    async def send(self, messages: Sequence[bytes]) -> None:
        self._must_be_open()
        before = self._error
        for message in messages:
            self.transport.sendto(message)
        await asyncio.sleep(_REFUSAL_S)
        while self.transport.get_write_buffer_size() and not self.closed.done():  # type: ignore[attr-defined]
            await asyncio.wait([self.closed], timeout=_POLL_S)
        self._must_be_open()
        if self._error and self._error is not before:
            raise PluginError(_explain(self._error))


async def connect(settings: CotSettings, tls: ssl.SSLContext | None) -> Connection:
    """Raises `PluginError`. Nothing is sent."""
    try:
        async with asyncio.timeout(_CONNECT_S):
            if settings.scheme != "udp":
                return await _open_stream(settings, tls)
            transport, datagrams = await asyncio.get_running_loop().create_datagram_endpoint(
                _Datagrams, remote_addr=settings.receiver
            )
            datagrams.transport = transport
            return datagrams
    except TimeoutError:
        raise PluginError(f"no answer within {_CONNECT_S} s") from None
    except OSError as error:
        raise PluginError(_explain(error)) from None


async def _open_stream(settings: CotSettings, tls: ssl.SSLContext | None) -> _Stream:
    transport, stream = await asyncio.get_running_loop().create_connection(
        _Stream, *settings.receiver, ssl=tls, server_hostname=settings.server_name
    )
    stream.transport = transport
    try:
        await asyncio.wait([stream.closed], timeout=_SETTLE_S)
        if stream.closed.done():
            hint = "check the port, TLS and the client certificate"
            raise PluginError(f"{stream.closed.result()}; {hint}")
        if sock := transport.get_extra_info("socket"):
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name, value in _KEEPALIVE.items():
                if hasattr(socket, name):
                    sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
    except BaseException:
        transport.abort()
        raise
    return stream


def _explain(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"the server's certificate is not trusted: {certificate_problem(error)}"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed: {getattr(error, 'reason', None) or error}"
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return describe_os_error(error)
    return str(error) or "the server closed the connection"
