"""Each address type of table 6.18, with numbers (table 6.24) and names (table 6.63)."""

import pytest

from lipgate import lip
from tests.lip.wire import CARRIER, check_elements, pack, unpack

Type, Coding = lip.AddressType, lip.TextCoding
SSI = "000100100011010001010110"  # 0x123456
MNI = "0100000110 00001111101001"  # 262, 1001
TSI = {"ssi": 0x123456, "mcc": 262, "mnc": 1001}

ADDRESSES = [
    ("000100 0000", Type.NONE, {}),
    (f"011100 0001 {SSI}", Type.SSI, {"ssi": 0x123456}),
    (f"110100 0010 {SSI} {MNI}", Type.SSI_MNI, TSI),
    ("100100 0011 11000000 00000000 00000010 00000111", Type.IPV4, {"ip": "192.0.2.7"}),
    (
        f"000000 0001010 0100 0010000000000001 0000110110111000 {'0' * 92}0101 1111",
        Type.IPV6,
        {"ip": "2001:db8::5"},
    ),
    ("010000 1000 0000 1001 0000", Type.NUMBER, {"number": "090"}),
    ("010000 1000 1100 1010 1011", Type.NUMBER, {"number": "+*#"}),
    ("001100 1000 1101 1110", Type.NUMBER, {"number": "DE"}),
    (f"000000 0000001 1000 {'0111' * 15}", Type.NUMBER, {"number": "7" * 15}),
    (f"000000 0000010 1000 {'0111' * 16} 1111", Type.NUMBER, {"number": "7" * 16}),
    (f"100100 1001 {SSI} 0100 0010", Type.SSI_NUMBER, {"ssi": 0x123456, "number": "42"}),
    (f"111100 1010 {SSI} {MNI} 0100 0010", Type.SSI_MNI_NUMBER, TSI | {"number": "42"}),
    (
        "100011 1011 0000001 01100001 00101110 01100010",
        Type.SERVER_NAME,
        {"text_coding": Coding.ISO_8859_1, "name": "a.b"},
    ),
    ("000100 0101", Type(5), {}),
    ("001010 1111 001101", Type(15), {"unparsed": lip.Bits(13, 6)}),
]

NAMES = [
    # Septets are packed from the low bit of the first octet upwards, as in GSM 03.38.
    (0, "E8329BFD06", "hello"),
    (0, "9B32", "€"),
    (0, "5B08", "ÄΔ"),
    (1, "", ""),
    (1, "4BF66C6E", "Köln"),
    (26, "00416771", "A東"),
    (26, "D83DDE92", "🚒"),
]

# For each 8-bit coding, octets that mean something else in the codings next to it.
OCTET_CODINGS = {
    1: ("A4D0", "¤Ð"),
    2: ("A3E8", "Łč"),
    3: ("A1", "Ħ"),
    4: ("A2", "ĸ"),
    5: ("B6", "Ж"),
    6: ("C7", "\N{ARABIC LETTER ALEF}"),
    7: ("D9", "Ω"),
    8: ("E0", "א"),
    9: ("D0", "Ğ"),
    10: ("A2", "Ē"),
    11: ("C0", "Ą"),
    12: ("D0", "Ŵ"),
    13: ("A4", "€"),
    14: ("9B9D", "¢¥"),
    15: ("97", "Ω"),
    16: ("D1", "Ð"),
    17: ("9D", "Ł"),
    18: ("80", "ђ"),
    19: ("A6", "Ğ"),
    20: ("84", "ã"),
    21: ("8B", "Ð"),
    22: ("84", "Â"),
    23: ("9BAF", "ø¤"),
    24: ("86", "Ж"),
    25: ("86", "Ά"),
}


def named(coding, **fields):
    return lip.Terminal(lip.Address(type=Type.NAME, text_coding=Coding(coding), **fields))


def name_bits(coding, octets):
    return f"10001 {11 + len(octets) * 4:06b} 1100 {coding:07b} {unpack(bytes.fromhex(octets))}"


@pytest.mark.parametrize(("bits", "kind", "fields"), ADDRESSES)
def test_address(bits, kind, fields):
    address = lip.Address(type=kind, **fields)
    check_elements(f"00100 {bits}", lip.Destination(address))
    check_elements(f"10001 {bits}", lip.Terminal(address))


def test_fill_digit_is_not_part_of_a_number():
    pdu = lip.decode(pack(f"{CARRIER} 10001 010000 1000 0001 0010 1111"))
    assert pdu.find(lip.Terminal).address.number == "12"


@pytest.mark.parametrize(
    ("coding", "octets", "name"), NAMES + [(code, *row) for code, row in OCTET_CODINGS.items()]
)
def test_name(coding, octets, name):
    check_elements(name_bits(coding, octets), named(coding, name=name))


@pytest.mark.parametrize(
    ("coding", "octets", "name"),
    [
        (1, "31323334353637", "1234567"),
        (0, "31D98C56B3DD70", "12345678"),
        (0, "31D98C56B3DD1A", "1234567"),  # the seven spare bits hold a carriage return
    ],
)
def test_name_of_seven_octets_takes_the_extension_and_five_fill_bits(coding, octets, name):
    bits = f"10001 000000 0000010 1100 {coding:07b} {unpack(bytes.fromhex(octets))} 11111"
    check_elements(bits, named(coding, name=name))


def test_seven_spare_zeros_are_not_a_gsm_character():
    text = unpack(bytes.fromhex("31D98C56B3DD00"))
    pdu = lip.decode(pack(f"{CARRIER} 10001 000000 0000010 1100 0000000 {text} 00000"))
    assert pdu.elements == (named(0, name="1234567"),)


def test_name_is_latin_1_unless_stated():
    terminal = lip.Terminal(lip.Address(type=Type.NAME, name="é"))
    encoded = lip.encode(lip.ReportTriggersRequest(elements=(terminal,)))
    assert encoded == pack(f"{CARRIER} {name_bits(1, 'E9')}")


@pytest.mark.parametrize(
    ("coding", "octets"),
    [(27, "4142"), (26, "004100"), (26, "D83D"), (3, "A5"), (0, "1B00")],
    ids=["reserved coding", "odd UTF-16", "lone surrogate", "unassigned octet", "GSM escape"],
)
def test_unreadable_name_keeps_its_bits(coding, octets):
    unparsed = lip.Bits(int(octets, 16), len(octets) * 4)
    check_elements(name_bits(coding, octets), named(coding, unparsed=unparsed))


@pytest.mark.parametrize(
    ("coding", "text"),
    [(0, "1000001 1000010 1000011"), (0, "1000001"), (1, "01000001 010"), (0, "1000001 1000000")],
)
def test_name_that_ends_inside_an_octet_is_not_cut_short(coding, text):
    text = text.replace(" ", "")
    bits = f"10001 {11 + len(text):06b} 1100 {coding:07b} {text}"
    check_elements(bits, named(coding, unparsed=lip.Bits(int(text, 2), len(text))))
