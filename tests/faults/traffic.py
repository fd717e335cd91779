"""Radios that report without end, each waiting for one acknowledgement at a time."""

import json
import random
import threading
from collections import deque
from contextlib import suppress

from tests.support.radios import Air, long

from .ledger import EMERGENCY, ROUTINE

RADIOS = [str(ssi) for ssi in range(1001, 1017)]
_ACKNOWLEDGEMENT = "0A5000"  # table 6.3
_WAIT_S = 0.5
_LONGEST_PAUSE_S = 0.15
_EMERGENCY_SHARE = 0.03


class Radio:
    def __init__(self, name, address, ledger):
        self._name, self._address, self._ledger = name, address, ledger
        self._sockets = deque([Air(address)])

    def report(self, reason=ROUTINE):
        """Whether it was acknowledged."""
        air, report = self._sockets[-1], self._ledger.issue(self._name, reason)
        air.socket.settimeout(_WAIT_S)
        air.send(self._name, long(report.place, reason, ack=True))
        with suppress(TimeoutError):
            answer = json.loads(air.receive_raw())
            if (str(answer["to"]), answer["data"]) == (self._name, _ACKNOWLEDGEMENT):
                self._ledger.acknowledge(report)
                return True
        # An acknowledgement names no report. On a new port, a late one cannot pass for the next's.
        self._sockets.append(Air(self._address))
        if len(self._sockets) > 16:
            self._sockets.popleft().socket.close()
        return False

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for air in self._sockets:
            air.socket.close()


class Traffic:
    def __init__(self, address, ledger, seed):
        self._stopping = threading.Event()
        self._threads = [
            threading.Thread(
                target=self._run,
                args=[Radio(name, address, ledger), random.Random(f"{seed}/{name}")],
                daemon=True,
            )
            for name in RADIOS
        ]

    def _run(self, radio, chance):
        with radio:
            while not self._stopping.wait(chance.uniform(0, _LONGEST_PAUSE_S)):
                radio.report(EMERGENCY if chance.random() < _EMERGENCY_SHARE else ROUTINE)

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        self._stopping.set()
        for thread in self._threads:
            thread.join()
