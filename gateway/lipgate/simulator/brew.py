"""A simulated network's feed: radios behind a Brew server. It shares no code with the link."""

import asyncio
import logging
import struct
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from aiohttp import WSMsgType, web

from lipgate.plugin import HostPort, PluginError

from .brew_login import Digest, Tokens
from .network import Network, Uplink

log = logging.getLogger(__name__)

_TICK_S = 0.05
_MAX_WAITING = 10_000
_STATUS_BITS = 16


@dataclass(eq=False)
class _Client:
    socket: web.WebSocketResponse
    groups: dict[int, set[int]] = field(default_factory=dict)
    """For each registered ISSI, the groups to which it is affiliated."""
    headers: dict[bytes, tuple[int, int]] = field(default_factory=dict)
    outbox: asyncio.Queue[list[bytes]] = field(default_factory=lambda: asyncio.Queue(_MAX_WAITING))

    def hears(self, address: int) -> bool:
        return address in self.groups or any(address in each for each in self.groups.values())

    def send(self, *frames: bytes) -> None:
        # A client that does not read loses messages, and holds up nobody else.
        with suppress(asyncio.QueueFull):
            self.outbox.put_nowait(list(frames))

    async def write(self) -> None:
        with suppress(ConnectionError):
            while True:
                for frame in await self.outbox.get():
                    await self.socket.send_bytes(frame)


class BrewFeed:
    """Without `username`, anybody may connect."""

    def __init__(
        self,
        network: Network,
        *,
        username: str | None = None,
        password: str | None = None,
        freetetra: bool = False,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self.network = network
        self.sent = 0
        self._digest = None if username is None else Digest(username, password or "")
        self._freetetra = freetetra
        self._clock = clock
        self._paths = Tokens()
        self._clients: set[_Client] = set()

    def hears(self, address: int) -> bool:
        """Whether a client has registered this ISSI, or is affiliated to this group."""
        return any(client.hears(address) for client in self._clients)

    async def run(self, listen: HostPort) -> None:
        app = web.Application()
        app.router.add_get("/brew/", self._log_in)
        app.router.add_get("/brew/{token}", self._enter)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
        await runner.setup()
        try:
            try:
                await web.TCPSite(runner, *listen).start()
            except OSError as error:
                raise PluginError.cannot_listen(listen, error) from None
            while True:
                self._deliver(self.network.advance(self._clock()))
                await asyncio.sleep(_TICK_S)
        finally:
            await runner.cleanup()

    async def _log_in(self, request: web.Request) -> web.StreamResponse:
        if "Upgrade" in request.headers and self._freetetra:
            raise web.HTTPNotFound
        if self._digest is None:
            if "Upgrade" in request.headers:
                return await self._serve(request)
        elif not self._digest.accepts(request.headers.get("Authorization", ""), request.raw_path):
            raise web.HTTPUnauthorized(headers={"WWW-Authenticate": self._digest.challenge()})
        return web.Response(text=f"/brew/{self._paths.issue()}")

    async def _enter(self, request: web.Request) -> web.StreamResponse:
        if not self._paths.use(request.match_info["token"]):
            raise web.HTTPNotFound
        return await self._serve(request)

    async def _serve(self, request: web.Request) -> web.StreamResponse:
        client = _Client(web.WebSocketResponse(protocols=["brew"]))
        await client.socket.prepare(request)
        self._clients.add(client)
        writing = asyncio.create_task(client.write())
        try:
            async for message in client.socket:
                if message.type is WSMsgType.BINARY:
                    try:
                        self._take(client, message.data)
                    except struct.error:
                        log.warning("The simulator cannot read %s", message.data[:20].hex())
        finally:
            self._clients.remove(client)
            writing.cancel()
        return client.socket

    def _take(self, client: _Client, frame: bytes) -> None:
        match tuple(frame[:2]):
            case (0xF0, kind):
                issi, _, _ = struct.unpack_from("<IQI", frame, 2)
                if kind == 0x01:
                    client.groups.setdefault(issi, set())
                elif kind == 0x00:
                    client.groups.pop(issi, None)
                elif kind == 0x08 and issi in client.groups:
                    client.groups[issi] |= {
                        gssi for (gssi,) in struct.iter_unpack("<I", frame[18:])
                    }
            case (0xF1, 0x0B):
                key, source, destination, _ = struct.unpack_from("<16sII32s", frame, 2)
                client.headers[key] = (source, destination)
                if len(client.headers) > _MAX_WAITING:
                    del client.headers[next(iter(client.headers))]
            case (0xF2, 0x01):
                key, bits = struct.unpack_from("<16sH", frame, 2)
                route = client.headers.pop(key, None)
                if route and route[0] in client.groups:
                    now, data = self._clock(), frame[20:]
                    if bits == _STATUS_BITS + 1:
                        data = data[:2]  # the last bit only marks it as an SDS
                    content = struct.unpack(">H", data)[0] if bits == _STATUS_BITS else data
                    self.network.send_down(*route, content, now)
                    client.send(b"\xf2\x02" + key + b"\x08\x00\x00")
                    self._deliver(self.network.deliver(now))

    def _deliver(self, uplinks: list[Uplink]) -> None:
        for sender, to, content in uplinks:
            data = content.to_bytes(2) if isinstance(content, int) else content
            key, addresses = uuid.uuid4().bytes, struct.pack("<II", sender, to)
            header = b"\xf1\x0b" + key + addresses + bytes(32)
            body = addresses + data if self._freetetra else data
            for client in self._clients:
                if client.hears(to):
                    client.send(header, b"\xf2\x01" + key + struct.pack("<H", len(data) * 8) + body)
                    self.sent += 1
