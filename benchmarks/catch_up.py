"""`lipgate run` catches up on a TetraFlex log, while another link brings emergencies."""

import re
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figures import Figure, cpu_s
from benchmarks.traffic import arrivals, wait_for
from tests.support.brokers import Mosquitto
from tests.support.gateways import GatewayProcess, mqtt
from tests.support.mariadb import MariaDb, row
from tests.support.radios import Air, short
from tests.tetraflex.helpers import health, senders, udp_link, until_reading

ROWS, RADIOS, OUTAGE_S = 100_000, 2000, 3600
MOST_S, MOST_GROWTH_MB, MOST_WAIT_S = 60, 50, 1


def _memory_mb(gateway, field):
    status = Path(f"/proc/{gateway.process.pid}/status").read_text()
    return int(re.search(rf"{field}:\s+(\d+)", status)[1]) * 1024 / 1e6


def _rows():
    for number in range(ROWS):
        report = short([11 + number / ROWS / 10, 45])
        yield row(1 + number % RADIOS, report, ago_s=OUTAGE_S * (1 - number / ROWS))


def measure() -> Iterator[Figure]:
    with MariaDb() as server, Mosquitto() as broker, tempfile.TemporaryDirectory() as folder:
        log, (udp, address) = server.create(), udp_link()
        sections = {"links": [log.link(poll_s=1), udp], "outputs": mqtt(broker.url)}
        with (
            GatewayProcess(Path(folder), **sections) as gateway,
            Air(address) as air,
            arrivals(broker.port, "lip/radio/+/event/emergency") as alarms,
        ):
            until_reading(gateway).drain()
            idle_mb, waits = _memory_mb(gateway, "VmRSS"), []
            log.add(*_rows())
            started, cpu_before = time.perf_counter(), cpu_s(gateway.process.pid)
            while health(gateway)["received"] < ROWS:
                sent = time.perf_counter()
                air.send(100_000 + len(waits), status=0)
                wait_for(lambda: len(alarms), len(waits) + 1)
                waits.append(alarms[-1] - sent)
                time.sleep(0.2)
            gateway.settle(ROWS)
            taken_s, cpu = time.perf_counter() - started, cpu_s(gateway.process.pid) - cpu_before
            peak_mb = _memory_mb(gateway, "VmHWM")
            assert len(senders(gateway)) == ROWS
    result = f"{taken_s:.1f} s, with {cpu:.1f} s of the gateway's CPU"
    yield Figure(f"Catching up on {ROWS:,} rows", result, f"{MOST_S} s", taken_s < MOST_S)
    result, target = f"{idle_mb:.0f} MB, {peak_mb:.0f} MB", f"{MOST_GROWTH_MB} MB more at most"
    is_met = peak_mb - idle_mb < MOST_GROWTH_MB
    yield Figure("Catching up: memory before, and at its peak", result, target, is_met)
    median, worst = sorted(waits)[len(waits) // 2], max(waits)
    result = f"median {median * 1000:.0f} ms, worst {worst * 1000:.0f} ms of {len(waits)}"
    measure = "Catching up: an emergency on another link, to MQTT"
    yield Figure(measure, result, f"{MOST_WAIT_S} s", worst < MOST_WAIT_S)


if __name__ == "__main__":
    for figure in measure():
        print(figure, flush=True)
