import json
import socket
import struct

import pytest

from tests.support.basics import eventually, free_port
from tests.support.radios import HERE, bits, element, long, sds, short, terminal

LRRP = "0380130D232F6641B7FAC00616A46B56A1"
BAD = [
    (b"", "framing", "not JSON"),
    (bytes.fromhex(short()), "framing", 'needs framing = "lip"'),
    (b"[]", "framing", '"from"'),
    (b"[" * 5000, "framing", "not JSON"),
    (b" " * 9000, "framing", "longer than 8192"),
    ({"from": "1001/#", "data": short()}, "framing", "not a radio id"),
    ({"from": "ext-a", "data": short()}, "framing", "TETRA address"),
    ({"from": True, "data": short()}, "framing", "not a radio id"),
    ({"from": 1001}, "framing", '"data"'),
    ({"from": 1001, "data": "0AZZ"}, "framing", "'Z' is not a hex digit"),
    ({"from": 1001, "data": short(), "bits": "84"}, "framing", '"bits"'),
    ({"from": 1001, "status": 65536}, "framing", '"status"'),
    ({"from": 1001, "data": ""}, "truncated", "protocol_id"),
    ({"from": 1001, "data": short()[:12]}, "truncated", "latitude at bit 29"),
    ({"from": 1001, "data": short(), "bits": 60}, "truncated", "latitude"),
    ({"from": 1001, "data": "0A" + short()}, "malformed", "protocol id"),
    ({"from": 1001, "data": "0A7000"}, "unsupported", "backlog"),
    ({"from": 1001, "data": short()[2:]}, "other_protocol", "lacks the leading 0A"),
    ({"from": 1002, "data": LRRP}, "other_protocol", "LRRP"),
]


def radios(gateway):
    return [radio["radio"] for radio in gateway.get("/v1/radios")["radios"]]


def test_each_bad_datagram_is_kept_with_its_cause_and_disturbs_nothing(gateway, air):
    for datagram, _, _ in BAD:
        air.send_raw(datagram if isinstance(datagram, bytes) else json.dumps(datagram).encode())
    air.send(1002, short())
    assert eventually(lambda: radios(gateway)) == ["1002"]
    assert sum(gateway.get("/readyz")["links"]["swmi"]["rejected"].values()) == len(BAD)
    gateway.restart()
    rejects = gateway.get("/v1/rejects")["rejects"][::-1]
    for reject, (_, code, cause) in zip(rejects, BAD, strict=True):
        assert reject["code"] == code
        assert cause in reject["cause"]
        assert reject["peer"] == f"127.0.0.1:{air.socket.getsockname()[1]}"
    assert rejects[-1]["hex"] == LRRP


def test_a_flood_of_garbage_is_counted_in_full_and_logged_in_part(gateway, air, caplog):
    for _ in range(100):
        air.send(1001, LRRP)
    gateway.settle(100)
    assert gateway.get("/readyz")["links"]["swmi"]["rejected"] == {"other_protocol": 100}
    assert len(caplog.messages) == 5
    assert all(part in caplog.messages[0] for part in ("127.0.0.1:", LRRP, "LRRP", "radio 1001"))


@pytest.mark.parametrize(
    "fields",
    [
        {"data": short()[:21], "bits": 84},
        {"data": short()[:21]},
        {"data": short(), "bits": 88, "to": "9001"},
        {"data": short()[:21].lower() + "f", "bits": None},
    ],
)
def test_each_form_of_a_short_report_gives_the_same_position(gateway, air, fields):
    air.send("0001001", **fields)
    gateway.settle(1)
    assert gateway.get("/v1/radios/1001/position")["geometry"]["coordinates"] == HERE


def test_a_foreign_radio_keeps_its_network_in_both_directions(start, connect):
    gateway = start(gateway={"mcc": 262, "mnc": 1001})
    air = connect(gateway)
    air.send("262-1001-7", short())
    air.send("204001000000007", long(ack=True))
    assert air.receive()["to"] == "204-10-7"
    assert radios(gateway) == ["7", "204-10-7"]
    assert gateway.get("/v1/radios/262-1001-7")["radio"] == "7"


def test_the_link_length_base_is_used_and_remembered(start, connect):
    gateway = start(link={"length_base": 8})
    data = long(elements=bits((1, 5), (0, 6), (0, 7), (0x0123456789ABCDEF, 64)))
    connect(gateway).send(1001, data)
    gateway.settle(1)
    gateway.document["links"][0]["length_base"] = 7
    gateway.restart()
    [found] = gateway.get("/v1/radios/1001/position")["properties"]["detail"]["elements"]
    assert found["data"] == {"hex": "0123456789ABCDEF", "bits": 64}


def test_a_pdu_that_is_no_report_only_shows_that_the_radio_is_there(gateway, air):
    air.send(1001, sds("01 0111 1 00000000" + element(6, "00000001")))
    gateway.settle(1)
    assert gateway.get("/v1/radios/1001")["position"] is None


def test_answers_go_to_the_peer_if_there_is_one(start, connect):
    port = free_port(socket.SOCK_DGRAM)
    gateway = start(link={"peer": f"localhost:{port}"})
    feed, peer = connect(gateway), connect(gateway, bind=("127.0.0.1", port))
    feed.send(1001, long(ack=True))
    assert peer.receive()["to"] == 1001
    assert feed.is_quiet()


def test_only_allowed_networks_are_heard(start, connect):
    gateway = start(link={"allow": ["127.0.0.2/31"]})
    connect(gateway).send(1001, short())
    connect(gateway, bind=("127.0.0.3", 0)).send(1003, short())
    assert eventually(lambda: radios(gateway)) == ["1003"]
    assert gateway.get("/readyz")["links"]["swmi"]["rejected"] == {"not_allowed": 1}


@pytest.mark.parametrize("framing", ["json", "lip"])
def test_ipv6(start, connect, framing):
    with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind(("::1", 0))
        except OSError:
            pytest.skip("needs IPv6 on loopback")
        port = probe.getsockname()[1]
    table = {"addresses": {"::1": 1001}} if framing == "lip" else {}
    gateway = start(link={"listen": f"[::1]:{port}", "framing": framing, **table})
    gateway.udp = ("::1", port)
    air = connect(gateway)
    if framing == "lip":
        air.send_raw(bytes.fromhex(long(ack=True))[1:])
        assert air.receive_raw() == b"\x50\x00"
    else:
        air.send(1001, long(ack=True))
        assert air.receive()["data"] == "0A5000"
    assert radios(gateway) == ["1001"]


def test_a_bare_pdu_is_known_by_table_subnet_or_its_own_identification(start, connect):
    link = {"framing": "lip", "addresses": {"127.1.0.9": "42"}, "subnet": "127.1.0.0/16"}
    gateway = start(link=link)
    for host, data in [
        ("127.1.0.9", short()),
        ("127.1.3.233", short()),
        ("127.0.0.1", long(elements=terminal(5000))),
        ("127.0.0.1", short()),
    ]:
        connect(gateway, bind=(host, 0)).send_raw(bytes.fromhex(data)[1:])
    gateway.settle(4)
    assert radios(gateway) == ["42", "1001", "5000"]
    assert gateway.get("/readyz")["links"]["swmi"]["rejected"] == {"unknown_sender": 1}


def test_a_radio_in_the_subnet_can_be_located_before_it_is_heard(start, connect):
    port = free_port(socket.SOCK_DGRAM)
    link = {"framing": "lip", "subnet": "127.1.0.0/16", "protocol_id": True, "radio_port": port}
    gateway = start(link=link)
    radio = connect(gateway, bind=("127.1.3.233", port))
    call = gateway.begin("POST", "/v1/radios/1001/locate")
    assert radio.receive_raw()[:2] == b"\x0a\x45"
    radio.send_raw(bytes.fromhex(short(reason=32)))
    assert call.result().body["geometry"]["coordinates"] == HERE


def test_an_unexpected_protocol_id_gives_no_position(start, connect):
    gateway = start(link={"framing": "lip", "addresses": {"127.0.0.1": 1001}})
    connect(gateway).send_raw(bytes.fromhex(short()))
    gateway.settle(1)
    assert radios(gateway) == []
    assert "protocol id" in gateway.get("/v1/rejects")["rejects"][0]["cause"]


def field(offset, width):
    return {"offset": offset, "width": width}


def test_a_header_of_six_words_that_only_receives(start, connect):
    header = {"size": 24, "source": field(4, 4), "length": field(20, 4)}
    gateway = start(link={"framing": "header", "header": header})
    air = connect(gateway)
    air.send_raw(struct.pack(">6I", 7, 1001, 3, 0, 0, 84) + bytes.fromhex(short()) + bytes(20))
    air.send_raw(struct.pack("<6I", 8, 1001, 3, 0, 0, 84) + bytes.fromhex(short()))
    air.send_raw(bytes(24))
    gateway.settle(1)
    assert gateway.get("/v1/radios/1001/position")["geometry"]["coordinates"] == HERE
    eventually(lambda: len(gateway.get("/v1/rejects")["rejects"]) == 2)
    assert "byte_order" in gateway.get("/v1/rejects")["rejects"][1]["cause"]
    assert gateway.call("POST", "/v1/radios/1001/locate").body["code"] == "no_route"


def test_a_header_in_both_directions(start, connect):
    header = {"size": 8, "byte_order": "little", "template": "AB00000000000000"}
    header |= {"source": field(1, 3), "destination": field(4, 3), "length": field(7, 1)}
    air = connect(start(link={"framing": "header", "header": header | {"length_unit": "octets"}}))
    report = bytes.fromhex(long(ack=True))
    air.send_raw(bytes.fromhex("AB E90300 292300") + bytes([len(report)]) + report)
    assert air.receive_raw() == bytes.fromhex("AB 292300 E90300 03 0A5000")
