import os
import socket
import uuid

import pytest

from lipgate.cli.notify import Notifier
from tests.operations.tools import DEPLOY, tool
from tests.support.basics import TIMEOUT_S
from tests.support.gateways import LIPGATE


@pytest.fixture
def manager():
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
        sock.settimeout(TIMEOUT_S)
        yield sock


def test_the_service_says_ready_then_alive_then_stopping(spawn, manager):
    name = uuid.uuid4().hex
    manager.bind(f"\0{name}")
    gateway = spawn(environment={"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "900000"})
    assert manager.recv(100) == b"READY=1"
    assert gateway.get("/readyz")["ready"]
    assert [manager.recv(100), manager.recv(100)] == [b"WATCHDOG=1"] * 2
    gateway.process.terminate()
    assert set(iter(lambda: manager.recv(100), b"STOPPING=1")) <= {b"WATCHDOG=1"}
    assert gateway.process.wait(TIMEOUT_S) == 0


@pytest.mark.parametrize(
    "watchdog",
    [{}, {"WATCHDOG_USEC": "soon"}, {"WATCHDOG_USEC": "1", "WATCHDOG_PID": str(os.getpid() + 1)}],
)
def test_a_watchdog_that_is_not_ours_is_not_fed(tmp_path, monkeypatch, manager, watchdog):
    monkeypatch.chdir(tmp_path)  # a socket's path must be short
    manager.bind("notify")
    notifier = Notifier({"NOTIFY_SOCKET": "notify", **watchdog})
    with pytest.raises(StopIteration):
        notifier.feed_watchdog().send(None)
    notifier.send("READY=1")
    assert manager.recv(100) == b"READY=1"


def test_an_absent_manager_is_mentioned_once(tmp_path, caplog):
    notifier = Notifier({"NOTIFY_SOCKET": str(tmp_path / "absent")})
    notifier.send("READY=1")
    notifier.send("WATCHDOG=1")
    assert len(caplog.records) == 1


def test_the_unit_is_valid_and_hardened(tmp_path):
    unit = tmp_path / "lipgate.service"
    text = (DEPLOY / "systemd" / unit.name).read_text()
    unit.write_text(text.replace("ExecStart=lipgate", f"ExecStart={LIPGATE}"))
    assert unit.name not in tool("systemd-analyze", "verify", unit)
    tool("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)
