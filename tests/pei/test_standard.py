"""Forms that EN 300 392-5 allows, by clause."""

import pytest

from lipgate.formats import PeiReader
from lipgate.model import Network
from lipgate_plugins.links.pei.sending import OutgoingSds
from tests.pei.bench import Bench

Message, Damage = PeiReader.Message, PeiReader.Damage


@pytest.fixture
def bench():
    return Bench().up()


@pytest.mark.parametrize("end", [b"\x1a", b"\x1a\r\n", b"\r\n\x1a", b"\r\n\r\n"])
def test_6_4_6_7_a_message_nested_in_a_list_may_end_with_ctrl_z(bench, end):
    bench.feed(b"\r\n+CNUM: 0,234710000020550\r\n1,234710000080001,Beat 7\r\n")
    bench.feed(b"\r\n+CTSDSR: 12,101,0,102,0,88\r\n8204E30148454C50204D45" + end)
    expected = [Message(12, "101", "102", 88, b"\x82\x04\xe3\x01HELP ME")]
    assert list(bench.session.events) == expected
    bench.feed(b"3,234710000010000\r\n\r\nOK\r\n")
    assert list(bench.session.events) == expected


def test_6_4_6_1_an_echo_is_no_message_but_data_without_a_header_is_damage(bench):
    bench.feed(b"AT+CMGS=1001,16\r\n\r\n+CTSDSR: 13,1002,0,9001,0,16\r\n0000\x1a> 0A45\x1a")
    assert list(bench.session.events) == [Message(13, "1002", "9001", 16, b"\0\0")]
    bench.feed(b"\r\n0A45\x1a")
    assert len(bench.events(Damage)) == 1


@pytest.mark.parametrize(
    ("header", "sender"),
    [
        ("12,1001,0,9001,0,13,0,7,,2", "1001"),
        ("12,26210011001,1,9001,0,13", "262100100001001"),
        ("12,26210017,1,9001,0,13,", "262100100000007"),
        ("12,262100107,1,9001,0,13", "262100100000007"),
    ],
)
def test_6_4_4_new_parameters_and_6_5_3_a_tsi_without_zeros(bench, header, sender):
    bench.say(f"+CTSDSR: {header}", "A5B8")
    assert list(bench.session.events) == [Message(12, sender, "9001", 13, b"\xa5\xb8")]


def test_a_full_tsi_that_lost_a_digit_is_not_another_radio(bench):
    bench.say("+CTSDSR: 12,26210010000100,1,9001,0,13", "A5B8")
    assert (len(bench.events(Damage)), bench.events(Message)) == (1, [])


@pytest.mark.parametrize(
    "lines",
    [
        ["+CMGS: 7,,12", "OK", "+CMGS: 7,5,12"],
        ["+CMGS: 7,", "OK", "+CMGS: 7, 5\x1a"],
        ["+CMGS: 7,5,12", "OK"],
    ],
)
def test_6_13_2_4_a_failure_is_seen_in_every_form(bench, lines):
    bench.submit()
    bench.say("OK")
    bench.say(*lines)
    assert bench.outcomes() == ["the donor radio could not send it"]


@pytest.mark.parametrize(
    ("network", "written"),
    [
        (Network(262, 1), b"AT+CTSDS=13,1\rAT+CMGS=262000100001001,16"),
        (Network(901, 16383), b"AT+CTSDS=13,5\rAT+CMGS=09011638300001001,16"),
    ],
)
def test_6_5_3_another_networks_radio_is_addressed_by_its_tsi(bench, network, written):
    bench.session.submit(OutgoingSds(1001, b"\x80\x04", bench.now, is_status=True, network=network))
    assert bench.wait(0) + bench.say("OK") == written + b"\r\n8004\x1a"
