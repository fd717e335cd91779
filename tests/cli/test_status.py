import json

from tests.cli.running import on_a_terminal, table
from tests.support.basics import eventually
from tests.support.gateways import client, lipgate
from tests.support.simulation import ServedSimulation


def test_a_link_without_a_network_is_shown_with_its_details(start, stack):
    simulation = stack.enter_context(ServedSimulation("pei"))
    gateway = start(links=[simulation.link])
    simulation.attach(gateway)
    simulation.call(lambda: simulation.feed.set_registration(0))
    eventually(lambda: gateway.call("GET", "/readyz").status == 503)
    rows = table(on_a_terminal("status", "--url", gateway.url, status=1))
    assert ["store", "up"] in rows
    cause = "the donor radio is searching for a network"
    details = "mode: trunked, registration: searching, signal_dbm: -73"
    assert ["link swmi", "down", f"{cause}; {details}"] in rows


def test_without_a_token_it_shows_only_readiness(start):
    gateway = start(clients=[client("desk")])
    done = lipgate("status", "--url", gateway.url)
    assert (done.returncode, json.loads(done.stdout)) == (1, {"ready": True})
    assert "--token" in done.stderr
