"""`radios` and `retire`, and the right that a dispatcher's token needs."""

import json
import re
import tomllib

import pytest

from tests.cli.running import documents, on_a_terminal, table
from tests.support.gateways import client, lipgate
from tests.support.radios import HERE, THERE, short


@pytest.fixture
def gateway(brigade, connect):
    gateway = brigade()
    air = connect(gateway)
    air.send(1001, short(HERE))
    air.send(1002, short(THERE))
    air.send(1001, status=0x8005)
    air.send(1002, status=0x8004)
    gateway.settle(4)
    return gateway


def ids(gateway, *options):
    return [each["radio"] for each in documents(gateway, "radios", *options)]


def test_radios_are_filtered(gateway):
    assert documents(gateway, "radios") == gateway.get("/v1/radios")["radios"]
    assert ids(gateway, "--status", "0x8004") == ["1002"]
    assert ids(gateway, "--status", "32773,0x8004") == ["1001", "1002"]
    assert ids(gateway, "--unheard", "--group", "fire") == ["1001", "1003"]
    assert ids(gateway, "--unheard", "--limit", 2) == ["1001", "1002"]
    assert ids(gateway, "--near", "-22,-11") == ["1002", "1001"]
    assert ids(gateway, "--near", "-22,-11", "--status", 32773) == ["1001"]


def test_the_table_has_statuses_and_unheard_radios(gateway):
    head, first, _, last = table(on_a_terminal("radios", "--unheard", "--url", gateway.url))
    assert head == ["Radio", "State", "Status", "Last heard", "Position"]
    assert first[:3] == ["1001 Engine 1", "online", "32773 Responding"]
    assert last == ["1003 Spare", "unheard", "never", "no position"]
    assert on_a_terminal("radios", "--status", 1, "--url", gateway.url) == "No radio matches.\n"


def test_the_nearest_have_a_distance_and_an_age(gateway):
    shown = on_a_terminal("radios", "--near", "11.25,45.1", "--limit", 1, "--url", gateway.url)
    head, row = table(shown)
    assert (head[-2:], row[0], row[-2]) == (["Distance", "Fix age"], "1001 Engine 1", "11.1 km")
    assert re.fullmatch(r"\d+ s", row[-1])


@pytest.mark.parametrize(
    ("command", "status", "cause"),
    [
        ("radios --near Berlin", 1, "LONGITUDE,LATITUDE"),
        ("radios --status free", 2, "0x8004"),
        ("retire 1001 ..", 2, "not an id"),
    ],
)
def test_a_failure_names_its_cause(gateway, command, status, cause):
    finished = lipgate(*command.split(), "--url", gateway.url)
    assert (finished.returncode, finished.stdout) == (status, "")
    assert cause in finished.stderr


def test_retire_goes_on_after_a_refusal(gateway, air):
    air.send(1004, status=0)
    gateway.settle(5)
    finished = lipgate("retire", 1004, 77, 1001, "--url", gateway.url)
    assert finished.returncode == 1
    assert json.loads(finished.stdout) == {"radio": "1001", "retired": True}
    refused = re.findall(r"lipgate: (\d+): .*\[(\w+)\]", finished.stderr)
    assert refused == [("1004", "in_emergency"), ("77", "unknown_radio")]
    assert on_a_terminal("retire", 1002, "--url", gateway.url) == "Retired 1002.\n"
    assert ids(gateway) == ["1004"]


def test_retire_keeps_to_the_clients_rate(start, connect):
    gateway = start(clients=[client("root", "admin", requests_per_second=5), client("x", "admin")])
    gateway.token = "x"
    air, radios = connect(gateway), range(1, 66)
    for radio in radios:
        air.send(radio, short())
    gateway.settle(len(radios))
    [line] = lipgate(
        "retire", *radios, "--token", "wrong", "--url", gateway.url
    ).stderr.splitlines()
    assert "[unauthenticated]" in line
    assert len(documents(gateway, "retire", *radios, "--token", "toor")) == len(radios)
    assert gateway.get("/v1/radios")["radios"] == []


def test_a_token_may_dispatch():
    [made] = tomllib.loads(lipgate("token", "desk", "--may", "read,dispatch").stdout)["clients"]
    assert made["may"] == ["read", "dispatch"]
