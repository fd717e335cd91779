import json
import random
import socket
import time

import pytest
from pydantic import ValidationError

from lipgate.plugin import HostPort
from lipgate.simulator.network import Network
from lipgate.simulator.pei import PeiFeed
from lipgate.simulator.radio import SimulatedRadio
from lipgate_plugins.links.pei.settings import PeiSettings
from tests.pei.bench import Cable, Running, expected_in, framed, health, link, recording, until_up
from tests.support.basics import ROOT, TIMEOUT_S, eventually, free_port, until_says
from tests.support.radios import short
from tests.support.virtual import holds, parked


@pytest.fixture
def path(tmp_path):
    return tmp_path / "radio"


def fleet(manners):
    radio = SimulatedRadio(1001, parked, now=time.time())
    return radio, PeiFeed(Network([radio]), manners=manners)


def until_down(gateway, cause):
    until_says(lambda: health(gateway)["error"], cause)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(("make", "count"), [("motorola", 63), ("sepura", 7)])
def test_the_sample_logs_give_their_positions(start, stack, shared, path, make, count, seed):
    log, rng = (shared / f"samples/pei-{make}.log").read_bytes(), random.Random(seed)
    expected = expected_in(shared, log)
    cable = stack.enter_context(Cable(path))
    gateway = start(links=link(path))
    until_up(gateway)
    while log:
        size = rng.randint(1, 40)
        cable.write(log[:size])
        log = log[size:]
        time.sleep(0.001)
    found = []
    with gateway.open("GET", "/v1/stream?after=0") as stream:
        while len(found) < count:
            if (line := stream.readline()).startswith(b"data: "):
                document = json.loads(line[6:])
                if document["type"] in ("Feature", "no_fix"):
                    found.append(document.get("report", document))
    assert len(expected) == count
    for feature, (radio, expect) in zip(found, expected, strict=True):
        place = feature["geometry"] and feature["geometry"]["coordinates"][:2]
        assert feature["properties"]["radio"] == radio
        assert place == (expect["coordinates"] and pytest.approx(expect["coordinates"], abs=1e-6))


@pytest.mark.parametrize("manners", ["motorola", "sepura"])
@pytest.mark.parametrize("line", ["pty", "tcp"])
def test_locate_subscribe_and_a_status(start, stack, path, manners, line):
    radio, feed = fleet(manners)
    listen = HostPort("127.0.0.1", free_port())
    run = feed.run_tcp(listen) if line == "tcp" else feed.run_pty(path, lambda _: None)
    running = stack.enter_context(Running(run))
    port = f"socket://{listen}" if line == "tcp" else path
    gateway = start(links=link(port, requests_per_second=50))
    until_up(gateway)
    answer = gateway.call("POST", "/v1/radios/1001/locate")
    assert answer.body["geometry"]["coordinates"][:2] == pytest.approx([11.25, 45], abs=1e-4)
    # Answers do not wait for a late result, even if it never comes.
    feed.donor.result_after_s = None
    made = gateway.call("POST", "/v1/subscriptions", {"radios": [1001], "every_s": 60})
    state = lambda: gateway.get(made.headers["Location"])["radios"][0]["state"]  # noqa: E731
    eventually(lambda: state() == "in_force", 3.9)
    assert holds(radio)["max_interval"] == 60
    running.loop.call_soon_threadsafe(feed.send_status, 1001, 0)
    eventually(lambda: gateway.get("/v1/radios/1001")["emergency"])
    assert health(gateway)["rejected"] == {}


def test_a_restarted_radio_is_routed_again(start, stack, path):
    _, feed = fleet("sepura")
    running = stack.enter_context(Running(feed.run_pty(path, lambda _: None)))
    gateway = start(links=link(path, probe_interval_s=0.1))
    until_up(gateway)
    running.loop.call_soon_threadsafe(feed.restart)

    def is_heard():
        running.loop.call_soon_threadsafe(feed.send_status, 1001, 0x8004)
        return health(gateway)["received"]

    eventually(is_heard)


def test_a_cable_pulled_in_mid_message_costs_only_that_message(start, path):
    gateway = start(links=link(path))
    until_down(gateway, "no such device")
    sending = []

    def answer(command):
        if b"CMGS" in command:
            sending.append(command)
        return b"" if sending else b"\r\nOK\r\n"

    with Cable(path, answer) as cable:
        until_up(gateway)
        call = gateway.begin("POST", "/v1/radios/1001/locate")
        eventually(lambda: sending)
        cable.write(framed(1001)[:-12])
    assert "was lost" in call.result().body["detail"]
    eventually(lambda: health(gateway)["error"])
    with Cable(path) as cable:
        until_up(gateway)
        cable.write(framed(1001)[-12:] + framed(1002))
        eventually(lambda: gateway.call("GET", "/v1/radios/1002").status == 200)
        assert health(gateway)["received"] == 1


def test_a_connection_cut_in_mid_message_comes_back(start, stack):
    listen = HostPort("127.0.0.1", free_port())
    with socket.create_server(listen) as server:
        server.settimeout(TIMEOUT_S)
        gateway = start(links=link(f"socket://{listen}"))
        with server.accept()[0] as connection:
            assert (health(gateway)["up"], health(gateway)["error"]) == (False, None)
            connection.sendall(framed(1002)[:-12])
    until_down(gateway, "refused")
    stack.enter_context(Running(fleet("motorola")[1].run_tcp(listen)))
    until_up(gateway)
    assert gateway.call("POST", "/v1/radios/1001/locate").status == 200
    assert health(gateway)["received"] == 1


def test_a_port_is_opened_exclusively_and_must_be_a_port(start, stack, path, tmp_path):
    stack.enter_context(Cable(path))
    (tmp_path / "file").touch()
    ports = {"one": path, "two": path, "file": tmp_path / "file"}
    gateway = start(links=[link(port, name=name)[0] for name, port in ports.items()])

    def causes():
        links = gateway.call("GET", "/readyz").body["links"].values()
        return " ".join(each["error"] or str(each["up"]) for each in links)

    eventually(lambda: all(text in causes() for text in ("True", "in use", "no serial port")))


def test_a_foreign_radio_is_heard_and_reached_by_its_tsi(start, stack, path):
    commands = []
    cable = stack.enter_context(Cable(path, recording(commands)))
    gateway = start(links=link(path), gateway={"mcc": 262, "mnc": 1})
    until_up(gateway)
    cable.write(framed().replace(b"1001,0", b"901999900001001,1"))
    eventually(lambda: gateway.call("GET", "/v1/radios/901-9999-1001").status == 200)
    call = gateway.begin("POST", "/v1/radios/901-9999-1001/locate")
    eventually(lambda: commands[-1].startswith("AT+CMGS=901999900001001,"))
    assert commands[-2] == "AT+CTSDS=12,1,0,0,0"
    cable.write(framed(1001, short(reason=32)).replace(b"1001,0", b"901999900001001,1"))
    assert call.result().status == 200


@pytest.mark.parametrize(
    ("port", "settings", "hint"),
    [
        ("localhost:4001", {}, "socket://HOST:PORT"),
        ("socket://localhost", {}, "write HOST:PORT"),
        ("socket://localhost:4001", {"baud_rate": 9600}, "in the port server"),
        ("radio", {"startup": ["atz"]}, "reboot"),
        ("radio", {"startup": ["AT\rATZ"]}, "one AT command"),
    ],
)
def test_mistaken_settings_are_explained(port, settings, hint):
    with pytest.raises(ValidationError, match=hint):
        PeiSettings(**link(port, **settings)[0])


def test_every_setting_is_documented():
    text = (ROOT / "docs/reference/pei.md").read_text()
    assert [key for key in PeiSettings.model_fields if f"`{key}`" not in text] == []
