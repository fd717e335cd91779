"""UDP to Mosquitto beside the rivals, and a burst at twice the rate that this reaches."""

import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from statistics import median

from tests.support.basics import ROOT, free_port
from tests.support.brokers import Mosquitto
from tests.support.gateways import GatewayProcess, mqtt

from .figures import Figure, cpu_s
from .traffic import arrivals, datagrams, send_as_taken, send_at_rate, wait_for

ROUNDS, REPORTS, BURST = 5, 20_000, 50_000


@contextmanager
def rival(*arguments):
    command = [sys.executable, "-m", "benchmarks.rivals", *map(str, arguments)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=ROOT, text=True, bufsize=1, **pipes) as process:
        try:
            process.stdout.readline()
            yield process
        finally:
            process.kill()


def timed(process, work):
    """Reports for each second of the process's CPU time, and of the clock's."""
    cpu, start = cpu_s(process.pid), time.perf_counter()
    work()
    return REPORTS / (cpu_s(process.pid) - cpu), REPORTS / (time.perf_counter() - start)


def measure():
    reports = datagrams(REPORTS)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = stack.enter_context(Mosquitto())
        gateway = stack.enter_context(GatewayProcess(folder, outputs=mqtt(broker.url)))
        plain_udp = ("127.0.0.1", free_port(socket.SOCK_DGRAM))
        plain = stack.enter_context(rival("plain", broker.port, plain_udp[1]))
        alone = stack.enter_context(rival("paho", broker.port))
        taken = stack.enter_context(arrivals(broker.port)).__len__

        def publish():
            total = taken() + REPORTS
            print(REPORTS, file=alone.stdin)
            wait_for(taken, total)

        contenders = [
            (gateway.process, lambda: send_as_taken(reports, gateway.udp, taken)),
            (plain, lambda: send_as_taken(reports, plain_udp, taken)),
            (alone, publish),
        ]
        # They take turns, so that a change in the machine's speed meets all of them.
        _, *rounds = [[timed(*each) for each in contenders] for _ in range(ROUNDS + 1)]
        ours, script, ceiling = (median(each[n][0] for each in rounds) for n in range(3))
        rate = median(each[0][1] for each in rounds)
        yield Figure("UDP to Mosquitto", f"{ours:.0f} a CPU second, {rate:.0f} a second")
        for name, other, least in (("a plain script", script, 1.5), ("paho alone", ceiling, 0.65)):
            result = f"{ours / other:.2f} times its {other:.0f} a CPU second"
            yield Figure(f"Beside {name}", result, f"at least {least}", ours / other >= least)
        yield burst(gateway, taken, 2 * rate)


def burst(gateway, taken, per_second):
    before = taken()
    sent = send_at_rate(datagrams(BURST), gateway.udp, per_second)
    with suppress(TimeoutError):
        wait_for(taken, before + BURST)
    lost = before + BURST - taken()
    name = f"A burst of {BURST} at {BURST / (sent[-1] - sent[0]):.0f} a second"
    return Figure(name, f"{lost} lost", "none lost", lost == 0)
