"""A simulated network's feed: radios behind one UDP socket, in the `json` framing."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Iterable
from typing import Any

import orjson

from lipgate.formats import read_hex
from lipgate.plugin import HostPort, PluginError

from .network import Network, Uplink
from .radio import SERVER, SimulatedRadio

log = logging.getLogger(__name__)

_TICK_S = 0.05
_WARN_EVERY_S = 10


class UdpFeed(asyncio.DatagramProtocol):
    """A datagram that names no sender counts as one from `server`."""

    def __init__(
        self,
        radios: Network | Iterable[SimulatedRadio],
        gateway: HostPort,
        *,
        clock: Callable[[], float] = time.time,
        server: int = SERVER,
    ) -> None:
        self.network = radios if isinstance(radios, Network) else Network(radios)
        self.sent = 0
        self._gateway = gateway
        self._clock = clock
        self._server = server
        self._transport: asyncio.DatagramTransport | None = None
        self._warned_at = -math.inf

    async def run(self, listen: HostPort | None = None) -> None:
        try:
            self._transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(
                lambda: self, local_addr=listen, remote_addr=self._gateway
            )
        except (OSError, ValueError) as error:
            source = f" from {listen}" if listen else ""
            raise PluginError(f"cannot send to {self._gateway}{source}: {error}") from None
        try:
            while True:
                self._send(self.network.advance(self._clock()))
                await asyncio.sleep(_TICK_S)
        finally:
            self._transport.close()

    def datagram_received(self, data: bytes, addr: Any) -> None:
        try:
            fields = orjson.loads(data)
            sender, to = int(fields.get("from") or self._server), int(fields["to"])
            content = read_hex(fields["data"])[0] if "data" in fields else int(fields["status"])
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            log.warning("The simulator cannot read a datagram: %s: %s", type(error).__name__, error)
            return
        now = self._clock()
        self.network.send_down(sender, to, content, now)
        self._send(self.network.deliver(now))

    def error_received(self, exc: Exception) -> None:
        if self._clock() - self._warned_at > _WARN_EVERY_S:
            self._warned_at = self._clock()
            log.warning("No gateway listens on %s: %s", self._gateway, exc)

    def _send(self, uplinks: list[Uplink]) -> None:
        assert self._transport
        for sender, to, data in uplinks:
            radio = self.network.radios.get(sender)
            if radio and to != self._server and to == radio.manners.destination:
                continue  # the radio's other server is not behind this feed
            fields: dict[str, object] = {"from": sender, "to": to}
            if isinstance(data, int):
                fields["status"] = data
            else:
                fields |= {"bits": len(data) * 8, "data": data.hex().upper()}
            self._transport.sendto(orjson.dumps(fields))
            self.sent += 1
