"""What a report costs a cluster: on the node that hears it, on the others, and on PostgreSQL."""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from tests.support.brokers import Mosquitto
from tests.support.gateways import GatewayProcess, mqtt
from tests.support.postgres import Postgres, ask

from .figures import Figure, cpu_s
from .traffic import datagrams, send_as_taken, wait_for

RADIOS, REPORTS = range(1001, 21_001), 60_000


def measure():
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server = stack.enter_context(Postgres(fsync=True))
        broker, url = stack.enter_context(Mosquitto()), server.create()

        def node(name, **sections):
            (folder / name).mkdir()
            settings = {"node": name, "database": url}
            return stack.enter_context(GatewayProcess(folder / name, gateway=settings, **sections))

        nodes = node("hears"), node("follows"), node("publishes", outputs=mqtt(broker.url))
        feed(nodes, datagrams(len(RADIOS), 1, RADIOS))
        yield from costs(nodes, server, url)
        nodes[2].stop()
        yield both_hearing(nodes[:2])


def taken_by(node):
    def taken():
        time.sleep(0.05)  # asking has its cost too
        health = node.get("/readyz")
        return health["links"]["swmi"]["received"] - health["store"]["pending"]

    return taken


def feed(nodes, reports):
    send_as_taken(reports, nodes[0].udp, taken_by(nodes[0]), step=1000)
    wait_for(lambda: -nodes[2].get("/readyz")["outputs"]["broker"]["backlog"], 0)


def costs(nodes, server, url):
    def used():
        pid = server.process.pid
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        [(log, size)] = ask(url, sizes)
        return [*(cpu_s(n.process.pid) for n in nodes), sum(map(cpu_s, children)), log, size]

    sizes = "SELECT pg_current_wal_lsn() - '0/0', pg_total_relation_size('lipgate.journal')"
    before = used()
    feed(nodes, datagrams(REPORTS, 2, RADIOS))
    *seconds, log, size = (float(b - a) / REPORTS for a, b in zip(before, used(), strict=True))
    places = "the node that hears it", "another node", "a node that publishes it", "PostgreSQL"
    for place, each_s in zip(places, seconds, strict=True):
        yield Figure(f"Cluster: a report's CPU time on {place}", f"{each_s * 1e6:.0f} µs")
    yield Figure("Cluster: a report's size", f"{size:.0f} bytes, and {log:.0f} in the log")


def both_hearing(nodes):
    def send(node, seed):
        send_as_taken(halves[seed], node.udp, taken_by(node), step=1000)

    halves, began = [datagrams(REPORTS // 2, seed, RADIOS) for seed in (3, 4)], time.monotonic()
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(send, nodes, (0, 1)))
    rate = REPORTS / (time.monotonic() - began)
    return Figure("Cluster: two nodes that both hear, without outputs", f"{rate:.0f} a second")
