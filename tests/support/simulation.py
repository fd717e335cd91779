"""Simulated radios behind a real link, on a clock that a test can push forward."""

import asyncio
import threading
import time

from lipgate import lip
from lipgate.plugin import HostPort
from lipgate.simulator.brew import BrewFeed
from lipgate.simulator.network import Network
from lipgate.simulator.pei import PeiFeed
from lipgate.simulator.radio import Outgoing, SimulatedRadio
from lipgate.simulator.udp import UdpFeed

from .basics import TIMEOUT_S, accepts, eventually, free_port
from .radios import short
from .virtual import parked

LINKS = ["udp", "pei", "brew"]


class Simulation:
    """Radios behind a UDP feed."""

    def __init__(self, gateway):
        self.gateway = gateway
        self._ahead_s = 0
        self.network = Network([])
        self.heard = []
        """(sender, to, PDU) for each LIP message of a radio."""
        self._loop = asyncio.new_event_loop()
        deliver = self.network.deliver

        def record(now):
            uplinks = deliver(now)
            for sender, to, data in uplinks:
                if isinstance(data, bytes) and data[0] == lip.PROTOCOL_ID:
                    self.heard.append((sender, to, lip.decode_sds(data)))
            return uplinks

        self.network.deliver = record

    def _run_feed(self):
        self.feed = UdpFeed(self.network, HostPort(*self.gateway.udp), clock=self.now)
        self._pass_on = self.feed._send
        return self.feed.run()

    def now(self):
        return time.time() + self._ahead_s

    def __enter__(self):
        self._task = self._loop.create_task(self._run_feed())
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
        eventually(lambda: self.gateway.core.fleet.get(str(ssi)))

    def send(self, ssi, pdu):
        self.call(lambda: self.network.send_up(ssi, [Outgoing(9001, pdu)], self.now()))

    def act(self, radio, action, *arguments, **options):
        """Calls a method of a radio, such as `send_text`, and sends what it returns."""

        def work():
            outgoing = getattr(radio, action)(*arguments, now=self.now(), **options)
            self.network.send_up(radio.ssi, outgoing, self.now())

        self.call(work)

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
            self._pass_on(self.network.advance(self.now()))
            return self.heard[before:]

        return self.call(work)


class ServedSimulation(Simulation):
    """Radios behind a donor radio or a Brew server. Start it before its gateway."""

    def __init__(self, kind):
        super().__init__(None)
        self._kind = kind
        self._listen = HostPort("127.0.0.1", free_port())
        where = {"pei": ("port", "socket"), "brew": ("url", "http")}
        key, scheme = where[kind]
        self.link = {
            "name": "swmi",
            "type": kind,
            key: f"{scheme}://{self._listen}",
            "requests_per_second": 500,
        }

    def _run_feed(self):
        if self._kind == "pei":
            self.feed = PeiFeed(self.network, clock=self.now)
            self._pass_on = self.feed._hear
            return self.feed.run_tcp(self._listen)
        self.feed = BrewFeed(self.network, clock=self.now)
        self._pass_on = self.feed._deliver
        return self.feed.run(self._listen)

    def __enter__(self):
        super().__enter__()
        eventually(lambda: accepts(self._listen.port))
        return self

    def attach(self, gateway):
        """Waits until the gateway's link works."""
        self.gateway = gateway
        eventually(lambda: gateway.call("GET", "/readyz").body["links"]["swmi"]["up"])
        if self._kind == "brew":
            eventually(lambda: self.call(lambda: self.feed.hears(9001)))
