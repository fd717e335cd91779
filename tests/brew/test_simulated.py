"""A real gateway, and the simulator as its Brew server."""

import asyncio
import time
import urllib.error
import urllib.request

import aiohttp
import pytest

from lipgate import lip
from lipgate.simulator.radio import Outgoing, SimulatedRadio
from tests.brew.servers import Simulated, brew, health, until_down
from tests.support.basics import eventually
from tests.support.radios import HERE, short
from tests.support.virtual import holds, parked

LOGIN = {"username": "9001", "password": "hunter2"}


@pytest.fixture
def serve(stack):
    return lambda **options: stack.enter_context(Simulated(**options))


def report(server, ssi, to):
    outgoing = [Outgoing(to, lip.decode_sds(bytes.fromhex(short())))]
    server.call(lambda: server.network.send_up(ssi, outgoing, server.now()))


@pytest.mark.parametrize(("freetetra", "login"), [(False, LOGIN), (True, LOGIN), (False, {})])
def test_locate_and_a_subscription(serve, start, freetetra, login):
    server = serve(freetetra=freetetra, **login)
    radio = SimulatedRadio(1001, parked, now=server.now())
    server.call(lambda: server.network.radios.update({1001: radio}))
    gateway = start(links=brew(server.url, **login))
    eventually(lambda: health(gateway)["up"])
    assert gateway.call("POST", "/v1/radios/1001/locate").body["geometry"]["coordinates"] == HERE
    # This request is 16 bits long.
    assert gateway.call("GET", "/v1/radios/1001/parameters").status == 200

    wish = {"radios": [1001], "every_s": 60}
    created = gateway.call("POST", "/v1/subscriptions", wish)
    assert created.status == 201, created.body
    eventually(lambda: server.call(lambda: holds(radio)) == {"max_interval": 60})
    eventually(lambda: gateway.get(created.headers["Location"])["radios"][0]["in_force"])
    with gateway.open("GET", f"/v1/stream?subscription={created.body['id']}") as stream:
        server.ahead_s += 61
        assert any(b'"reason":"max_interval"' in line for line in stream)
    assert health(gateway)["rejected"] == {}


def test_only_registered_addresses_and_affiliated_groups_are_served(serve, start):
    server = serve()
    gateway = start(links=brew(server.url, groups=[91]))
    eventually(lambda: server.hears(91))
    for ssi, to in [(1, 9002), (2, 92), (3, 91), (4, 9001)]:
        report(server, ssi, to)
    gateway.settle(2)
    assert [each["radio"] for each in gateway.get("/v1/radios")["radios"]] == ["3", "4"]


@pytest.mark.parametrize("wrong", [{"password": "hunter3"}, {"username": "9002"}])
def test_a_refused_login_is_not_retried_soon(serve, start, caplog, wrong):
    caplog.set_level("DEBUG")
    server = serve(**LOGIN)
    gateway = start(links=brew(server.url, **LOGIN | wrong, login_retry_s=2))
    until_down(gateway, "login refused")
    refused_at = time.monotonic()
    server.feed._digest = None
    eventually(lambda: server.hears(9001))
    assert time.monotonic() - refused_at > 1
    assert "hunter" not in caplog.text


def test_the_link_logs_in_again_at_a_restarted_server(serve, start):
    server = serve(**LOGIN)
    gateway = start(links=brew(server.url, **LOGIN))
    eventually(lambda: server.hears(9001))
    server.__exit__()
    eventually(lambda: not health(gateway)["up"])
    server.__enter__()
    eventually(lambda: server.hears(9001))
    report(server, 1001, 9001)
    gateway.settle(1)


def test_another_digest_client_logs_in_and_nothing_works_twice(serve):
    server = serve(**LOGIN)
    handler = urllib.request.HTTPDigestAuthHandler()
    handler.add_password("brew", server.url, *LOGIN.values())
    request = urllib.request.Request(f"{server.url}/brew/")
    direct = urllib.request.ProxyHandler({})
    with urllib.request.build_opener(direct, handler).open(request) as answer:
        path = answer.read().decode()
    assert request.has_header("Authorization")
    with pytest.raises(urllib.error.HTTPError, match="401"):
        urllib.request.build_opener(direct).open(request)

    async def enter(path):
        async with aiohttp.ClientSession(server.url) as session:
            try:
                async with session.ws_connect(path, protocols=["brew"]) as socket:
                    return socket.protocol
            except aiohttp.WSServerHandshakeError as error:
                return error.status

    assert [asyncio.run(enter(each)) for each in (path, path, "/brew/")] == ["brew", 404, 401]
