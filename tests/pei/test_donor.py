import asyncio

import pytest

from lipgate.plugin import PluginError
from lipgate.simulator.network import Network, Uplink
from lipgate.simulator.pei import PeiFeed
from lipgate.simulator.pei_radio import DonorRadio, Make

OK = b"\r\nOK\r\n"
UPLINK = Uplink(1001, 9001, bytes.fromhex("0A00000000000000000810"))


@pytest.mark.parametrize(
    ("make", "heard"),
    [
        ("motorola", b"12,1001,0,9001,0,88\r\n0A00000000000000000810"),
        ("sepura", b"12,901999900001001,1,901999900009001,1,84\r\n0A0000000000000000081"),
    ],
)
def test_routing_lasts_until_a_restart(make, heard):
    donor = DonorRadio(9001, Make(make), print)
    for _ in range(2):
        assert donor.hear(UPLINK) == b""
        assert donor.type(b"AT\r", 0) == b"AT\r\r\n+CME ERROR: 35\r\n"
        assert donor.type(b"ATE0\rAT+CTSP=1,3,10\r", 0) == b"ATE0\r" + OK + OK
        assert donor.type(b"AT+CTSP=1,3,10\r", 0) == b"\r\n+CME ERROR: 38\r\n"
        assert donor.hear(UPLINK) == b"\r\n+CTSDSR: " + heard + b"\r\n"
        donor.restart()


def test_a_message_is_checked_taken_and_confirmed_later():
    sent = []
    donor = DonorRadio(9001, Make.MOTOROLA, lambda *message: sent.append(message))
    donor.type(b"AT\rATE0\rAT+CTSDS=12,0,0,0,0\r", 0)
    assert donor.type(b"AT+CMGS=1001,24\r\n0A45\x1a", 0) == b"\r\n+CME ERROR: 32\r\n"
    assert donor.type(b"AT+CMGS=1001,16\r\n0A45\x1a", 0) == b"\r\n+CMGS: 1\r\n" + OK
    assert (donor.tick(0.1), donor.tick(1)) == (b"", b"\r\n+CMGS: 1,4\r\n")
    assert donor.type(b"AT+CMGS=1001,16\r\n0A", 1) + donor.tick(9) == b"\r\n+CME ERROR: 37\r\n"
    assert sent == [(1001, b"\x0a\x45")]


def ready(sent=None):
    donor = DonorRadio(9001, Make.MOTOROLA, lambda *message: sent.append(message))
    donor.type(b"AT\rATE0\r", 0)
    return donor


@pytest.mark.parametrize(
    ("service", "message", "expected"),
    [
        (b"12,0", b"1001,13\r\nA5B8\x1a", [(1001, b"\xa5\xb8")]),
        (b"12, 0,,,1", b" 1001, 12\r\nA5\rB\x1a", [(1001, b"\xa5\xb0")]),
        (b"13,1", b"90199991001,16\r\n8004\x1a", [(1001, 0x8004)]),
        (b"13,5", b"09010999900001001,16\r\n8004\x1a", [(1001, 0x8004)]),
        (b"12,0", b"1001,13\r\nA5B8\x1b", []),
    ],
)
def test_the_standards_ways_to_send_and_to_cancel(service, message, expected):
    sent = []
    assert ready(sent).type(b"AT+CTSDS=%s\rAT+CMGS=%s" % (service, message), 0).count(OK) == 2
    assert sent == expected


@pytest.mark.parametrize(
    ("values", "routed"),
    [("1,2,25", range(128, 256)), ("1,3,4", [4]), ("1,3", range(256)), ("1,2", range(256))],
)
def test_the_standards_examples_of_routing(values, routed):
    donor = ready()
    assert donor.type(f"AT+CTSP={values}\r".encode(), 0) == OK
    assert donor.routed == set(routed)
    donor.type(b"AT+CTSP=0,2,24\r", 0)
    assert donor.routed == set(routed) - set(range(128))


def test_without_a_network_nothing_is_heard_or_sent():
    donor = ready()
    donor.type(b"AT+CTSP=1,3,10\rAT+CTSDS=12,0\r", 0)
    assert donor.set_registration(2) + donor.hear(UPLINK) == b""
    assert donor.type(b"AT+CMGS=1001,16\r\n0A45\x1a", 0) == b"\r\n+CME ERROR: 30\r\n"
    assert donor.type(b"AT+CMEE=0\rAT+CMGS=1001,16\r\n0A45\x1a", 0) == OK + b"\r\nERROR\r\n"
    donor.mode = 1
    assert donor.hear(UPLINK)


def test_the_symlink_replaces_no_file(tmp_path):
    path = tmp_path / "radio"
    path.write_text("mine")
    with pytest.raises(PluginError, match="File exists"):
        asyncio.run(PeiFeed(Network([])).run_pty(path, print))
    assert path.read_text() == "mine"
