"""A position that is not LIP is named from its content, by the codec, the gateway and `decode`."""

import json

import pytest

from lipgate.lip.other_formats import location_format
from tests.support.gateways import lipgate

SENTENCE = b"$GPGLL,4806.000,N,01130.000,E".hex()
LRRP = "130D232F6641B7FAC00616A46B56A1"


@pytest.fixture
def samples(shared):
    """The hex of each sample, with its format."""
    lines = map(json.loads, (shared / "samples/lrrp.jsonl").read_text().splitlines())
    found = [(each["sds"], "lrrp") for each in lines if each["sds"]]
    assert len(found) >= 3
    return [*found, ((shared / "cases/nmea-in-0x83.log").read_text().split()[-1], "nmea")]


@pytest.mark.parametrize(
    ("digits", "name"),
    [
        (f"0300{SENTENCE}", "nmea"),
        (f"0300{SENTENCE[2:]}", "nmea"),
        (f"03{SENTENCE}", "nmea"),
        (f"83000180{LRRP}", "lrrp"),
        (f"830101 01 0003E9 80{LRRP}", "lrrp"),
        (f"830101 03 031230 80{LRRP}", "lrrp"),
        (f"0380{LRRP}00", "other"),
        (f"0380{LRRP[:-2]}", "other"),
        ("0300FFFEFDFCFBFA", "other"),
        ("0301D300", None),
        ("83100001", None),
        ("83010103", None),
        ("03", None),
        ("", None),
        (f"82000101{SENTENCE}", None),
    ],
)
def test_the_coding_and_the_content_give_the_format(digits, name):
    assert location_format(bytes.fromhex(digits)) == name


def test_the_gateway_names_the_samples(gateway, air, samples):
    for radio, (digits, _) in enumerate(samples, 1001):
        air.send(radio, digits)
    gateway.settle(len(samples))
    gateway.restart()
    radios = gateway.get("/v1/radios")["radios"]
    assert [each["wrong_protocol"] for each in radios] == [name for _, name in samples]


@pytest.mark.parametrize("has_protocol_id", ["auto", "yes"])
def test_decode_names_the_samples(samples, has_protocol_id):
    done = lipgate("decode", "--protocol-id", has_protocol_id, *(digits for digits, _ in samples))
    assert done.stdout == ""
    for line, (_, name) in zip(done.stderr.splitlines(), samples, strict=True):
        assert name.upper() in line
