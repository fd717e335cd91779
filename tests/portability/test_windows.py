"""The real commands, in processes whose system calls fail as on Windows; see `windows/`."""

import json
import os
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.brew.servers import HEADER, Scripted, brew, data
from tests.cli.running import running
from tests.outputs.tak import Inbox
from tests.pei.bench import Cable, framed, link
from tests.support.basics import TIMEOUT_S, eventually, free_port
from tests.support.gateways import GatewayProcess, lipgate, mqtt
from tests.support.radios import short

CTRL_BREAK = signal.SIGUSR1
NAME = "Łódź 1"


@pytest.fixture(autouse=True)
def windows(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).with_name("windows")), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONWARNDEFAULTENCODING", "1")


def succeed(*arguments, **options):
    finished = lipgate(*arguments, text=False, **options)
    assert finished.returncode == 0, finished.stderr.decode()
    return finished.stdout.decode()


def test_the_imitation_is_in_force():
    script = "import asyncio; asyncio.new_event_loop().add_reader(0, print)"
    errors = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert "NotImplementedError" in errors
    assert "Error in sitecustomize" not in errors


@pytest.mark.sqlite
def test_every_link_reaches_every_output(stack, spawn, connect, subscribe, receive, tmp_path):
    cable, core = stack.enter_context(Cable(tmp_path / "COM3")), stack.enter_context(Scripted())
    webhook, traccar, broker = receive(), receive(), free_port()
    tak = stack.enter_context(Inbox(socket.socket(type=socket.SOCK_DGRAM)))
    tak.socket.bind(("127.0.0.1", 0))
    udp = ("127.0.0.1", free_port(socket.SOCK_DGRAM))
    (tmp_path / "radios.csv").write_text(f"radio,name\n1003,{NAME}\n", "utf-8")
    gateway = spawn(
        directory={"file": "radios.csv"},
        links=[
            {"name": "swmi", "type": "udp", "listen": "{}:{}".format(*udp)},
            *link(tmp_path / "COM3"),
            *brew(core.url),
        ],
        outputs=[
            *mqtt(f"mqtt://127.0.0.1:{broker}", embedded=True),
            {"name": "hook", "type": "webhook", "url": webhook.url},
            {"name": "avl", "type": "osmand", "url": traccar.url},
            {"name": "tak", "type": "cot", "url": "udp://{}:{}".format(*tak.socket.getsockname())},
        ],
    )
    gateway.udp = udp
    air, client = connect(gateway), subscribe(broker, "lip/#", v5=False)
    eventually(lambda: all(x["up"] for x in gateway.call("GET", "/readyz").body["links"].values()))

    core.send(HEADER, data(f"5400 {short()}"))
    cable.write(framed(1002))
    air.send(1003, short())
    client.wait("lip/radio/+/position", 3)
    tak.wait("a-", 3)
    traccar.wait(3)
    eventually(lambda: sum(len(each.json["features"]) for each in webhook.accepted) == 3)

    # After a send, the next read of the socket fails.
    call = gateway.begin("POST", "/v1/radios/1003/locate", {"max_age_s": 0})
    assert air.receive()["to"] == 1003
    air.send_raw(bytes(9000))
    air.send(1003, short(reason=32))
    assert call.result().status == 200
    assert "longer than 8192" in gateway.get("/v1/rejects")["rejects"][0]["cause"]
    assert gateway.call("GET", "/console/main.js").headers.get_content_type() == "text/javascript"
    assert b"lipgate_" in gateway.get("/metrics")

    assert "1003" in succeed("radios", "--url", gateway.url)
    succeed("reload", "--url", gateway.url)
    succeed("backup", tmp_path / "copy.db", "--config", gateway.config)
    with closing(sqlite3.connect(tmp_path / "copy.db")) as copy:
        assert copy.execute("SELECT count(*) FROM radios").fetchone() == (3,)

    assert gateway.stop(CTRL_BREAK) == 0
    assert "FAIL" not in succeed("check", "--config", gateway.config)
    gateway.start()
    assert gateway.get("/v1/radios/1003")["name"] == NAME
    assert gateway.stop(signal.SIGINT) == 0
    assert "Traceback" not in gateway.log


@pytest.mark.sqlite
def test_more_connections_than_select_takes(stack, spawn, connect):
    gateway = spawn(limits={"connections": 700})
    for _ in range(6):
        for _ in range(100):
            stack.enter_context(socket.create_connection(("127.0.0.1", gateway.port)))
        gateway.get("/readyz")
    connect(gateway).send(1001, status=0)
    eventually(lambda: gateway.get("/v1/events?type=emergency")["events"])


@pytest.mark.postgresql
def test_a_node_of_a_cluster(spawn, connect, postgres_url):
    gateway = spawn(gateway={"database": postgres_url})
    connect(gateway).send(1001, short())
    eventually(lambda: gateway.call("GET", "/v1/radios/1001/position").status == 200)
    assert gateway.stop() == 0


def test_faults_are_named(stack, tmp_path):
    taken = stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
    nobody = f"127.0.0.1:{free_port()}"
    ports = {"a": tmp_path / "COM9", "b": "/dev/null", "c": f"socket://{nobody}"}
    gateway = GatewayProcess(
        tmp_path,
        http={"listen": f"127.0.0.1:{taken}"},
        links=[*(link(port, name=n)[0] for n, port in ports.items()), *brew(f"http://{nobody}")],
        outputs=[
            {"name": "hook", "type": "webhook", "url": f"http://{nobody}"},
            {"name": "tak", "type": "cot", "url": f"tcp://{nobody}"},
        ],
    )
    gateway.write_config()
    lines = lipgate("check", "--config", gateway.config).stdout.splitlines()
    found = dict(line[6:].split(": ", 1) for line in lines)
    assert "Address already in use" in found["http"]
    assert "no such device" in found["link a"]
    assert "in use by another program" in found["link b"]
    for part in ("link c", "link core", "output hook", "output tak"):
        assert "Connection refused" in found[part]

    assert "no gateway listens" in lipgate("replay", "-", "--to", nobody, input=short()).stderr
    assert "Windows has none; use --listen" in lipgate("simulate", "--as", "pei").stderr


def test_files_and_pipes_get_utf_8_and_plain_line_ends(tmp_path):
    path = tmp_path / NAME / "lipgate.toml"
    assert succeed("init", path).endswith(f"--config {path}\n")
    (tmp_path / "a.csv").write_text("radio,lat,lon,time\n1001,45,11,2026-07-01 12:00\n")
    converted = succeed(
        "convert", tmp_path / "a.csv", "--to", "csv", "--time-zone", "Europe/Berlin"
    )
    assert "2026-07-01T10:00:00" in converted


def test_a_text_is_not_taken_for_the_names_of_files(start, connect, tmp_path):
    gateway = start(air={"texts": True})
    air = connect(gateway)
    air.send(1001, short())
    gateway.settle(1)
    (tmp_path / "OK1").touch()
    lipgate("send", 1001, "OK?", "--timeout", 0.5, "--url", gateway.url, cwd=tmp_path)
    assert b"OK?" in bytes.fromhex(air.receive()["data"])


def test_ctrl_c_ends_a_command_that_only_waits(gateway, air):
    with running("watch", "--url", gateway.url) as watch:
        assert any("watching" in line for line in watch.stderr)
        air.send(1001, short())
        assert json.loads(watch.stdout.readline())["id"] == "1001"
        watch.send_signal(signal.SIGINT)
        assert watch.wait(5) == 0


def test_the_demo_runs_and_removes_its_files(monkeypatch, tmp_path):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    ports = ("--http-port", free_port(), "--mqtt-port", free_port())
    with running("demo", "--radios", 2, *ports, "--udp-port", free_port(socket.SOCK_DGRAM)) as demo:
        assert any(line.startswith("Ctrl-C") for line in demo.stdout), demo.stderr.read()
        demo.send_signal(signal.SIGINT)
        assert demo.wait(TIMEOUT_S) == 0, demo.stderr.read()
    assert list(tmp_path.iterdir()) == []
