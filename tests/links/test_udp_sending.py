"""What each UDP framing can send, and where it sends for a radio that was never heard."""

import asyncio
from types import SimpleNamespace

import pytest

from lipgate.model import radio_id
from lipgate.plugin import PluginError, Sds, Status
from lipgate_plugins.links.udp import UdpLink
from lipgate_plugins.links.udp.settings import UdpSettings
from tests.control_room.helpers import directory
from tests.support.radios import Air, short

FIELDS = {"source": {"offset": 0, "width": 2}, "destination": {"offset": 2, "width": 2}}
HEADER = {"framing": "header", "header": {"size": 4, **FIELDS}}
TEXT = Sds("1001", bytes.fromhex("820408014869"), 48)
STATUS = Status("1001", 0x80F7)


def sent(message, **settings):
    """The datagram that reaches the link's peer."""

    async def send(peer):
        given = UdpSettings(name="a", type="udp", listen="127.0.0.1:1", peer=peer, **settings)
        given = given.model_copy(update={"listen": given.listen._replace(port=0)})
        link = UdpLink(given, SimpleNamespace(ssi=9001, radio_id=radio_id))
        await link.start()
        try:
            await (link.send_status if isinstance(message, Status) else link.send)(message)
        finally:
            await link.stop()

    with Air(("127.0.0.1", 0), bind=("127.0.0.1", 0)) as air:
        asyncio.run(send("{}:{}".format(*air.socket.getsockname())))
        return air.receive_raw()


def test_each_framing_sends_what_it_can():
    assert sent(STATUS) == b'{"from":9001,"to":1001,"status":33015}'
    assert sent(TEXT) == b'{"from":9001,"to":1001,"bits":48,"data":"820408014869"}'
    assert sent(TEXT, **HEADER) == bytes.fromhex("2329 03E9 820408014869")
    assert sent(TEXT, framing="lip", protocol_id=True) == bytes.fromhex("820408014869")


@pytest.mark.parametrize(
    ("message", "settings", "cause"),
    [
        (STATUS, HEADER, '"header" cannot carry a status'),
        (STATUS, {"framing": "lip", "protocol_id": True}, '"lip" cannot carry a status'),
        (TEXT, {"framing": "lip"}, "only LIP, unless protocol_id = true"),
    ],
)
def test_a_framing_says_what_it_cannot_send(message, settings, cause):
    with pytest.raises(PluginError, match=cause):
        sent(message, **settings)


@pytest.mark.parametrize(
    ("settings", "report", "request_start"),
    [
        ({}, f'{{"from":1001,"data":"{short()}"}}'.encode(), b'{"from":9001,"to":5,'),
        (HEADER, bytes.fromhex(f"03E9 2329 {short()}"), bytes.fromhex("2329 0005 0A")),
    ],
)
def test_an_unheard_radio_of_the_directory_is_sought_on_the_latest_feed(
    start, connect, tmp_path, settings, report, request_start
):
    gateway = start(link=settings, directory=directory(tmp_path, "5,Spare,"))
    feed, other = connect(gateway), connect(gateway)
    assert gateway.call("POST", "/v1/radios/5/locate").body["code"] == "no_route"
    for count, sender in enumerate([other, feed], 1):
        sender.send_raw(report)
        gateway.settle(count)
    gateway.restart()
    other.send_raw(b"?")  # a rejected datagram makes no feed
    gateway.begin("POST", "/v1/radios/5/locate")
    assert feed.receive_raw().startswith(request_start)
    assert gateway.call("POST", "/v1/radios/6/locate").body["code"] == "no_route"


def test_a_radio_on_packet_data_is_no_feed(start, connect, tmp_path):
    link = {"framing": "lip", "addresses": {"127.0.0.1": 1001}}
    gateway = start(link=link, directory=directory(tmp_path, "5,Spare,"))
    connect(gateway).send_raw(bytes.fromhex(short())[1:])
    gateway.settle(1)
    assert gateway.call("POST", "/v1/radios/5/locate").body["code"] == "no_route"
