"""What holds for any input. Each run draws the same cases."""

import json
from contextlib import suppress
from math import inf, nan
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lipgate import lip
from tests.lip import grammar
from tests.lip.strategies import pdus
from tests.lip.wire import pack, unpack

JUNK = [
    None,
    True,
    False,
    0,
    1,
    -1,
    7,
    300,
    2**70,
    10**400,
    0.5,
    -1e300,
    inf,
    nan,
    "",
    "x",
    "\ud800",
]
JUNK += ["unbounded", "reserved_99", "trigger", "name", [], [None], [[]], [{}], {}, {"hex": "00"}]

json_values = st.recursive(
    st.sampled_from(JUNK),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["pdu", "element", "type", "hex"]), inner, max_size=3)
    ),
    max_leaves=6,
)


def through_json(pdu):
    return lip.from_dict(json.loads(json.dumps(lip.to_dict(pdu), allow_nan=False)))


@settings(max_examples=300, deadline=None)
@given(pdus, st.sampled_from([7, 8]))
def test_pdu_survives_bits_and_json(pdu, base):
    assert lip.decode(lip.encode(pdu, length_base=base), length_base=base) == pdu
    assert through_json(pdu) == pdu


@pytest.mark.parametrize("base", [7, 8])
def test_valid_bits_survive_decoding_and_json(base):
    rng = Random(base)
    for _ in range(1000):
        bits = grammar.pdu(rng, base)
        pdu = lip.decode(pack(bits, rng.choice("01")), length_base=base)
        assert lip.encode(pdu, length_base=base) == pack(bits), bits
        assert through_json(pdu) == pdu, bits


def mutate(rng, bits):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(bits))
        bits = bits[:at] + rng.choice(["0", "1", "0", "1", "", "01"]) + bits[at + 1 :]
    return bits


def same_apart_from_fill(identifier, sent, again):
    if sent == again:
        return True
    kind = int(sent[:4], 2) if identifier in (4, 17) else None
    if kind in (8, 9, 10):
        return digits(sent, kind) == digits(again, kind)
    if kind in (11, 12) and sent[4:11] == "0000000":
        # Packed text has spare bits in its last octet.
        return len(sent) == len(again) and sent[:-13] == again[:-13]
    return len(sent) > 63 and again.startswith(sent[:-7]) and sent.startswith(again.rstrip("1"))


def digits(data, kind):
    start = 4 + grammar.ADDRESS_SIZES[kind]
    codes = [data[at : at + 4] for at in range(start, len(data) - 3, 4)] + ["1111"]
    return data[:start], codes[: codes.index("1111")]


@pytest.mark.parametrize("base", [7, 8])
def test_damaged_bits_are_refused_or_lose_only_fill(base):
    rng, accepted = Random(base), 0
    for _ in range(3000):
        data = pack(mutate(rng, grammar.pdu(rng, base)))
        try:
            pdu = lip.decode(data, length_base=base)
        except lip.DecodeError:
            continue
        accepted += 1
        head, sent = grammar.split(unpack(data), base)
        head_again, again = grammar.split(unpack(lip.encode(pdu, length_base=base)), base)
        assert head == head_again, data.hex()
        assert [pair[0] for pair in sent] == [pair[0] for pair in again], data.hex()
        for (identifier, before), (_, after) in zip(sent, again, strict=True):
            assert same_apart_from_fill(identifier, before, after), data.hex()
    assert 600 < accepted < 2400


@settings(max_examples=500, deadline=None)
@given(
    st.sampled_from([b"", b"\x0a", b"\x4c", b"\x0a\x58", b"\x61\x30"]),
    st.binary(max_size=60),
    st.none() | st.integers(-8, 520),
    st.sampled_from([7, 8]),
)
def test_any_octets_give_a_pdu_or_a_decode_error(start, rest, length, base):
    for function in lip.decode, lip.decode_sds:
        try:
            assert isinstance(function(start + rest, length, length_base=base), lip.Pdu)
        except lip.DecodeError as error:
            assert 0 <= error.bit_offset <= len(start + rest) * 8


def places(data):
    for key in list(data) if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from places(data[key])


def test_damaged_json_is_refused_or_gives_a_readable_pdu():
    rng, refused = Random(1), 0
    for _ in range(2500):
        data = lip.to_dict(lip.decode(pack(grammar.pdu(rng, 7))))
        holder, key = rng.choice(list(places(data)))
        holder[key] = rng.choice(JUNK)
        try:
            encoded = lip.encode(lip.from_dict(data))
        except lip.EncodeError:
            refused += 1
            continue
        # An unknown element is sent as given, even under the identifier of a known one.
        if key != "identifier":
            assert lip.to_dict(lip.decode(encoded))["pdu"] == data["pdu"]
    assert 1250 < refused < 2500


@settings(deadline=None)
@given(json_values)
def test_any_json_raises_only_encode_error(value):
    for data in value, {"pdu": "long_report", "user_data": 0, "elements": value}:
        with suppress(lip.EncodeError):
            lip.encode(lip.from_dict(data))
