import itertools
import os
import socket
import time
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TIMEOUT_S = 15
# Ports below the kernel's own range, which it could give to another socket before the test binds.
_TURNS = itertools.count(os.getpid() * 7919)
# Workers that run side by side take turns, so that no two are offered the same port.
_WORKERS = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))
_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))


def free_port(kind=socket.SOCK_STREAM):
    while True:
        port = 10_000 + next(_TURNS) % (20_000 // _WORKERS) * _WORKERS + _WORKER
        with socket.socket(type=kind) as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port


def eventually(check, timeout_s=TIMEOUT_S, complaint=None):
    """The first true value of `check()`. `complaint()` words the failure."""
    deadline = time.monotonic() + timeout_s
    while not (value := check()):
        assert time.monotonic() < deadline, (
            complaint() if complaint else f"still {value!r} after {timeout_s} s"
        )
        time.sleep(0.02)
    return value


def until_says(read, text):
    """One error can follow another, so the first that a test sees proves nothing."""
    eventually(lambda: text in (read() or ""), complaint=lambda: f"no {text!r} in {read()!r}")


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
