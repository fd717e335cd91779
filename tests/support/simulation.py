"""Simulated radios behind a real UDP socket, on a clock that a test can push forward."""

import asyncio
import threading
import time

from lipgate import lip
from lipgate.plugin import HostPort
from lipgate.simulator.network import Network
from lipgate.simulator.radio import Outgoing, SimulatedRadio
from lipgate.simulator.udp import UdpFeed

from .basics import TIMEOUT_S, eventually
from .radios import short
from .virtual import parked


class Simulation:
    def __init__(self, gateway):
        self._gateway = gateway
        self._ahead_s = 0
        self.network = Network([])
        self.heard = []
        """(sender, to, PDU) for each message of a radio."""
        self._feed = UdpFeed(self.network, HostPort(*gateway.udp), clock=self.now)
        self._loop = asyncio.new_event_loop()
        send = self._feed._send

        def record(uplinks):
            self.heard += [(u.sender, u.to, lip.decode_sds(u.data)) for u in uplinks]
            send(uplinks)

        self._feed._send = record

    def now(self):
        return time.time() + self._ahead_s

    def __enter__(self):
        self._task = self._loop.create_task(self._feed.run())
        ended = self._loop.create_task(asyncio.wait([self._task]))
        self._thread = threading.Thread(target=self._loop.run_until_complete, args=[ended])
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._task.cancel)
        self._thread.join(TIMEOUT_S)
        self._loop.close()

    def call(self, function):
        async def run():
            return function()

        return asyncio.run_coroutine_threadsafe(run(), self._loop).result(TIMEOUT_S)

    def radio(self, ssi, *programmed, track=parked, **options):
        """A radio that the gateway has heard once, and so can reach."""
        radio = SimulatedRadio(ssi, track, now=self.now(), programmed=programmed, **options)
        self.call(lambda: self.network.radios.update({ssi: radio}))
        self.introduce(ssi)
        return radio

    def introduce(self, ssi):
        self.send(ssi, lip.decode_sds(bytes.fromhex(short(elapsed=3))))
        eventually(lambda: self._gateway.core.fleet.get(str(ssi)))

    def send(self, ssi, pdu):
        self.call(lambda: self.network.send_up(ssi, [Outgoing(9001, pdu)], self.now()))

    def occur(self, radio, *event):
        def work():
            self.network.send_up(
                radio.ssi, radio.occur(event[0], self.now(), *event[1:]), self.now()
            )

        self.call(work)

    def skip(self, seconds):
        """Returns what the radios send because that time has passed."""

        def work():
            before = len(self.heard)
            self._ahead_s += seconds
            self._feed._send(self.network.advance(self.now()))
            return self.heard[before:]

        return self.call(work)
