"""The rig with two nodes, each of which reaches a real PostgreSQL through a relay of its own."""

import time
import zlib
from collections import defaultdict

from tests.support.postgres import Postgres
from tests.support.relay import Relay

from .rig import Rig
from .traffic import RADIOS

_SHARDS = 2
_LEASES = ["lead", "output broker#1/2", "output broker#2/2", "output plugin", "output webhook"]


def health(node):
    assert node.process.poll() is None, f"a node has ended by itself: {node.log[-1000:]}"
    return node.call("GET", "/readyz").body


def holds(node):
    return health(node)["nodes"][0]["holds"]


def _feeds():
    """The receiver and the radios of each output or shard."""
    shards = defaultdict(list)
    for radio in RADIOS:
        shards[zlib.crc32(radio.encode()) % _SHARDS].append(radio)
    return [("webhook", RADIOS), ("plugin", RADIOS), *(("broker", s) for s in shards.values())]


class ClusterRig(Rig):
    is_cluster = True

    def __init__(self, folder, seed):
        super().__init__(folder, seed)
        self.takeovers_s, self.recoveries_s = defaultdict(list), defaultdict(list)

    def _start_gateways(self, stack):
        self.postgres = stack.enter_context(Postgres())
        database = self.postgres.create().rpartition("/")[2]
        self.nodes = [self._start_node(stack, name, database) for name in "ab"]
        self.await_healthy()
        return self.nodes

    def _start_node(self, stack, name, database):
        (folder := self.folder / name).mkdir()
        # One file for both, so that it shows the order of their deliveries.
        (folder / "delivered").symlink_to(self.folder / "delivered")
        relay = stack.enter_context(Relay(self.postgres.port))
        url = self.postgres.url(database, relay.port)
        node = self._launch(stack, folder, _SHARDS, node=name, database=url)
        node.relay = relay
        return node

    def failover_pairs(self):
        """(victim, survivor) for each node. The leader is first, so each fails while it leads."""
        first, second = sorted(self.nodes, key=lambda node: "lead" not in holds(node))
        return [(first, second), (second, first)]

    def await_healthy(self):
        """Wait until both nodes are ready, each lease has one owner, and each node has a shard."""

        def is_healthy():
            held = [holds(node) for node in self.nodes]
            is_balanced = all(any("#" in lease for lease in each) for each in held)
            is_ready = all(health(node)["ready"] for node in self.nodes)
            return is_ready and is_balanced and sorted(held[0] + held[1]) == _LEASES

        self.wait(is_healthy, lambda: f"not healthy: {list(map(health, self.nodes))}")
        for node in self.nodes:
            assert "Traceback" not in node.log, node.log[node.log.index("Traceback") :][:3000]

    def await_deliveries(self):
        """Wait until each output and shard has delivered a report sent after this call."""
        ledger, first = self.ledger, len(self.ledger.sent)

        def idle():
            self._read_plugin()
            return [
                name
                for name, radios in _feeds()
                if all(ledger.latest(name, radio) < first for radio in radios)
            ]

        self.wait(lambda: not idle(), lambda: f"nothing is delivered to {idle()}")

    def await_takeover(self, survivor, fault, began):
        """The other node is out of action by now, so whatever is delivered is the survivor's."""
        self.await_deliveries()
        self.wait(lambda: holds(survivor) == _LEASES, lambda: f"it holds only {holds(survivor)}")
        self.takeovers_s[fault].append(time.monotonic() - began)
        self.await_acknowledgements()
        self.settle()

    def await_recovery(self, fault):
        began = time.monotonic()
        self.await_deliveries()
        self.recoveries_s[fault].append(time.monotonic() - began)
        self.await_healthy()

    def await_silence(self):
        """Neither node is ready, and neither acknowledges what is sent from then on."""

        def is_out(node):
            return not health(node)["ready"] and not holds(node)

        self.wait(lambda: all(map(is_out, self.nodes)), lambda: "a node goes on without a database")
        ledger, first = self.ledger, len(self.ledger.sent)
        self.wait(lambda: len(ledger.sent) > first + 2 * len(RADIOS), lambda: "nothing is sent")
        assert all(each.number < first for each in ledger.acknowledged), "acknowledged, not stored"
