"""What lenient decoding keeps of a flawed PDU, and what it still refuses."""

import json
import random
from contextlib import suppress
from datetime import UTC, datetime

import pytest

from lipgate import lip
from tests.lip.wire import POINT, POINT_BITS, pack, squeeze
from tests.support.radios import element, long, result, status, terminal

SHORT = f"00 01 {POINT_BITS} 010 0010100 0011 0 10000001"
LIST = "01 1000 1 00000000 10000000 01"
EMPTY_TRIGGER = "10011 000000"
INTERVAL = "10011 010000 10000001 1 0000101"
MAX_AGE = "00111 000111 0000001"
CUT_STATUS = "01111 010000 1010"
JUNK = "11010 111111 1010"
TERMINAL = lip.Terminal(lip.Address(type=lip.AddressType.SSI, ssi=7))


def report(elements, reason="0 10000001", time="00"):
    return f"01 0011 {time} 0001 {POINT_BITS} 000 0 {reason} {elements}"


def salvage(text, **options):
    text = f"00001010 {text}"
    return lip.salvage_sds(pack(text), len(squeeze(text)), **options)


def is_salvaged(data):
    with suppress(lip.DecodeError):
        return lip.salvage_sds(data)[1] is not None
    return False


@pytest.mark.parametrize(
    "digits", ["0A0093E9424FA4F928802000", "0A4C2093E9424FA4F8C00208006AAAAAAAAAAAAAAAAA80"]
)
def test_a_flawed_emergency_is_kept_only_on_request(digits):
    with pytest.raises(lip.DecodeError) as strict:
        lip.decode_sds(bytes.fromhex(digits))
    pdu, fault = lip.salvage_sds(bytes.fromhex(digits))
    place = getattr(pdu, "location", pdu)
    assert (place.longitude, place.latitude) == pytest.approx((13, 52), abs=1e-5)
    assert (pdu.reason, str(fault)) == (lip.Reason.EMERGENCY, str(strict.value))


@pytest.mark.parametrize("fill", "01")
@pytest.mark.parametrize("count", [7, 8, 12, 13, 1000])
def test_any_number_of_equal_bits_may_follow_a_short_report(fill, count):
    pdu, fault = salvage(SHORT + fill * count)
    assert (pdu, fault is None) == (lip.decode(pack(SHORT)), count == 7)


@pytest.mark.parametrize("tail", ["0000 00000001", "1111 00000000", "0000 11111111", MAX_AGE])
def test_nothing_else_may_follow_a_short_report(tail):
    with pytest.raises(lip.MalformedError, match="follow a short report"):
        salvage(SHORT + tail)


def test_only_the_declared_bits_count_as_a_short_reports_tail():
    data = pack(f"00001010 {SHORT} {'1' * 9} 010")
    assert lip.salvage_sds(data, 8 + 76 + 9)[0] == lip.decode(pack(SHORT))


@pytest.mark.parametrize("text", [SHORT, f"{LIST} {EMPTY_TRIGGER}"])
def test_octets_that_never_came_are_not_taken_for_fill(text):
    with pytest.raises(lip.TruncatedError, match="declared"):
        lip.salvage_sds(pack(f"00001010 {text}"), 200)


def test_a_long_report_that_lacks_declared_octets_keeps_what_came():
    pdu, fault = lip.salvage_sds(pack(f"00001010 {report(result(0))}"), 200)
    assert (pdu.elements, fault.field) == ((lip.Result(0),), "length")


@pytest.mark.parametrize(("data", "length"), [(b"\x0a" + bytes(2049), None), (b"\x0a" * 12, -1)])
def test_the_limits_on_length_hold(data, length):
    with pytest.raises(lip.DecodeError):
        lip.salvage_sds(data, length)


@pytest.mark.parametrize("flaw", [CUT_STATUS, JUNK, element(12, "101") + status(5)])
def test_the_elements_before_the_fault_are_kept(flaw):
    pdu, _ = salvage(report(result(200) + terminal(7) + flaw))
    assert pdu.location == lip.Location(shape=lip.Shape.POINT, **POINT)
    assert pdu.elements == (lip.Result(200), TERMINAL)


@pytest.mark.parametrize(("base", "extension"), [(7, "0000001"), (8, "0000010")])
def test_the_other_length_base_hides_no_element(base, extension):
    user_data = f"00001 000000 {extension} {'10' * 36}"
    pdu, fault = salvage(report(user_data + status(0) + terminal(7)), length_base=base)
    expected = lip.ExtendedUserData(lip.Bits(int("10" * 36, 2), 72))
    assert pdu.elements == (expected, lip.StatusValue(0), TERMINAL)
    assert f"length base {15 - base}" in fault.hint


def test_a_cut_in_the_mandatory_part_leaves_nothing():
    text = squeeze(report(""))
    for length in range(len(text)):
        with pytest.raises(lip.TruncatedError):
            salvage(text[:length])


@pytest.mark.parametrize(
    ("text", "is_kept"),
    [
        (report(JUNK, reason="0 01100011"), False),
        (report(JUNK, reason="1 00000010"), False),
        (report(CUT_STATUS, reason="0 01100011"), True),
        (report(CUT_STATUS, reason="1 00000010"), True),
        (report(JUNK, time="10 00001 10111 111011 111011"), True),
        (report(JUNK, time="10 00001 11000 000000 000000"), False),
        (report(JUNK, time="10 00001 11000 000000 000000", reason="0 00000010"), True),
    ],
)
def test_a_long_report_must_look_like_one(text, is_kept):
    assert is_salvaged(pack(f"00001010 {text}")) == is_kept


@pytest.mark.parametrize(
    "digits",
    [
        "0A0A0093E9424FA4F9280000",
        "0A0A0093E9424FA4F92800000000",
        "0A0A0A0093E9424FA4F9280000",
        "0A0A4C0040B08C80000000000000",
        "0A0A45800000000000000000",
    ],
)
def test_a_repeated_protocol_id_is_never_a_position(digits):
    with pytest.raises(lip.MalformedError):
        lip.salvage_sds(bytes.fromhex(digits))


def test_a_short_report_from_california_is_not_taken_for_a_repeated_protocol_id():
    pdu, _ = salvage(f"00 00 1010 1{'0' * 20} 0011{'0' * 20} 010 0010100 0011 0 00000010{'0' * 12}")
    assert (pdu.longitude, pdu.latitude) == (-123.75, 33.75)


@pytest.mark.parametrize("after", ["", "0000", "0" * 40, MAX_AGE])
def test_a_trigger_definition_of_length_0_is_an_empty_list(after):
    pdu, _ = salvage(f"{LIST} {terminal(7)} {EMPTY_TRIGGER} {after}")
    assert (type(pdu), pdu.elements) == (lip.ReportTriggersResponse, (TERMINAL,))


@pytest.mark.parametrize(
    "text",
    [
        f"{LIST} {INTERVAL} {CUT_STATUS}",
        f"{LIST} {INTERVAL[:-3]}",
        f"{LIST} {INTERVAL} {EMPTY_TRIGGER} {MAX_AGE}",
        f"{LIST} {EMPTY_TRIGGER} {INTERVAL}",
        f"{LIST} {EMPTY_TRIGGER} {MAX_AGE} 101",
        f"{LIST} 10011 000000 0000000 00010010 1 {POINT_BITS} 000010",
        f"{LIST} 10011 000000 0000001 00010010 1 {POINT_BITS[:20]}",
        f"01 0001 0 11 {terminal(7)[:-3]}",
        f"01 0110 1 00000000 11 {CUT_STATUS}",
    ],
)
def test_no_other_flawed_list_request_or_response_is_used(text):
    with pytest.raises(lip.DecodeError):
        salvage(text)


def test_random_octets_are_rarely_salvaged():
    draw = random.Random(14)
    messages = (b"\x0a" + draw.randbytes(draw.randint(1, 40)) for _ in range(10_000))
    assert sum(map(is_salvaged, messages)) <= 10


def test_a_flipped_bit_that_strict_decoding_notices_rarely_gives_a_wrong_position():
    draw, salvaged, wrong = random.Random(14), 0, 0
    for _ in range(40):
        at = [draw.uniform(-179, 179), draw.uniform(-80, 80)]
        day, hour = draw.randint(1, 28), draw.randrange(24)
        time = draw.choice([None, datetime(2026, 3, day, hour, tzinfo=UTC)])
        data = bytes.fromhex(long(at, time=time, elements=result(0) + terminal(7)))
        for bit in range(len(data) * 8 - 8):
            if is_salvaged(flipped := (int.from_bytes(data) ^ 1 << bit).to_bytes(len(data))):
                pdu, _ = lip.salvage_sds(flipped)
                place = getattr(pdu, "location", pdu)
                found = [place.longitude, place.latitude]
                salvaged += 1
                wrong += any(found) and found != pytest.approx(at, abs=1e-4)
    assert wrong < salvaged / 50


def test_other_protocols_and_text_behind_the_protocol_id_are_not_salvaged(shared):
    files = [shared / "samples/lrrp.jsonl", shared / "samples/sds-text.jsonl"]
    samples = [json.loads(line) for file in files for line in file.read_text().splitlines()]
    others = [bytes.fromhex(each["sds"]) for each in samples if each.get("sds")]
    payloads = [data[start:] for data in others for start in range(5)]
    payloads += [f"Meet at gate {n} in {n % 9} min".encode() for n in range(100)]
    payloads += [f"Leaving site {n} for depot".encode() for n in range(100)]
    assert others and [data for data in payloads if is_salvaged(b"\x0a" + data)] == []
