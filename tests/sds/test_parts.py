import pytest
from hypothesis import given
from hypothesis import strategies as st

from lipgate import lip, sds
from lipgate.sds import ReportWanted


def written(*arguments, **options):
    return [sds.encode(each) for each in sds.split(*arguments, **options)]


def octets(*texts):
    return [*map(bytes.fromhex, texts)]


def part(number, of, text):
    return sds.decode(bytes.fromhex(f"8A02071A 05000309 {of:02X}{number:02X} {text}"))


def test_a_short_text_is_one_transfer():
    assert written("Hü", 8, ReportWanted.RECEIVED, 6) == octets("82040801 48FC")
    assert written("Hü", 8, ReportWanted.NONE, 6) == octets("82020801 48FC")
    assert written("€", 8, ReportWanted.BOTH, 6, flash=True) == octets("890C081A 20AC")


def test_a_long_text_has_a_reference_for_each_part_and_one_for_all():
    assert written("abcdefghijk", 255, ReportWanted.RECEIVED, 14) == octets(
        "8A04FF01 050003FF0301 61626364",
        "8A040001 050003FF0302 65666768",
        "8A040101 050003FF0303 696A6B",
    )


def test_a_surrogate_pair_stays_in_one_part():
    parts = sds.split("a🚒bcd", 0, ReportWanted.NONE, 14)
    assert [each.text for each in parts] == ["a", "🚒", "bc", "d"]


def test_sixteen_parts_are_the_most():
    assert len(sds.split("a" * 1920, 0, ReportWanted.NONE, 130)) == 16
    with pytest.raises(ValueError, match="takes 1921 octets, and at most 16 parts of 120"):
        sds.split("a" * 1921, 0, ReportWanted.NONE, 130)


@pytest.mark.parametrize(
    ("text", "most_octets", "flash", "cause"),
    [
        ("a" * 127, 130, True, "a flash text must fit one message"),
        ("a\ud83d", 130, False, "half a surrogate pair"),
        ("a" * 7, 10, False, "too long"),
        ("", 3, False, "no room"),
    ],
)
def test_what_cannot_be_sent_is_refused(text, most_octets, flash, cause):
    with pytest.raises(ValueError, match=cause):
        sds.split(text, 0, ReportWanted.NONE, most_octets, flash=flash)


def test_each_run_of_missing_parts_is_marked_once():
    assert sds.join([part(5, 6, "0042"), part(2, 6, "0041"), part(2, 6, "0043")]) == "[…]A[…]B[…]"


def test_a_surrogate_pair_that_a_radio_cut_is_mended():
    first, second = part(1, 2, "0041D83D"), part(2, 2, "DE920042")
    assert sds.join([second, first]) == "A🚒B"
    assert sds.join([first]) == "A\ufffd[…]"
    assert sds.join([second]) == "[…]\ufffdB"


@given(st.text(max_size=200), st.integers(0, 255), st.integers(70, 148), st.randoms())
def test_any_text_survives_the_air_in_any_order(text, reference, most_octets, random):
    messages = written(text, reference, ReportWanted.RECEIVED, most_octets)
    random.shuffle(messages)
    assert max(map(len, messages)) <= most_octets
    assert sds.join(map(sds.decode, messages)) == text


@given(st.sampled_from(sorted(sds.TEXT_PROTOCOLS)), st.lists(st.integers(0, 40), max_size=20))
def test_any_octets_are_read_or_refused(protocol_id, rest):
    data = bytes([protocol_id, *rest])
    try:
        message = sds.decode(data)
    except lip.DecodeError as error:
        assert error.bit_offset <= len(data) * 8
    else:
        assert message.protocol_id == protocol_id
        assert sds.is_transfer_of_text(data) == isinstance(message, sds.SimpleText | sds.Transfer)
