"""A failure to decode has a class, a field, a bit offset and, where one is likely, a cause."""

import pytest

from lipgate import lip
from lipgate.lip import MalformedError, OtherProtocolError, TruncatedError, UnsupportedError
from tests.lip.wire import CARRIER, POINT_BITS, pack, squeeze

SHORT = f"00 01 {POINT_BITS} 010 0010100 0011 0 10000001"
LONG = f"01 0011 10 00001 00010 000011 000100 0010 {POINT_BITS} 000010 001 0000011 0 0 00000010"

FAULTS = [
    ("", TruncatedError, "pdu_type", 0),
    ("10 000000", UnsupportedError, "pdu_type", 0),
    ("11 000000", UnsupportedError, "pdu_type", 0),
    *(
        (f"01 {code:04b} 00", UnsupportedError, "pdu_type_extension", 2)
        for code in (0, 2, 13, 14, 15)
    ),
    ("01 0001 1 00", MalformedError, "request_or_response", 6),
    ("01 0011 11 0000 000 0 0 00000000", UnsupportedError, "time_type", 6),
    *(
        (f"01 0011 00 {code:04b} {'0' * 99}", UnsupportedError, "shape", 8)
        for code in range(11, 16)
    ),
    (f"{SHORT} 00000000", MalformedError, "fill", 76),
    (f"{CARRIER} 00110 001000 0101", TruncatedError, "element 6", 18),
    (f"{CARRIER} 00110 000000 01", TruncatedError, "element_length_extension", 18),
    (f"{CARRIER} 00001 000000 0000000 {'01' * 28}", MalformedError, "element_length_extension", 18),
    (f"{CARRIER} 00110 000111 0101010", MalformedError, "number", 18),
    (f"{CARRIER} 00110 001001 01010101 1", MalformedError, "MessageReference", 26),
    (f"{CARRIER} 10011 001001 10000001 1 00111 000111 0000001", MalformedError, "interval_s", 27),
    (f"{CARRIER} 10100 001101 1 00000100 0001", MalformedError, "status", 27),
    (f"{CARRIER} 10001 010000 1000 0001 1111 0010", MalformedError, "number", 30),
]


def failure(function, *arguments, **options):
    with pytest.raises(lip.DecodeError) as caught:
        function(*arguments, **options)
    return caught.value


def summary(error):
    return type(error), error.field, error.bit_offset


@pytest.mark.parametrize(("bits", "kind", "field", "offset"), FAULTS)
def test_fault(bits, kind, field, offset):
    error = failure(lip.decode, pack(bits), len(squeeze(bits)))
    assert summary(error) == (kind, field, offset)
    assert error.hint is None
    assert str(error) == f"{field} at bit {offset}: {error.problem}"


@pytest.mark.parametrize(
    ("bits", "fields"),
    [
        (
            SHORT,
            """pdu_type max_age_s longitude latitude position_error_m speed_kmh heading_deg
            type_of_additional_data reason""",
        ),
        (
            LONG,
            """pdu_type pdu_type_extension time_type day hour minute second shape longitude latitude
            uncertainty_m type speed_kmh acknowledge type_of_additional_data reason""",
        ),
    ],
    ids=["short", "long"],
)
def test_report_cut_at_any_bit_names_the_field(bits, fields):
    start = 0
    for field, code in zip(fields.split(), bits.split(), strict=True):
        for length in range(start, start + len(code)):
            error = failure(lip.decode, pack(bits), length)
            assert summary(error) == (TruncatedError, field, start)
        start += len(code)


def test_offset_in_an_sds_does_not_count_the_protocol_id():
    error = failure(lip.decode_sds, pack(f"00001010 {SHORT}"), 8 + 30)
    assert summary(error) == (TruncatedError, "latitude", 29)


@pytest.mark.parametrize("bits", [SHORT, LONG, "01 0001 0 11"])
def test_protocol_id_left_on_is_pointed_out(bits):
    error = failure(lip.decode, b"\x0a" + pack(bits))
    assert "0A is the SDS protocol id" in error.hint
    assert str(error).endswith(f"({error.hint})")


def test_protocol_id_left_off_is_pointed_out():
    error = failure(lip.decode_sds, pack(SHORT))
    assert summary(error) == (OtherProtocolError, "protocol_id", 0)
    assert "lacks the leading 0A" in error.hint


@pytest.mark.parametrize(
    ("first", "name"), [(b"\x03\x00", "NMEA"), (b"\x83\x00\x01\x80", "not known")]
)
def test_other_location_protocol_is_named(first, name):
    data = first + b"some other kind of position"
    error = failure(lip.decode_sds, data)
    assert summary(error) == (OtherProtocolError, "protocol_id", 0)
    assert name in error.hint
    assert name in failure(lip.decode, data).hint


@pytest.mark.parametrize(
    ("data", "length"),
    [(b"\x82text", None), (b"\x82text", 800), (b"\x82" * 3000, None)],
    ids=["whole", "cut short", "oversize"],
)
def test_text_message_is_another_protocol_whatever_its_length(data, length):
    error = failure(lip.decode_sds, data, length)
    assert (type(error), error.hint) == (OtherProtocolError, None)


@pytest.mark.parametrize(("data", "length"), [(b"", None), (b"\x0a", 7)])
def test_sds_without_a_whole_protocol_id(data, length):
    assert summary(failure(lip.decode_sds, data, length)) == (TruncatedError, "protocol_id", 0)


def test_backlog_is_unsupported_and_named():
    error = failure(lip.decode, pack("01 1100 0101010101"))
    assert summary(error) == (UnsupportedError, "pdu_type_extension", 2)
    assert "backlog" in error.hint


@pytest.mark.parametrize(
    ("element", "read_as", "sent_as"),
    [
        (f"10011 000000 0000001 00010010 1 {POINT_BITS} 000010", 8, 7),
        (f"10011 000000 0000000 00010010 1 {POINT_BITS} 000010", 7, 8),
        (f"00001 000000 0000001 {'01100101' * 9}", 7, 8),
    ],
)
@pytest.mark.parametrize("declared", [True, False])
def test_other_length_base_is_pointed_out(element, read_as, sent_as, declared):
    bits = squeeze(f"{CARRIER} {element}")
    error = failure(lip.decode, pack(bits), len(bits) if declared else None, length_base=read_as)
    assert f"length base {sent_as}" in error.hint


def test_size_limit():
    assert lip.decode(pack(CARRIER).ljust(2048, b"\0")) == lip.ReportTriggersRequest()
    error = failure(lip.decode, pack(CARRIER).ljust(2049, b"\0"))
    assert summary(error) == (MalformedError, "length", 0)


def test_impossible_declared_length():
    assert summary(failure(lip.decode, pack(SHORT), -1)) == (MalformedError, "length", 0)
    assert summary(failure(lip.decode, pack(SHORT), 88)) == (TruncatedError, "length", 80)


def test_length_base_is_7_or_8():
    with pytest.raises(ValueError, match="length_base"):
        lip.decode(pack(SHORT), length_base=9)
    with pytest.raises(ValueError, match="length_base"):
        lip.encode(lip.ReportTriggersRequest(), length_base=6)
