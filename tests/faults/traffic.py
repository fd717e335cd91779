"""Radios that report without end, each waiting for one acknowledgement at a time."""

import json
import random
import threading
from collections import deque
from contextlib import suppress

from lipgate.plugin import Backoff
from tests.support.radios import Air, long

from .ledger import EMERGENCY, ROUTINE
from .notices import ELAPSED

RADIOS = [str(ssi) for ssi in range(1001, 1017)]
_ACKNOWLEDGEMENT = "0A5000"  # table 6.3
# On a busy machine, radios that never slowed down would keep every acknowledgement too late.
_WAIT = Backoff(0.5, 4)
_LONGEST_PAUSE_S = 0.15
_EMERGENCY_SHARE = 0.03
_MOVING_SHARE = 0.2


class Radio:
    def __init__(self, name, addresses, ledger):
        self._name, self._addresses, self._ledger = name, addresses, ledger
        self._sockets = deque([Air(addresses[0])])
        self._unanswered = 0

    def report(self, reason=ROUTINE, route=(0,)):
        """Whether it was acknowledged."""
        air, report = self._sockets[-1], self._ledger.issue(self._name, reason, route)
        air.socket.settimeout(_WAIT.pause_s(self._unanswered // 2))
        for node in route:
            air.gateway = self._addresses[node]
            air.send(self._name, long(report.place, reason, ack=True, elapsed=ELAPSED))
        with suppress(TimeoutError):
            # The subscriptions make the gateway send requests too, which these radios ignore.
            while (answer := json.loads(air.receive_raw()))["data"] != _ACKNOWLEDGEMENT:
                pass
            if str(answer["to"]) == self._name:
                self._ledger.acknowledge(report)
                self._unanswered = 0
                return True
        self._unanswered += 1
        # An acknowledgement names no report. A new port keeps a late one from matching the next.
        self._sockets.append(Air(air.gateway))
        if len(self._sockets) > 16:
            self._sockets.popleft().socket.close()
        return False

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for air in self._sockets:
            air.socket.close()


class Traffic:
    """A radio sends to one node or to all at once. It moves now and then, and if unanswered."""

    def __init__(self, addresses, ledger, seed):
        nodes = tuple(range(len(addresses)))
        self._routes = sorted({nodes, *((node,) for node in nodes)})
        self._stopping = threading.Event()
        self._threads = [
            threading.Thread(
                target=self._run,
                args=[Radio(name, addresses, ledger), random.Random(f"{seed}/{name}")],
                daemon=True,
            )
            for name in RADIOS
        ]

    def _run(self, radio, chance):
        route = chance.choice(self._routes)
        with radio:
            while not self._stopping.wait(chance.uniform(0, _LONGEST_PAUSE_S)):
                reason = EMERGENCY if chance.random() < _EMERGENCY_SHARE else ROUTINE
                if not radio.report(reason, route) or chance.random() < _MOVING_SHARE:
                    route = chance.choice(self._routes)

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
