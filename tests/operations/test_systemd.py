import os
import re
import socket
import uuid
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from lipgate.cli.notify import Notifier
from tests.operations.tools import DEPLOY, tool
from tests.support.basics import TIMEOUT_S, eventually
from tests.support.gateways import LIPGATE, client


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


def values(file, key):
    return re.findall(rf"^{key}=(.*)", (DEPLOY / "systemd" / file).read_text(), re.MULTILINE)


@pytest.mark.parametrize("has_serial", [False, True])
def test_the_unit_is_valid_and_hardened(tmp_path, has_serial):
    unit = tmp_path / "lipgate.service"
    text = (DEPLOY / "systemd" / unit.name).read_text()
    if has_serial:
        text += (DEPLOY / "systemd/serial.conf").read_text()
    unit.write_text(text.replace("ExecStart=lipgate", f"ExecStart={LIPGATE}"))
    assert unit.name not in tool("systemd-analyze", "verify", unit)
    tool("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def test_serial_devices_are_allowed_by_class():
    classes = [f"char-{name} rw" for name in ("ttyUSB", "ttyACM", "ttyS")]
    assert values("serial.conf", "DeviceAllow") == classes
    assert values("serial.conf", "PrivateDevices") == ["no"]


def test_the_units_reload_command_reloads(spawn):
    gateway = spawn(clients=[client("old", "read")])
    gateway.document["clients"] = [client("new", "read")]
    gateway.write_config()
    [command] = values("lipgate.service", "ExecReload")
    tool("sh", "-c", command, env=os.environ | {"MAINPID": str(gateway.process.pid)})
    eventually(lambda: gateway.call("GET", "/v1/radios", token="wen").status == 200)


def test_libpq_looks_for_certificates_in_the_state_directory(tmp_path, monkeypatch):
    [setting], [state] = (values("lipgate.service", k) for k in ("Environment", "StateDirectory"))
    monkeypatch.setenv(*setting.replace("%S", str(tmp_path)).split("="))
    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor() as pool:
        server.settimeout(TIMEOUT_S)
        url = f"postgresql://127.0.0.1:{server.getsockname()[1]}/?sslmode=verify-full"
        attempt = pool.submit(psycopg.connect, url, gssencmode="disable", connect_timeout=5)
        with server.accept()[0] as connection:
            connection.recv(8)
            connection.sendall(b"S")  # PostgreSQL's yes to TLS
            assert f"{tmp_path / state}/.postgresql/root.crt" in str(attempt.exception())
