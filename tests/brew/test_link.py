"""A real gateway, and a server that the test drives frame by frame."""

import asyncio
import random
import re
import ssl
import time
import tomllib
from unittest import mock

import pytest
import trustme
from aiohttp import WSMsgType
from pydantic import ValidationError

from lipgate_plugins.links.brew import BrewLink
from tests.brew.servers import HEADER, REPORT, Scripted, Simulated, brew, data, health, until_down
from tests.support.basics import ROOT, eventually, free_port
from tests.support.radios import HERE, short

REGISTER = bytes.fromhex("f001 29230000")
POSITION = data(f"5400 {short()}")
LOGIN = {"username": "9001", "password": "hunter2"}


@pytest.fixture
def serve(stack):
    return lambda *arguments, **options: stack.enter_context(Scripted(*arguments, **options))


@pytest.fixture
def server(serve):
    return serve()


@pytest.fixture
def gateway(server, start):
    gateway = start(links=brew(server.url))
    assert server.receive()[:6] == REGISTER
    return gateway


def settings(**keys):
    return BrewLink.Settings(**brew(**{"url": "http://127.0.0.1", **keys})[0])


def test_it_registers_affiliates_and_deregisters(server, start):
    gateway = start(links=brew(server.url.replace("http", "ws"), groups=[91]))
    register, affiliate = server.receive(), server.receive()
    assert (register[:6], len(register)) == (REGISTER, 18)
    assert int.from_bytes(register[6:14], "little") == pytest.approx(time.time(), abs=60)
    assert (affiliate[:6].hex(), affiliate[18:].hex()) == ("f00829230000", "5b000000")
    assert (server.requests[0].path, server.requests[0].headers["User-Agent"]) == (
        "/brew/",
        "lipgate",
    )
    gateway.stop()
    assert server.receive()[:6].hex() == "f00029230000"


def test_a_request_and_its_answer(gateway, server):
    call = gateway.begin("POST", "/v1/radios/1001/locate")
    header, request = server.receive(), server.receive()
    uuid = header[2:18].hex()
    assert header == bytes.fromhex(f"f10b {uuid} 29230000 e9030000" + "00" * 32)
    assert request[:18] + request[20:21] == bytes.fromhex(f"f201 {uuid} 0a")
    assert request[18:20] == bytes([len(request[20:]) * 8, 0])
    server.send(HEADER, data(f"5400 {short(reason=32)}"))
    assert server.receive() == REPORT
    assert call.result().body["geometry"]["coordinates"] == HERE


def test_status_0_is_an_emergency(gateway, server):
    server.send(HEADER, data("1000 0000"))
    assert server.receive() == REPORT
    eventually(lambda: getattr(gateway.core.fleet.get("1001"), "emergency_since", None))


def test_a_16_bit_lip_answer_is_no_status(gateway, server):
    server.send(HEADER, data("1000 0a6e"))
    state = eventually(lambda: gateway.core.fleet.get("1001"))
    assert (state.unit_status, gateway.get("/v1/events")["events"]) == (None, [])


def test_a_reject_is_logged_with_its_radio(gateway, server, caplog):
    server.send(HEADER, data("1800 0a0000"))
    eventually(lambda: "Link core rejected a message: radio 1001: " in caplog.text)


def test_a_missing_login_is_named_though_the_server_only_answers_404(stack, start):
    server = stack.enter_context(Simulated(freetetra=True, **LOGIN))
    until_down(start(links=brew(server.url)), "(HTTP 401): set username and password")


def test_a_server_without_logins_may_still_hand_out_a_path(stack, start):
    server = stack.enter_context(Simulated(freetetra=True))
    start(links=brew(server.url))
    eventually(lambda: server.hears(9001))


def test_unknown_messages_are_ignored_and_malformed_ones_listed(gateway, server):
    server.wait(server.socket.send_str("hello"))
    server.send(b"\xf4\x01{}", REPORT, HEADER[:20], HEADER, POSITION)
    assert server.receive() == REPORT
    [reject] = gateway.get("/v1/rejects")["rejects"]
    assert "ends before its addresses" in reject["cause"]


def test_arbitrary_frames_leave_the_connection_up(gateway, server):
    chance = random.Random(5)
    starts = [b"", HEADER, HEADER[:18], data(""), data("1000"), data("2000")]
    server.send(
        *(chance.choice(starts) + chance.randbytes(chance.randrange(13)) for _ in range(500))
    )
    server.send(HEADER, POSITION)
    eventually(lambda: getattr(gateway.core.fleet.get("1001"), "position", None))
    assert (len(server.requests), health(gateway)["up"]) == (1, True)
    assert "internal" not in health(gateway)["rejected"]


@pytest.mark.parametrize("last", [b"", bytes([0x82, len(POSITION)]) + POSITION[:25]])
def test_a_cut_between_header_and_data_or_in_mid_frame(gateway, server, last, caplog):
    server.send(HEADER)
    server.cut(last)
    assert server.receive()[:6] == REGISTER
    assert "is lost" in caplog.text
    server.send(HEADER, POSITION)
    assert server.receive() == REPORT
    assert [health(gateway)[key] for key in ("up", "received", "rejected")] == [True, 1, {}]


def test_a_peer_that_answers_no_ping_is_given_up(serve, start, caplog):
    server = serve(autoping=False)
    start(links=brew(server.url, ping_s=0.2))
    assert [server.receive()[:6], server.receive()[:6]] == [REGISTER, REGISTER]
    assert (WSMsgType.PING, b"") in server.others
    assert "has not answered for 0.6 s" in caplog.text
    server.wait(server.socket.ping(b"there?"))
    eventually(lambda: (WSMsgType.PONG, b"there?") in server.others)


def test_a_quiet_peer_that_answers_pings_is_kept(server, start):
    gateway = start(links=brew(server.url, ping_s=0.25))
    time.sleep(1.5)
    assert (len(server.requests), health(gateway)["up"]) == (1, True)


def test_no_server(start):
    gateway = start(links=brew(f"http://127.0.0.1:{free_port()}"))
    until_down(gateway, "Connection refused")
    assert re.fullmatch("cannot connect to .*: Connection refused", health(gateway)["error"])
    assert gateway.call("POST", "/v1/radios/1001/locate").status == 503


@pytest.mark.parametrize(
    ("answer", "login", "expected"),
    [
        ({"status": 404}, LOGIN, "not a Brew server"),
        ({"text": "<html>"}, LOGIN, "not a path"),
        ({"text": "/" + "a" * 3000}, LOGIN, "not a path"),
        ({"text": "<html>"}, {}, "not a Brew server"),
        ({"status": 401}, {}, "set username and password"),
        ({"status": 401, "headers": {"WWW-Authenticate": "Digest realm=a"}}, LOGIN, "challenge"),
        ({"status": 503}, LOGIN, "cannot connect"),
        ({"text": "/sesame"}, LOGIN, "HTTP 404"),
    ],
)
def test_causes_hold_no_secret(serve, start, caplog, answer, login, expected):
    server = serve({"/brew/": answer, "/sesame": {"status": 404}})
    until_down(start(links=brew(server.url, **login)), expected)
    assert expected in caplog.text
    assert not re.search("sesame|hunter2", caplog.text)


def test_another_kind_of_websocket(serve, start):
    until_down(start(links=brew(serve(protocols=()).url)), "subprotocol")


@pytest.mark.parametrize("way", ["http://", "//", "@", "/brew/", "/once"])
def test_nothing_leads_to_another_server(serve, start, way):
    other = serve()
    if way in ("/brew/", "/once"):
        redirect = {"status": 307, "headers": {"Location": other.url}}
        answers = {"/brew/": {"text": "/once"}, way: redirect}
    else:
        answers = {"/brew/": {"text": f"{way}127.0.0.1:{other.port}/once"}}
    until_down(start(links=brew(serve(answers).url, **LOGIN)), "not a Brew server")
    assert not other.requests


def test_tls(serve, start, tmp_path):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    server = serve({"/brew/": {"text": "/once\r\n"}}, tls=context)
    for url, expected in [(server.url, "certificate of"), (serve().url, "TLS handshake")]:
        gateway = start(links=brew(url.replace("http", "https")))
        until_down(gateway, expected)
        gateway.stop()
    start(links=brew(server.url.replace("http", "wss"), ca_file="ca.pem", **LOGIN))
    assert server.receive()[:6] == REGISTER


def test_a_check_does_not_register(server):
    async def check():
        changes = asyncio.Queue()
        context = mock.Mock(
            ssi=9001, protocols=(), set_health=lambda *health: changes.put_nowait(health)
        )
        link = BrewLink(settings(url=server.url), context)
        await link.check()
        assert [changes.get_nowait(), await changes.get()] == [(False,), (True,)]
        await link.stop()

    asyncio.run(check())
    time.sleep(0.1)
    assert server.frames.empty()


def test_it_reaches_only_ssis():
    link = BrewLink(settings(), mock.Mock(protocols=()))
    radios = ["1001", "262-1-1001", "ext-van"]
    assert [link.reaches(radio, None) for radio in radios] == [True, False, False]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"url": "127.0.0.1:3000"}, "write https"),
        ({"url": "http://a:b@127.0.0.1"}, "not in the URL"),
        ({"url": "http://127.0.0.1:0"}, "port 0"),
        ({"username": "a"}, "both"),
        ({"username": "a:b", "password": "c"}, "Digest"),
        ({"ca_file": "ca.pem"}, "needs a url"),
        ({"groups": [2**24]}, "16777215"),
    ],
)
def test_mistaken_settings(keys, expected):
    with pytest.raises(ValidationError, match=expected):
        settings(**keys)


def test_the_page_has_a_valid_example_and_every_setting():
    page = (ROOT / "docs/reference/brew.md").read_text()
    [example] = tomllib.loads(re.search("```toml(.*?)```", page, re.DOTALL)[1])["links"]
    assert str(BrewLink.Settings(**example).endpoint) == "https://brew.example.org/brew/"
    assert [key for key in BrewLink.Settings.model_fields if f"`{key}`" not in page] == []
