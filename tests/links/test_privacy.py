"""A link's rejects hold no text, and name their radio."""

import struct

import pytest

from lipgate.plugin import Sds
from tests.brew.servers import HEADER, Scripted, brew, data
from tests.pei.bench import Cable, link, until_up
from tests.support.basics import eventually
from tests.support.radios import short

SECRET = b"secret"
# Its hex has only decimal digits, so it can pass for a number in a damaged header.
DIGITS = "736563726574"
TEXT = f"82040801{DIGITS}"
ADDRESSES = "e9030000 29230000"


@pytest.fixture
def rejects(caplog):
    """The cause and the octets of each reject, oldest first. None may show the text."""
    caplog.set_level("DEBUG")

    def read(gateway, count):
        eventually(lambda: len(gateway.get("/v1/rejects")["rejects"]) >= count)
        found = gateway.get("/v1/rejects")["rejects"][::-1]
        for form in ("secr", DIGITS[:8], DIGITS[:8].encode().hex()):
            assert form not in f"{found}{caplog.text}".lower()
        return [(each["cause"], bytes.fromhex(each["hex"])) for each in found]

    return read


def named(found):
    return [cause.startswith("radio 1001: ") for cause, _ in found]


def test_json_datagrams(start, connect, rejects):
    gateway = start(air={"texts": True})
    air = connect(gateway)
    air.send(1001, TEXT, bits="many")
    air.send(1001, TEXT, to="nobody")
    air.send(1001, text="secret")
    air.send(1001, list(SECRET))
    air.send_raw(f'{{"from":1001,"data":"{TEXT}'.encode())
    air.send_raw(f'{{"from":1001,"data":"0A00"}}{{"from":1001,"data":"{TEXT}"}}'.encode())
    air.send(1001, short(), bits=-1)
    air.send_raw(bytes.fromhex(TEXT))
    found = rejects(gateway, 8)
    assert named(found) == [True] * 7 + [False]
    assert [kept for _, kept in found] == [
        b'{"from": 1001, "data": "82',
        b'{"from": 1001, "data": "82',
        b'{"from": 1001, "text":',
        b'{"from": 1001, "data":',
        b'{"from":1001,"data":"82',
        b'{"from":1001,"data":"0A00"}{"from":1001,"data":"82',
        f'{{"from": 1001, "data": "{short()}", "bits": -1}}'.encode(),
        b"\x82",
    ]


HEADER_LINK = {"framing": "header", "header": {"size": 4, "source": {"offset": 0, "width": 4}}}
LIP_LINK = {"framing": "lip", "protocol_id": True, "addresses": {"127.0.0.1": 1001}}


@pytest.mark.parametrize(
    ("settings", "head"), [(HEADER_LINK, struct.pack(">I", 1001)), (LIP_LINK, b"")]
)
def test_binary_datagrams_from_a_stranger(start, connect, rejects, settings, head):
    gateway = start(link=settings | {"allow": ["127.0.0.2/32"]})
    air = connect(gateway)
    for digits in (TEXT, short()):
        air.send_raw(head + bytes.fromhex(digits))
    found = rejects(gateway, 2)
    assert named(found) == [True, True]
    assert [kept for _, kept in found] == [head + b"\x82", head + bytes.fromhex(short())]


def test_pei_lines(start, stack, tmp_path, rejects):
    cable = stack.enter_context(Cable(tmp_path / "radio"))
    gateway = start(links=link(tmp_path / "radio"), air={"texts": True})
    until_up(gateway)
    header = "+CTSDSR: 12,1001,0,9001,0,"
    for lines in [
        f"{header}88\r\n{TEXT}",
        f"{header}80\r\n8204?801{DIGITS}",
        f"{header}80{TEXT}",
        f"{TEXT}{header}80\r\n82",
        f"+CTSDSR: 12,1001,0,5,3,80\r\n{TEXT}",
        f"+CTSDSR: 11,1001,0,9001,0,64\r\n{DIGITS}0000",
        f"0A{DIGITS}",
    ]:
        cable.write(f"\r\n{lines}\r\n".encode())
    found = rejects(gateway, 7)
    assert named(found) == [True] * 6 + [False]
    assert found[0][1] == f"{header}88\n82".encode()


def test_brew_frames(start, stack, rejects):
    server = stack.enter_context(Scripted())
    gateway = start(links=brew(server.url))
    server.receive()
    server.send(HEADER, data(f"0800 {TEXT}"), HEADER, data(f"0800 {ADDRESSES} {TEXT}"))
    # Without a header, the 0A is the start of the sender's SSI.
    server.send(data(f"0800 0a040000 29230000 {TEXT}"), HEADER, data(f"0800 {short()}"))
    found = rejects(gateway, 4)
    assert named(found) == [True, True, False, True]
    assert [kept for _, kept in found] == [
        data("0800 82"),
        data(f"0800 {ADDRESSES} 82"),
        data("0800 0a"),
        data(f"0800 {short()}"),
    ]


def test_a_message_shows_its_content_only_if_it_is_lip():
    assert "secret" not in repr(Sds("1001", b"\x82" + SECRET))
    assert "secret" in repr(Sds("1001", b"\x0a" + SECRET))
