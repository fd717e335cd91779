"""Brew without a socket. The octets are worked from the layouts."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lipgate.plugin import Backoff, Sds, Status
from lipgate_plugins.links.brew.link import _MAX_BACKOFF
from lipgate_plugins.links.brew.protocol import MAX_HEADERS, Protocol
from tests.brew.servers import HEADER, REPORT, UUID, data

SDS = "0a 1234567890abcdef0120"
MESSAGE = Sds("1001", bytes.fromhex(SDS), 84, to="9001")
ADDRESSES = "e9030000 29230000"


def receive(*frames, dialect="auto"):
    protocol = Protocol(9001, [91], dialect)
    return [protocol.receive(frame, 0) for frame in frames][-1]


def test_registration_affiliation_and_deregistration():
    protocol, now = Protocol(9001, [91, 0x010203]), 0x65000001 * 10**9 + 0x0102
    who = "29230000 0100006500000000 02010000"
    assert protocol.registration(now) == [
        bytes.fromhex(f"f001 {who}"),
        bytes.fromhex(f"f008 {who} 5b000000 03020100"),
    ]
    assert protocol.deregistration(now) == bytes.fromhex(f"f000 {who}")


@pytest.mark.parametrize(("sds", "sent"), [("0a4480", "1800 0a4480"), ("0a60", "1100 0a6000")])
def test_an_sds_goes_out_and_never_as_a_status(sds, sent):
    message = Sds("9001", bytes.fromhex(sds), len(sds) * 4)
    assert Protocol(1001).send(message, bytes.fromhex(UUID)) == [HEADER, data(sent)]


@pytest.mark.parametrize(
    ("dialect", "frames"),
    [
        ("auto", [HEADER, data(f"5400 {SDS}")]),
        ("auto", [HEADER, data(f"5400 {ADDRESSES} {SDS}")]),
        ("auto", [data(f"5400 {ADDRESSES} {SDS}")]),
        ("freetetra", [data(f"5400 {ADDRESSES} {SDS}")]),
        ("plain", [HEADER, data(f"5400 {SDS}" + "00" * 8)]),
    ],
)
def test_an_sds_comes_in(dialect, frames):
    assert receive(*frames, dialect=dialect) == (MESSAGE, REPORT)


@pytest.mark.parametrize("prefix", ["", ADDRESSES])
def test_a_status_and_an_sds_without_its_partial_octet(prefix):
    status = Status("1001", 0x8004, to="9001")
    assert receive(HEADER, data(f"1000 {prefix} 8004")) == (status, REPORT)
    assert receive(HEADER, data(f"5400 {prefix} {SDS[:-2]}")).message.data == MESSAGE.data[:-1]


def test_a_plain_message_that_starts_like_addresses_stays_whole():
    body = f"{ADDRESSES} 0a4480"
    assert receive(HEADER, data(f"5800 {body}")).message.data == bytes.fromhex(body)


def test_our_own_message_to_a_group_is_not_a_radios():
    assert receive(data("1800 29230000 5b000000 0a4480")) == (None, REPORT)


@pytest.mark.parametrize(
    ("dialect", "frames", "cause"),
    [
        ("auto", [b"\xf2"], "class and type"),
        ("auto", [HEADER[:25]], "before its addresses"),
        ("auto", [HEADER, data("54")], "before its length"),
        ("auto", [data(f"5400 {SDS}")], "without a header"),
        ("auto", [data(f"5400 {SDS}" + "00" * 8)], "without a header"),
        ("auto", [HEADER, data(f"5400 {SDS}"), data(f"5400 {SDS}")], "without a header"),
        ("auto", [HEADER, data(f"5400 {SDS}" + "00" * 8)], "19 octets came"),
        ("auto", [HEADER, data("1000 80")], "1 octets came"),
        ("plain", [HEADER, data("5400 0a12")], "2 octets came"),
        ("freetetra", [HEADER, data(f"5400 {SDS}")], "freetetra"),
        ("auto", [data(f"5400 00000001 29230000 {SDS}")], "16777216 is not an SSI"),
    ],
)
def test_malformed_messages(dialect, frames, cause):
    with pytest.raises(ValueError, match=cause):
        receive(*frames, dialect=dialect)


def test_headers_pair_by_uuid_expire_and_are_bounded():
    protocol, sds = Protocol(9001), data(f"5400 {SDS}")

    def after(others, seconds):
        protocol.receive(HEADER, 0)
        for number in range(others):
            protocol.receive(b"\xf1\x0b" + number.to_bytes(16) + bytes(40), 0)
        return protocol.receive(sds, seconds).message

    assert after(MAX_HEADERS - 1, 29.9) == MESSAGE
    for others, seconds in [(MAX_HEADERS, 0), (0, 30)]:
        with pytest.raises(ValueError, match="without a header"):
            after(others, seconds)


STARTS = [b"", HEADER, HEADER[:18], data(""), data("1000"), data("2000"), data(f"2000 {ADDRESSES}")]
FRAMES = st.builds(bytes.__add__, st.sampled_from(STARTS), st.binary(max_size=14))


@given(st.lists(FRAMES, max_size=20), st.sampled_from(["auto", "plain", "freetetra"]))
def test_arbitrary_frames_are_at_worst_rejected(frames, dialect):
    protocol = Protocol(9001, [], dialect)
    for frame in frames:
        with suppress(ValueError):
            protocol.receive(frame, 0)
    protocol.receive(HEADER, 0)
    prefix = ADDRESSES if dialect == "freetetra" else ""
    assert protocol.receive(data(f"5400 {prefix} {SDS}"), 0) == (MESSAGE, REPORT)


def test_pauses_double_up_to_a_limit():
    backoff = Backoff(1, _MAX_BACKOFF)
    assert [backoff.next_s() for _ in range(7)] == [1, 2, 4, 8, 16, 32, 32]
    backoff.reset()
    assert backoff.next_s() == 1


@pytest.mark.parametrize("prefix", ["", ADDRESSES])
def test_no_wanted_protocol_swallows_an_emergency(prefix):
    protocol = Protocol(9001, protocols=range(256))
    protocol.receive(HEADER, 0)
    assert protocol.receive(data(f"1000 {prefix} 0000"), 0).message == Status("1001", 0, to="9001")


def test_a_status_goes_out_as_16_bits():
    frames = Protocol(1001).send_status(Status("9001", 0x80F7), bytes.fromhex(UUID))
    assert frames == [HEADER, data("1000 80f7")]


@pytest.mark.parametrize(
    ("digits", "protocols", "kind"),
    [
        ("0000", {0}, Status),
        ("7e08", {0x7E}, Status),
        ("8204", {0x82}, Status),
        ("0201", set(), Status),
        ("0201", {2}, Sds),
        ("0a60", set(), Sds),
        ("0a6e", set(), Sds),
        ("0a01", set(), Status),  # as LIP, it would be a short report that ends too early
    ],
)
def test_16_bits_are_an_sds_only_if_they_are_a_reserved_status(digits, protocols, kind):
    protocol = Protocol(9001, protocols=protocols)
    protocol.receive(HEADER, 0)
    assert type(protocol.receive(data(f"1000 {digits}"), 0).message) is kind
