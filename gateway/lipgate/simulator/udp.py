"""A simulated network's feed: radios behind one UDP socket, in the `json` framing."""

import asyncio
import logging
import time
from collections.abc import Iterable
from typing import Any

import orjson

from lipgate import lip
from lipgate.formats import read_hex
from lipgate.plugin import HostPort, PluginError

from .radio import SimulatedRadio

log = logging.getLogger(__name__)

_TICK_S = 0.05
_COMPLAIN_EVERY_S = 10


class UdpFeed(asyncio.DatagramProtocol):
    def __init__(self, radios: Iterable[SimulatedRadio], gateway: HostPort) -> None:
        self.radios = {radio.ssi: radio for radio in radios}
        self.sent = 0
        self._gateway = gateway
        self._transport: asyncio.DatagramTransport | None = None
        self._complained_at = 0.0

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
                now = time.time()
                for radio in self.radios.values():
                    self._send(radio, radio.tick(now))
                await asyncio.sleep(_TICK_S)
        finally:
            self._transport.close()

    def datagram_received(self, data: bytes, addr: Any) -> None:
        try:
            fields = orjson.loads(data)
            radio, pdu = self.radios.get(fields["to"]), lip.decode_sds(*read_hex(fields["data"]))
        except (ValueError, KeyError, TypeError) as error:
            log.warning("The simulator cannot read %r: %s", data[:200], error)
            return
        if radio:
            self._send(radio, radio.receive(pdu, time.time()))

    def error_received(self, exc: Exception) -> None:
        if time.time() - self._complained_at > _COMPLAIN_EVERY_S:
            self._complained_at = time.time()
            log.warning("No gateway listens on %s: %s", self._gateway, exc)

    def _send(self, radio: SimulatedRadio, pdus: list[lip.Pdu]) -> None:
        assert self._transport
        for pdu in pdus:
            data = lip.encode_sds(pdu)
            fields = {"from": radio.ssi, "bits": len(data) * 8, "data": data.hex().upper()}
            self._transport.sendto(orjson.dumps(fields))
            self.sent += 1
