"""A flood of made-up radio ids and of garbage, against `lipgate run` with its default limits."""

import random
import re
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figures import Figure
from tests.support.basics import TIMEOUT_S
from tests.support.gateways import GatewayProcess
from tests.support.radios import Air, long, sds, short, terminal

RADIOS, GARBAGE = 200_000, 100_000
FLAT_MB, LOG_KB = 10, 100

_FIRST_SSI = 100_000
# A report, one that wants an acknowledgement, a request about another radio, and a wrong protocol.
_MESSAGES = [short(), long(ack=True), sds("01 0001 0 11" + terminal(7)), "0300"]


def made_up(first, count, messages=_MESSAGES):
    for ssi in range(_FIRST_SSI + first, _FIRST_SSI + first + count):
        yield f'{{"from": {ssi}, "data": "{messages[ssi % len(messages)]}"}}'.encode()


def garbage(count, seed):
    """Noise, and noise in sound frames: as LIP, as other protocols, and as the sender."""
    chance = random.Random(seed)
    for number in range(count):
        noise = chance.randbytes(2000 if number % 101 == 0 else chance.randrange(1, 40))
        ssi = chance.randrange(8_000_000, 16_000_000)
        yield (
            noise,
            f'{{"from": {ssi}, "data": "0A{noise.hex()}"}}'.encode(),
            f'{{"from": {ssi}, "data": "{noise.hex()}"}}'.encode(),
            f'{{"from": "x{noise.hex()}", "data": "{_MESSAGES[0]}"}}'.encode(),
        )[number % 4]


def _unread(port):
    """Octets in the socket's buffer."""
    for line in Path("/proc/net/udp").read_text().splitlines():
        if (fields := line.split())[1] == f"0100007F:{port:04X}":
            return int(fields[4].partition(":")[2], 16)
    raise LookupError(f"nothing listens on port {port}")


def _until_read(gateway):
    deadline = time.monotonic() + TIMEOUT_S
    while _unread(gateway.udp[1]):
        assert time.monotonic() < deadline, "the gateway does not read"
        time.sleep(0.005)


def send(gateway, datagrams):
    """As fast as the gateway reads. Returns once all is committed or rejected."""
    # Few enough for the gateway's socket buffer, so that the kernel drops none.
    burst = min(int(Path("/proc/sys/net/core/rmem_max").read_text()) // 1024, 4000)
    with Air(gateway.udp) as air:
        for number, datagram in enumerate(datagrams, 1):
            air.send_raw(datagram)
            if number % burst == 0:
                _until_read(gateway)
            if number % 20_000 == 0:
                gateway.settle(0)
    _until_read(gateway)
    gateway.settle(0)


def total(metrics, start):
    """The sum of the series whose line starts so."""
    return round(sum(map(float, re.findall(rf"^{start}\S* (\S+)$", metrics, re.MULTILINE))))


def _resident_mb(gateway):
    status = Path(f"/proc/{gateway.process.pid}/status").read_text()
    return int(re.search(r"VmRSS:\s+(\d+)", status)[1]) * 1024 / 1e6


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder, GatewayProcess(Path(folder)) as gateway:
        yield Figure("Flood: resident memory at the start", f"{_resident_mb(gateway):.0f} MB")
        send(gateway, made_up(0, RADIOS, [short()]))
        full = _resident_mb(gateway)
        yield Figure(f"Flood: at the limit of {RADIOS:,} radios", f"{full:.0f} MB")
        for what, datagrams in (
            (f"{RADIOS:,} more made-up radios", made_up(RADIOS, RADIOS)),
            (f"{GARBAGE:,} datagrams of garbage", garbage(GARBAGE, seed=1)),
        ):
            send(gateway, datagrams)
            now = _resident_mb(gateway)
            target = f"within {FLAT_MB} MB of that at the limit"
            yield Figure(f"Flood: after {what}", f"{now:.0f} MB", target, now - full < FLAT_MB)
        metrics = gateway.get("/metrics").decode()
        held = total(metrics, "lipgate_radios")
        refused = total(metrics, 'lipgate_rejected_total{cause="too_many_radios"')
        dropped = total(metrics, "lipgate_kernel_drops_total")
        yield Figure(
            "Flood: radios held, messages refused at the limit, datagrams dropped by the kernel",
            f"{held:,}; {refused:,}; {dropped:,}",
            "the limit is met, and only emergencies pass it",
            RADIOS <= held <= RADIOS * 1.1 + 1 and refused >= RADIOS - dropped,
        )
        size_kb, lines = len(gateway.log.encode()) / 1000, gateway.log.count("\n")
        result = f"{size_kb:.0f} kB in {lines} lines"
        yield Figure("Flood: the log", result, f"under {LOG_KB} kB", size_kb < LOG_KB)


if __name__ == "__main__":
    for figure in measure():
        print(figure, flush=True)
