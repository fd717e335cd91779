"""Clause 6.4: lengths, order and grouping of type 5 elements, and where a PDU ends."""

import pytest

from lipgate import lip
from tests.lip.wire import CARRIER, POINT, POINT_BITS, carrying, check_elements, pack

REFERENCE_BITS, REFERENCE = "00110 001000 00101010", lip.MessageReference(42)
AGE_BITS, AGE = "00111 000111 0000001", lip.MaxAge(2)
HIGH_BITS, HIGH = "01011 000010 10", lip.RequestPriority(lip.Priority.HIGH)


def user_data(text):
    return lip.ExtendedUserData(lip.Bits(int(text, 2), len(text)))


@pytest.mark.parametrize("base", [7, 8])
@pytest.mark.parametrize(("length", "data"), [("000001", "1"), ("111111", "010" * 21)])
def test_plain_length_is_the_same_in_either_base(length, data, base):
    check_elements(f"00001 {length} {data}", user_data(data), length_base=base)


@pytest.mark.parametrize(
    ("base", "extension", "octets"),
    [
        (7, "0000001", 8),
        (7, "0000010", 9),
        (7, "1111111", 134),
        (8, "0000000", 8),
        (8, "0000001", 9),
        (8, "1111111", 135),
    ],
)
def test_length_extension(base, extension, octets):
    data = "01100101" * octets
    bits = f"00001 000000 {extension} {data} {REFERENCE_BITS}"
    check_elements(bits, user_data(data), REFERENCE, length_base=base)


def test_sds_functions_pass_the_base_on():
    data = pack(f"00001010 {CARRIER} 00001 000000 0000000 {'01' * 32}")
    assert lip.encode_sds(carrying(user_data("01" * 32)), length_base=8) == data
    assert lip.decode_sds(data, length_base=8) == carrying(user_data("01" * 32))


def test_long_opaque_data_gains_fill_of_ones():
    bits = f"{CARRIER} 00001 000000 0000010 {'0' * 65} 1111111"
    assert lip.encode(carrying(user_data("0" * 65))) == pack(bits)
    assert lip.decode(pack(bits)) == carrying(user_data("0" * 65 + "1" * 7))


@pytest.mark.parametrize("fill", ["000000", "111111"])
def test_fill_inside_an_extended_element_is_skipped(fill):
    bits = f"{CARRIER} 10011 000000 0000001 00010001 1 {POINT_BITS} {fill} {AGE_BITS}"
    trigger = lip.Trigger(type=lip.TriggerType.ARRIVAL_AT_POINT, **POINT, elements=(AGE,))
    assert lip.decode(pack(bits)) == carrying(trigger)


def test_order_and_repeats_are_kept():
    bits = f"{HIGH_BITS} {REFERENCE_BITS} {AGE_BITS} {REFERENCE_BITS} {HIGH_BITS}"
    check_elements(bits, HIGH, REFERENCE, AGE, REFERENCE, HIGH)


@pytest.mark.parametrize("identifier", [10, 18, *range(24, 32)])
def test_unknown_element_is_kept_in_its_place(identifier):
    bits = f"{AGE_BITS} {identifier:05b} 000101 00110 {HIGH_BITS}"
    check_elements(bits, AGE, lip.UnknownElement(identifier, lip.Bits(6, 5)), HIGH)


@pytest.mark.parametrize(
    ("bits", "element"),
    [
        ("01001 000001 1", lip.UnknownElement(9, lip.Bits(1, 1))),
        ("10110 000100 000 1", lip.UnknownElement(22, lip.Bits(1, 4))),
        ("10111 001100 000000000101", lip.UnknownElement(23, lip.Bits(5, 12))),
    ],
)
def test_later_edition_element_of_another_size_is_kept_as_unknown(bits, element):
    check_elements(f"{bits} {AGE_BITS}", element, AGE)


def test_elements_belong_to_the_trigger_before_them():
    bits = f"""{REFERENCE_BITS}
        10011 001001 00000010 1  {HIGH_BITS} 11001 000001 1 {AGE_BITS}
        10011 001001 00000000 1
        10011 001001 00001100 1  {AGE_BITS}"""
    unknown = lip.UnknownElement(25, lip.Bits(1, 1))
    triggers = (
        lip.Trigger(type=lip.TriggerType.EMERGENCY, elements=(HIGH, unknown, AGE)),
        lip.Trigger(type=lip.TriggerType.POWER_ON),
        lip.Trigger(type=lip.TriggerType.LOW_BATTERY, elements=(AGE,)),
    )
    check_elements(bits, REFERENCE, *triggers)
    pdu = lip.decode(pack(f"{CARRIER} {bits}"))
    assert pdu.triggers == triggers
    assert pdu.find(lip.MessageReference) == REFERENCE
    assert pdu.find(lip.MaxAge) is None


def test_find_gives_the_first_of_a_repeated_element():
    assert carrying(HIGH, AGE, lip.MaxAge(9)).find(lip.MaxAge) == AGE


@pytest.mark.parametrize("fill", "01")
@pytest.mark.parametrize("count", [1, 11, 12, 40])
def test_any_amount_of_fill_ends_a_long_pdu(fill, count):
    data = pack(f"{CARRIER} {AGE_BITS} {fill * count}", fill)
    assert lip.decode(data) == carrying(AGE)


def test_eleven_bits_are_too_few_for_an_element_and_twelve_are_enough():
    data = pack(f"{CARRIER} 00001 000001 1")
    assert lip.decode(data, 7 + 11) == carrying()
    assert lip.decode(data, 7 + 12) == carrying(user_data("1"))


def test_bits_beyond_the_declared_length_are_not_read():
    assert lip.decode(pack(f"{CARRIER} {AGE_BITS} {HIGH_BITS}"), 7 + 18) == carrying(AGE)


def test_declared_length_may_exceed_the_data_by_less_than_an_octet():
    data = pack(f"{CARRIER} {AGE_BITS}")
    assert lip.decode(data, 32 + 7) == carrying(AGE)
    with pytest.raises(lip.TruncatedError):
        lip.decode(data, 32 + 8)
