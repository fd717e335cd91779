"""`check`, `rejects` and `export`."""

import json

from tests.cli.checking import check
from tests.cli.running import on_a_terminal
from tests.support.basics import free_port
from tests.support.brokers import password_file
from tests.support.gateways import GatewayProcess, lipgate, mqtt
from tests.support.postgres import defaults
from tests.support.radios import THERE, long, short


def test_a_sound_configuration_passes_and_leaves_nothing(tmp_path, broker, subscribe):
    client = subscribe(broker.port, "#")
    own = mqtt(f"mqtt://127.0.0.1:{free_port()}", name="own", embedded=True)
    status, found = check(GatewayProcess(tmp_path, outputs=mqtt(broker.url) + own))
    assert (status, list(found)) == (
        0,
        ["database", "http", "link swmi", "output broker", "output own"],
    )
    assert [message.body for message in client.wait("#", 3)] == [b""] * 3
    latecomer = subscribe(broker.port, "#")
    latecomer.publish("end", {})
    assert (len(latecomer.wait("#")), list(tmp_path.glob("*.db*"))) == (1, [])


def test_each_fault_is_told_in_the_installers_terms(tmp_path, mosquitto):
    files = {"passwords": password_file(tmp_path, gateway="right")}
    locked = mosquitto("password_file {folder}/passwords", files=files)
    (tmp_path / "lip.db").write_text("not a database, but long enough to be read as one" * 9)
    (tmp_path / "radios.csv").write_text("radio\n1\n1\n")
    gateway = GatewayProcess(
        tmp_path,
        directory={"file": "radios.csv"},
        outputs=mqtt(locked.url, username="gateway", password="wrong")
        + mqtt(f"mqtt://127.0.0.1:{free_port()}", name="absent"),
    )
    gateway.document["links"] += [
        {"name": "donor", "type": "pei", "port": str(tmp_path / "ttyUSB9")},
        {"name": "core", "type": "brew", "url": f"http://127.0.0.1:{free_port()}"},
    ]
    status, found = check(gateway)
    failed = {part: text for part, (mark, text) in found.items() if mark == "FAIL"}
    assert (status, set(found) - set(failed)) == (1, {"http", "link swmi"})
    for part, cause in {
        "database": "not a database",
        "directory": "line 3",
        "link donor": "ttyUSB9",
        "link core": "connect",
        "output broker": "Not authorized",
        "output absent": "refused",
    }.items():
        assert cause in failed[part]


def test_rejects_are_listed_with_their_cause(gateway, air):
    air.send(1001, "0A4C")
    gateway.settle(1)
    [line] = lipgate("rejects", "--url", gateway.url).stdout.splitlines()
    assert (json.loads(line)["hex"], "bit 8" in json.loads(line)["cause"]) == ("0A4C", True)


def test_exported_traffic_replays_to_the_same_fleet(gateway, air, start):
    air.send(1001, short()[:21], bits=84)
    air.send(1002, long(THERE))
    air.send(1001, status=0)
    gateway.settle(3)
    gateway.call("DELETE", "/v1/radios/1001/emergency")
    exported = lipgate("export", "--url", gateway.url).stdout
    other = start(gateway={"database": defaults.database(gateway.folder, "other.db")})
    assert (
        lipgate("replay", "-", "--to", "{}:{}".format(*other.udp), input=exported).returncode == 0
    )
    other.settle(3)

    def raw(source, query=""):
        messages = source.get(f"/v1/journal{query}")["messages"]
        return [{k: v for k, v in each.items() if k != "received_at"} for each in messages]

    assert raw(other) == raw(gateway)
    assert [each.get("status") for each in raw(other, "?radio=1001")] == [None, 0]
    assert gateway.get("/v1/journal?after=1&limit=1")["next"] == 2


def test_a_person_is_told_that_nothing_was_rejected(gateway):
    assert "has rejected no message" in on_a_terminal("rejects", "--url", gateway.url)
    assert lipgate("rejects", "--url", gateway.url).stdout == ""
