"""How long a report takes to a subscriber, and an emergency that waits behind a backlog."""

import signal
import tempfile
import time
from pathlib import Path
from statistics import quantiles

from tests.support.basics import eventually
from tests.support.brokers import Mosquitto
from tests.support.gateways import GatewayProcess, mqtt
from tests.support.radios import Air, short

from .figures import Figure
from .traffic import RADIOS, arrivals, datagrams, send_as_taken, send_at_rate, wait_for

PER_SECOND, SECONDS, BACKLOG = 1000, 20, 100_000
EMERGENCY = 2


def measure():
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto() as broker,
        GatewayProcess(Path(folder), outputs=mqtt(broker.url)) as gateway,
    ):
        yield steady(gateway, broker)
        yield overtaking(gateway, broker)


def steady(gateway, broker):
    reports = datagrams(PER_SECOND * SECONDS)
    with arrivals(broker.port) as arrived:
        # A radio's first report costs double, since its state is published too.
        send_as_taken(reports[: len(RADIOS)], gateway.udp, arrived.__len__)
        arrived.clear()
        sent = send_at_rate(reports, gateway.udp, PER_SECOND)
        wait_for(arrived.__len__, len(reports))
    cuts = quantiles([(end - start) * 1e3 for start, end in zip(sent, arrived, strict=True)], n=100)
    result = f"median {cuts[49]:.1f} ms, p99 {cuts[98]:.1f} ms"
    return Figure(f"Latency at {PER_SECOND} a second", result, "p99 under 25 ms", cuts[98] < 25)


def overtaking(gateway, broker):
    def backlog():
        return gateway.get("/readyz")["outputs"]["broker"]["backlog"]

    broker.kill()
    send_as_taken(datagrams(BACKLOG), gateway.udp, backlog)
    with Air(gateway.udp) as air:
        air.send(1001, short(reason=EMERGENCY))
    eventually(lambda: backlog() > BACKLOG)
    # The gateway is held until the subscriber is there, or the event could pass unseen.
    gateway.process.send_signal(signal.SIGSTOP)
    returned = time.perf_counter()
    try:
        broker.start()
        with arrivals(broker.port, "lip/radio/1001/event/emergency") as arrived:
            gateway.process.send_signal(signal.SIGCONT)
            eventually(lambda: arrived)
    finally:
        gateway.process.send_signal(signal.SIGCONT)
    took_s = arrived[0] - returned
    name = f"An emergency behind {BACKLOG} reports"
    return Figure(name, f"{took_s:.2f} s after the broker's return", "within 1 s", took_s < 1)
