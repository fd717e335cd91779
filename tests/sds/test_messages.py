"""Literal bytes, both ways, and damaged ones."""

import traceback

import pytest

from lipgate import lip, sds
from lipgate.sds import Forwarding, Part, Report, ReportWanted, SimpleText, Timestamp, Transfer

DIGITS = "2621001000012345"


def read(text, bits=None):
    return sds.decode(bytes.fromhex(text), bits)


def transfer(protocol_id=0x82, coding=1, text="Hi", **more):
    return Transfer(protocol_id, 7, ReportWanted.NONE, coding, text, **more)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("0200 E8329BFD06", SimpleText(2, 0, "hello")),
        ("090D A4", SimpleText(9, 13, "€")),
        ("0218 84A0", SimpleText(2, 24, "Да")),
        ("820307 08 05 01 4869", transfer(forwarding=Forwarding(1, 0, b"\x05"))),
        ("820307 0A 010203040506 01 4869", transfer(forwarding=Forwarding(1, 2, b"\1\2\3\4\5\6"))),
        ("820307 0B 031120 01 4869", transfer(forwarding=Forwarding(1, 3, b"\x03\x11\x20"))),
        ("820307 FF 01 4869", transfer(forwarding=Forwarding(31, 7, b""))),
        ("820207 81 4CFDFB 4869", transfer(timestamp=Timestamp("utc", 12, 31, 23, 59))),
        ("8A0207 01 06 0804 1234 0302 4869", transfer(0x8A, part=Part(b"\x12\x34", 2, 3))),
        ("8A0207 01 00 4869", transfer(0x8A)),
        ("820207 1A D83DDE92", transfer(coding=26, text="🚒")),
        (
            "820207 1A 20AC 0D0D" + DIGITS.encode().hex(),
            transfer(coding=26, text="€", appended_identity=DIGITS),
        ),
        ("89 18 52 07", Report(0x89, 7, 0x52, ack_wanted=True)),
    ],
)
def test_both_ways(data, message):
    assert read(data) == message
    assert sds.encode(message) == bytes.fromhex(data)


def test_the_other_separator_of_an_identity_is_known():
    assert read("0201 4869 1A00" + DIGITS.encode().hex()) == SimpleText(2, 1, "Hi", DIGITS)


def test_other_elements_of_a_part_header_are_skipped():
    message = read("8A0207 01 09 0402AABB 0003090201 4869")
    assert message == transfer(0x8A, part=Part(b"\x09", 1, 2))


@pytest.mark.parametrize(
    ("data", "bits", "text"),
    [
        ("0201 4869 0000", 32, "Hi"),
        ("0201 4869 00", 33, "Hi"),
        ("0201 4869", 33, "Hi"),
        ("0200 E8329BFD06", 16 + 35, "hello"),
        ("0200 00", 17, ""),
    ],
)
def test_the_declared_length_ends_the_text(data, bits, text):
    assert read(data, bits).text == text


@pytest.mark.parametrize(
    ("data", "error", "cause"),
    [
        ("", lip.TruncatedError, "protocol_id at bit 0"),
        ("C30207", lip.OtherProtocolError, "0xC3 is not a text protocol"),
        ("02", lip.TruncatedError, "coding at bit 8"),
        ("8204", lip.TruncatedError, "reference at bit 16"),
        ("821000", lip.TruncatedError, "reference at bit 24"),
        ("82300007", lip.UnsupportedError, "type 3 is not known"),
        ("820207 1B 4869", lip.UnsupportedError, "coding 27 is not known"),
        ("820307 0C 01", lip.UnsupportedError, "address_type at bit 29"),
        ("820307 09 0102", lip.TruncatedError, "forward_address"),
        ("820207 81 045A", lip.TruncatedError, "timestamp"),
        ("8A0207 01 05 0003", lip.TruncatedError, "part_header"),
        ("8A0207 01 04 00030902 01", lip.MalformedError, "longer than the header"),
        ("8A0207 01 04 00020902", lip.MalformedError, "wrong length"),
        ("8A0207 01 05 0003090200", lip.MalformedError, "no part 0 of 2"),
        ("8A0207 01 05 0003090203", lip.MalformedError, "no part 3 of 2"),
        ("8A0207 01 05 0003091101", lip.UnsupportedError, "17 parts, and the limit is 16"),
        ("820207 1A 004100", lip.TruncatedError, "inside a character"),
        ("820207 1A 0041D83D", lip.MalformedError, "not valid utf_16_be"),
        ("8A0207 1A 05 0003090201 D83D0041", lip.MalformedError, "not valid utf_16_be"),
        ("0207 41FF", lip.MalformedError, "not valid iso_8859_7"),
    ],
)
def test_a_damaged_message_is_refused_with_its_cause(data, error, cause):
    with pytest.raises(error, match=cause):
        read(data)


def test_a_missing_octet_is_refused():
    with pytest.raises(lip.TruncatedError, match="40 bits are declared, and 4 octets came"):
        read("02014869", 40)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (SimpleText(0x82, 1, ""), "has no SimpleText"),
        (Report(0x02, 1, 0), "has no Report"),
        (Report(0x82, 256, 0), "reference .* 256 does not fit 8 bits"),
        (transfer(text="€"), "cannot be written in coding 1"),
        (transfer(coding=99), "cannot be written in coding 99"),
        (transfer(part=Part(b"\1", 1, 2)), "only protocol 138 has parts"),
        (transfer(0x8A, part=Part(b"", 1, 2)), "one or two octets"),
        (transfer(0x8A, part=Part(b"\1", 3, 2)), "no part 3 of 2"),
        (transfer(forwarding=Forwarding(0, 1, b"\1")), "do not fit type 1"),
        (transfer(timestamp=Timestamp("cet", 1, 1, 0, 0)), "the zone must be"),
        (transfer(appended_identity="12"), "16 digits"),
    ],
)
def test_a_value_that_does_not_fit_is_refused(message, cause):
    with pytest.raises(lip.EncodeError, match=cause):
        sds.encode(message)


def test_neither_an_error_nor_a_repr_shows_the_text():
    data = b"\x02\x07patient\xff"
    with pytest.raises(lip.MalformedError) as raised:
        sds.decode(data)
    shown = "".join(traceback.format_exception(raised.value))
    assert "patient" not in shown and "0xff" not in shown
    assert "patient" not in repr([sds.decode(data[:-1]), transfer(text="patient")])


@pytest.mark.parametrize(
    ("data", "expected"),
    [("", False), ("0A00", False), ("C300", False), ("8210", False), ("8A20", False)]
    + [(each, True) for each in ("02", "0910", "82", "8904", "8A70")],
)
def test_a_damaged_text_still_counts_as_a_text(data, expected):
    assert sds.is_transfer_of_text(bytes.fromhex(data)) is expected


@pytest.mark.parametrize(
    ("data", "answer"),
    [
        ("890C0701", "89100007"),
        ("8A040701050003090201", "8A100007"),
        ("82080701", None),
        ("82100007", None),
        ("82180207", "82200307"),
        ("82185207", "82205907"),
        ("82280107", None),
    ],
)
def test_answers(data, answer):
    assert sds.answer_to(read(data)) == (answer and bytes.fromhex(answer))


@pytest.mark.parametrize(
    ("report", "outcome", "cause"),
    [
        (Report(0x82, 7, 0x00), "received", None),
        (Report(0x8A, 7, 0x06), "received", None),
        (Report(0x82, 7, 0x02), "read", None),
        (Report(0x82, 7, 0x21), None, "the network is still trying"),
        (Report(0x82, 7, 0x4B), "failed", "the radio is not registered"),
        (Report(0x82, 7, 0x40), "failed", "the delivery failed with status 0x40"),
        (Report(0x82, 7, 0x61), None, None),
        (sds.short_report(0x7C07), "failed", "the radio does not support this kind of message"),
        (sds.short_report(0x7D07), "failed", "the radio's memory is full"),
        (sds.short_report(0x7E07), "received", None),
        (sds.short_report(0x7F07), "read", None),
    ],
)
def test_what_a_report_says(report, outcome, cause):
    assert (report.reference, report.outcome, report.cause) == (7, outcome, cause)


def test_the_statuses_beside_the_short_reports_are_none():
    assert [sds.short_report(each) for each in (0, 0x7A00, 0x7BFF, 0x8000)] == [None] * 4
