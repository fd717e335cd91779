"""The socket of the UDP link."""

import asyncio
import ipaddress
import socket
from contextlib import suppress
from functools import lru_cache
from typing import Any

from lipgate.plugin import HostPort, Link, LinkContext, PluginError, Sds, Status
from lipgate_plugins.links.privacy import about

from .drops import drops_of
from .framings import FRAMINGS, IpAddress
from .settings import UdpSettings

MAX_DATAGRAM = 8192

# Datagrams per wake-up: enough to be efficient, and few enough not to starve other tasks.
_BURST = 256
_RECEIVE_BUFFER, _LEAST_RECEIVE_BUFFER = 32 * 2**20, 2**20
# Windows drops a datagram that does not fit the read, and does not say who sent it.
_READ = 65_535


@lru_cache(maxsize=4096)
def _source(host: str, port: int) -> tuple[IpAddress, str]:
    address = ipaddress.ip_address(host)
    if isinstance(address, ipaddress.IPv6Address) and address.ipv4_mapped:
        address = address.ipv4_mapped
    return address, str(HostPort(str(address), port))


def _enlarge_buffer(sock: socket.socket) -> None:
    """Linux grants as much as net.core.rmem_max allows, but macOS refuses what is too much."""
    size = _RECEIVE_BUFFER
    while size >= _LEAST_RECEIVE_BUFFER:
        with suppress(OSError):
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size)
            return
        size //= 2


class UdpLink(Link):
    Settings = UdpSettings
    settings: UdpSettings

    def __init__(self, settings: UdpSettings, gateway: LinkContext) -> None:
        super().__init__(settings, gateway)
        self._framing = FRAMINGS[settings.framing](settings, gateway)
        self._socket: socket.socket | None = None

    async def start(self) -> None:
        loop, listen = asyncio.get_running_loop(), self.settings.listen
        try:
            found = await loop.getaddrinfo(*listen, type=socket.SOCK_DGRAM)
            family, _, _, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
            self._socket = sock = socket.socket(family, socket.SOCK_DGRAM)
            sock.setblocking(False)
            if family == socket.AF_INET6:
                sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
            _enlarge_buffer(sock)
            sock.bind(address)
        except OSError as error:
            raise PluginError.cannot_listen(listen, error) from None
        loop.add_reader(sock, self._read, sock)

    async def stop(self) -> None:
        if sock := self._socket:
            self._socket = None
            if asyncio.get_running_loop().remove_reader(sock):
                # Drain the kernel's buffer, or it would be lost. The limit stops a flood.
                self._read(sock, limit=_RECEIVE_BUFFER // 256)
            sock.close()

    def _read(self, sock: socket.socket, limit: int = _BURST) -> None:
        for _ in range(limit):
            try:
                datagram, origin = sock.recvfrom(_READ)
            except ConnectionError:
                continue  # some systems report a refusal of an earlier send here
            except OSError:
                return
            self._receive(datagram[: MAX_DATAGRAM + 1], *_source(origin[0], origin[1]))

    def _receive(self, datagram: bytes, source: IpAddress, peer: str) -> None:
        allow = self.settings.allow
        if allow and not any(source in network for network in allow):
            self._reject("not_allowed", "the sender is not in allow", datagram, source, peer)
            return
        try:
            if len(datagram) > MAX_DATAGRAM:
                raise ValueError(f"the datagram is longer than {MAX_DATAGRAM} octets")
            message = self._framing.unpack(datagram, source)
        except ValueError as error:
            self._reject("framing", str(error), datagram, source, peer)
        else:
            message.peer = peer
            self.gateway.receive(message)

    def _reject(self, code: str, cause: str, datagram: bytes, source: IpAddress, peer: str) -> None:
        cause = about(self._framing.sender(datagram, source), cause)
        self.gateway.reject(cause, self._framing.excerpt(datagram), peer, code)

    def kernel_drops(self) -> int | None:
        return drops_of(self._socket) if self._socket else None

    def radio_at(self, address: str) -> str | None:
        try:
            return self._framing.radio_at(_source(address, 0)[0])
        except ValueError:
            return None

    @property
    def has_feeds(self) -> bool:
        return self.settings.framing != "lip"

    def reaches(self, radio: str, peer: str | None) -> bool:
        return self._framing.can_address(radio) and self._destination(radio, peer) is not None

    def _destination(self, radio: str, peer: str | None) -> HostPort | None:
        settings = self.settings
        if settings.peer:
            return settings.peer
        if peer:
            heard = HostPort.parse(peer)
            return HostPort(heard.host, settings.radio_port or heard.port)
        if address := self._framing.address_of(radio):
            return HostPort(str(address), settings.radio_port or settings.listen.port)
        return None

    async def send(self, message: Sds) -> None:
        await self._send(self._framing.pack(message), message)

    async def send_status(self, message: Status) -> None:
        await self._send(self._framing.pack_status(message), message)

    async def _send(self, datagram: bytes, message: Sds | Status) -> None:
        destination = self._destination(str(message.radio), message.peer)
        if self._socket is None or destination is None:
            raise PluginError("the link is closed, or has no address for the radio")
        try:
            address = await self._resolve(self._socket, destination)
            self._socket.sendto(datagram, address)
        except OSError as error:
            raise PluginError(f"sending to {destination} failed: {error.strerror}") from None

    @staticmethod
    async def _resolve(sock: socket.socket, destination: HostPort) -> Any:
        flags = socket.AI_V4MAPPED if sock.family == socket.AF_INET6 else 0
        options: dict[str, Any] = {"family": sock.family, "type": socket.SOCK_DGRAM}
        try:
            # An address needs no look-up, and so no thread.
            found = socket.getaddrinfo(*destination, flags=flags | socket.AI_NUMERICHOST, **options)
        except socket.gaierror:
            loop = asyncio.get_running_loop()
            found = await loop.getaddrinfo(*destination, flags=flags, **options)
        return found[0][4]
