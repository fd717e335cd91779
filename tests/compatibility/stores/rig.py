"""A gateway process with its radios, its receiver and its broker, on a clock that is set."""

import copy
import errno
import socket
import time
from contextlib import ExitStack

from tests.support.basics import ROOT, eventually, free_port
from tests.support.brokers import Mosquitto, Subscriber
from tests.support.gateways import GatewayProcess
from tests.support.receivers import Receiver

from .radios import Radios

# A store holds the addresses of receivers and radios, so this port can never change. It lies
# between the ports of `free_port` and those that the kernel gives out.
PORT = 31259
URL = f"http://127.0.0.1:{PORT}"
# Positions and states are left out, since they are published again on each connection.
TOPICS = ["lip/radio/+/event/+", "lip/subscription/#"]


def _bind_receiver():
    try:
        return Receiver(port=PORT)
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise
        return None


class Rig(ExitStack):
    """`settings` are a configuration without the database and the addresses that may change."""

    def __init__(self, folder, settings, database):
        super().__init__()
        self._folder, self._settings, self._database = folder, settings, database
        self._clock = folder / "clock"

    def start(self, now_s):
        # The port is also a lock: a parallel run waits here until this one's gateway has stopped.
        receiver = eventually(_bind_receiver, 90, lambda: f"port {PORT} stays in use")
        self.receiver = self.enter_context(receiver)
        self.broker = self.enter_context(Mosquitto())
        self.subscriber = self.enter_context(Subscriber(self.broker.port, TOPICS))
        self.gateway = self._configure()
        self.radios = self.enter_context(Radios(self.gateway.udp, ("127.0.0.1", PORT)))
        self.set_clock(now_s)
        self.enter_context(self.gateway)

    def _configure(self):
        inside = {"PYTHONPATH": str(ROOT / "tests/faults/inside"), "FAULTS_CLOCK": str(self._clock)}
        sections = copy.deepcopy(self._settings)
        sections["gateway"]["database"] = self._database
        gateway = GatewayProcess(self._folder, environment=inside, **sections)
        gateway.token = "toor"
        self.links = {}
        for link in sections["links"]:
            self.links[link["name"]] = ("127.0.0.1", free_port(socket.SOCK_DGRAM))
            link["listen"] = "{}:{}".format(*self.links[link["name"]])
        gateway.udp = self.links["swmi"]
        for output in sections["outputs"]:
            if output["type"] == "mqtt":
                output["url"] = self.broker.url
        return gateway

    def set_clock(self, now_s):
        """Call it only while the gateway is stopped."""
        self._shift_s = round(now_s - time.time())
        self._clock.write_bytes(self._shift_s.to_bytes(8, signed=True))

    def now_s(self):
        return time.time() + self._shift_s
