"""`replay`, `simulate`, `demo`, and the clients of a gateway."""

import json
import re
import signal
import socket
import subprocess

import pytest

from tests.cli.running import on_a_terminal, running
from tests.support.basics import TIMEOUT_S, accepts, eventually, free_port
from tests.support.gateways import GatewayProcess, lipgate
from tests.support.radios import HERE, THERE, short


def link(gateway):
    return "{}:{}".format(*gateway.udp)


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-16", "\r")])
def test_replay_sends_what_it_can_and_names_the_rest(gateway, tmp_path, encoding, newline):
    lines = [
        short(),
        "not hex",
        short(THERE)[2:],
        json.dumps({"from": 7, "data": short()}),
        json.dumps({"sds": short()[:21], "bits": 84}),
        json.dumps({"from": 8, "status": 0}),
        "{",
        json.dumps({"from": "n/a", "data": short()}),
    ]
    (tmp_path / "capture").write_bytes(newline.join(lines).encode(encoding))
    finished = lipgate("replay", tmp_path / "capture", "--to", link(gateway))
    assert (finished.returncode, re.findall(r"line (\d)", finished.stderr)) == (1, ["2", "7", "8"])
    gateway.settle(5)
    assert {
        radio["radio"]: radio["position"] and radio["position"]["geometry"]["coordinates"]
        for radio in gateway.get("/v1/radios")["radios"]
    } == {"7": HERE, "8": None, "1001": HERE, "1002": THERE, "1003": HERE}


def test_replay_sends_a_flawed_report_as_it_is(gateway):
    finished = lipgate("replay", "-", "--to", link(gateway), input=f"{short()}00")
    assert (finished.returncode, "follow a short report" in finished.stderr) == (0, True)
    gateway.settle(1)
    assert gateway.get("/readyz")["links"]["swmi"]["salvaged"] == 1


def test_commands_say_when_no_gateway_is_there():
    nobody = f"127.0.0.1:{free_port(socket.SOCK_DGRAM)}"
    for finished in [
        lipgate("replay", "-", "--to", nobody, input=short()),
        lipgate("radios", "--url", f"127.0.0.1:{free_port()}"),
        lipgate("watch", "--url", f"127.0.0.1:{free_port()}"),
    ]:
        [line] = finished.stderr.splitlines()
        assert (finished.returncode, "no gateway" in line) == (1, True)


def test_the_client_commands_against_simulated_radios(gateway):
    with running("simulate", "--to", link(gateway), "--radios", 3, "--interval", 0.2):
        eventually(lambda: len(gateway.get("/v1/radios")["radios"]) == 3)
        listed = lipgate("radios", "--url", gateway.url).stdout.splitlines()
        assert [json.loads(line)["radio"] for line in listed] == ["1001", "1002", "1003"]
        located = json.loads(lipgate("locate", 1002, "--accuracy", 9, "--url", gateway.url).stdout)
        assert (located["id"], located["properties"]["reason"]) == ("1002", "immediate_request")
        assert re.search(
            r"1003 +online .* 52\.\d+N 13\.", on_a_terminal("radios", "--url", gateway.url)
        )
        inexact = on_a_terminal("locate", "1003", "--accuracy", "0.1", "--url", gateway.url)
        assert "does not meet: accuracy_m" in inexact
        assert "within 20 m" in on_a_terminal("locate", "1001", "--url", gateway.url)
    silent = lipgate("locate", 1001, "--timeout", 0.2, "--max-age", 0, "--url", gateway.url)
    assert (silent.returncode, "did not answer" in silent.stderr) == (1, True)


@pytest.mark.parametrize(
    ("options", "settings"),
    [
        ("pei --pty {line} --manners sepura", {"port": "{line}"}),
        ("pei --listen {at}", {"port": "socket://{at}"}),
        (
            "brew --listen {at} --username 9001 --password pw --freetetra",
            {"url": "http://{at}", "username": "9001", "password": "pw"},
        ),
    ],
)
def test_a_link_can_be_rehearsed_checked_and_run(start, tmp_path, options, settings):
    names = {"line": tmp_path / "line", "at": f"127.0.0.1:{free_port()}"}
    kind, *options = options.format(**names).split()
    settings = {key: value.format(**names) for key, value in settings.items()}
    links = [{"name": "air", "type": kind, **settings}]
    options += ["--habit", "1001=coarse"]
    with running("simulate", "--as", kind, *options, "--radios", 2, "--interval", 1) as radios:
        assert next(iter(settings.values())) in radios.stdout.readline()
        unstarted = GatewayProcess(tmp_path, links=links)
        unstarted.write_config()
        eventually(lambda: lipgate("check", "--config", unstarted.config).returncode == 0)
        gateway = start(links=links)
        eventually(lambda: len(gateway.get("/v1/radios")["radios"]) == 2)
        assert gateway.call("POST", "/v1/radios/1002/locate").body["properties"]["link"] == "air"
        assert gateway.get("/v1/radios/1001/position")["properties"]["accuracy_m"] == 200


def test_an_option_of_another_link_is_refused():
    assert "--pty does not go with --as udp" in lipgate("simulate", "--pty", "line").stderr


def test_watch_misses_nothing_over_a_restart(gateway, air):
    with running("watch", 1001, "--url", gateway.url) as watch:
        assert "watching" in watch.stderr.readline()
        air.send(1002, short())
        air.send(1001, short())
        assert json.loads(watch.stdout.readline())["properties"]["seq"] == 2
        gateway.restart()
        air.send(1001, status=0)
        assert json.loads(watch.stdout.readline())["type"] == "emergency"
        watch.send_signal(signal.SIGINT)
        assert watch.wait(TIMEOUT_S) == 0


def test_the_demo_runs_25_named_radios_and_stops_cleanly(subscribe):
    http, broker, udp = free_port(), free_port(), free_port(socket.SOCK_DGRAM)
    with running("demo", "--http-port", http, "--mqtt-port", broker, "--udp-port", udp) as demo:
        guide = "".join(iter(demo.stdout.readline, "Ctrl-C stops it, and nothing is kept.\n"))
        client = subscribe(broker, v5=False)
        eventually(lambda: len({m.topic for m in client.on("lip/radio/+/position")}) == 24)
        assert f"Console  http://127.0.0.1:{http}/" in guide
        assert re.search(r"1010 +Ladder 2 .*UTC-5", guide)
        assert client.ask("locate", {"radio": "1025"})["ok"]
        radios = client.ask("radios", {})["result"]["radios"]
        assert len({radio["name"] for radio in radios}) == 25
        assert [radio["name"] for radio in radios if not radio["position"]] == ["Foot patrol 1"]
        [suggestion] = re.findall(r"^ *(.*lipgate locate .*)", guide, re.MULTILINE)
        assert subprocess.run(suggestion, shell=True, capture_output=True).returncode == 0
        first, second, *_ = client.wait("lip/radio/1002/position", 2)
        assert first.body["geometry"] != second.body["geometry"]
        demo.send_signal(signal.SIGINT)
        assert (demo.wait(TIMEOUT_S), demo.stderr.read()) == (0, "")
    assert not accepts(http)
