"""Texts and statuses over each real link, between the plugin's interface and a simulated radio."""

import asyncio

import pytest

from lipgate.core.ingest.reception import Reception
from lipgate.plugin import Sds, Status
from lipgate.sds import ReportWanted
from lipgate.simulator.habits import manners_of
from tests.support.basics import TIMEOUT_S, eventually
from tests.support.simulation import LINKS

AIR = {"texts": True, "pass_protocols": [195]}
TEXT = bytes.fromhex("82 04 08 01 4869")


class Tap:
    """Takes all but LIP away from the core, and sends in its place."""

    def __init__(self, monkeypatch):
        self.got = []
        receive = Reception.receive

        def take(reception, settings, message):
            self._loop = asyncio.get_running_loop()
            if isinstance(message, Status):
                self.got.append((message.radio, message.to, message.value))
            elif message.data[0] != 0x0A:
                self.got.append((message.radio, message.to, message.data.hex().upper()))
            else:
                receive(reception, settings, message)

        monkeypatch.setattr(Reception, "receive", take)

    def send(self, gateway, message):
        queue, message.peer = gateway.core.api.monitor.links.downlink.route(message.radio)
        link = queue.link
        sending = link.send_status(message) if isinstance(message, Status) else link.send(message)
        asyncio.run_coroutine_threadsafe(sending, self._loop).result(TIMEOUT_S)

    def next(self):
        eventually(lambda: self.got)
        return self.got.pop(0)


@pytest.fixture
def tap(monkeypatch):
    return Tap(monkeypatch)


@pytest.mark.parametrize("kind", LINKS)
def test_a_radio_takes_each_kind_of_message_and_gives_its_receipts(tap, over, kind):
    gateway, simulation = over(kind, air=AIR)
    radio = simulation.radio(1001)
    tap.send(gateway, Sds("1001", TEXT, 48))
    assert tap.next() == ("1001", "9001", "82100008")
    tap.send(gateway, Status("1001", 0x80F7))
    tap.send(gateway, Sds("1001", b"\xc3\x01", 16))
    radio.manners = manners_of("short_receipts")
    tap.send(gateway, Sds("1001", TEXT, 48))
    assert tap.next() == ("1001", "9001", 0x7E08)
    assert [each.text for each in radio.mailbox.texts] == ["Hi", "Hi"]
    assert radio.mailbox.statuses == [(9001, 0x80F7)]
    assert radio.mailbox.other == [(9001, b"\xc3\x01")]
    assert gateway.call("POST", "/v1/radios/1001/locate").status == 200


@pytest.mark.parametrize("kind", LINKS)
def test_what_a_radio_sends_arrives_with_its_addressee(tap, over, kind):
    gateway, simulation = over(kind, link={"groups": [91]} if kind == "brew" else {}, air=AIR)
    if kind == "pei":
        simulation.feed.donor.groups.add(91)
    radio = simulation.radio(1001)
    simulation.act(radio, "send_text", "Hi", report_wanted=ReportWanted.RECEIVED)
    simulation.act(radio, "send_text", "x" * 200, to=91)
    simulation.act(radio, "send_status", 0x8004, to=91)
    simulation.send(1001, b"\x02\x01")
    assert [tap.next() for _ in range(5)] == [
        ("1001", "9001", "820401014869"),
        ("1001", "91", "8A020201050003020201" + "78" * 120),
        ("1001", "91", "8A020301050003020202" + "78" * 80),
        ("1001", "91", 0x8004),
        ("1001", "9001", "0201"),
    ]
    assert gateway.get("/v1/rejects")["rejects"] == []


def test_the_virtual_link_carries_them_too(tap, create):
    world = create(air=AIR)
    radio, link = world.radio(1001), world.core.api.monitor.links.downlink.local["air"].link
    world.overhears.add(91)
    world.run(link.send(Sds("1001", TEXT, 48)))
    world.run(link.send_status(Status("1001", 0x80F7)))
    world.wait(1)
    world.act(radio, "send_status", 0x8004, to=91)
    world.wait(1)
    assert world.sent_other == [(1001, TEXT), (1001, 0x80F7)]
    assert tap.got == [("1001", "9001", "82100008"), ("1001", "91", 0x8004)]
