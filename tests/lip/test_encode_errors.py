"""What LIP cannot express raises `EncodeError`, which names the field."""

from math import inf, nan

import pytest

from lipgate import lip
from tests.lip.wire import POINT, carrying

Type = lip.TriggerType
EMERGENCY = lip.Trigger(type=Type.EMERGENCY)


def short(**fields):
    return lip.ShortReport(**(POINT | {"reason": lip.Reason.POWER_ON} | fields))


def long(**fields):
    return lip.LongReport(user_data=0, **fields)


def addressed(kind, **fields):
    return carrying(lip.Terminal(lip.Address(type=lip.AddressType[kind], **fields)))


def user_data(octets):
    return lip.ExtendedUserData(lip.Bits(1, octets * 8))


def failure(pdu, **options):
    with pytest.raises(lip.EncodeError) as caught:
        lip.encode(pdu, **options)
    return caught.value


@pytest.mark.parametrize(
    ("field", "offset", "values"),
    [
        ("longitude", 4, [180.001, -180.001, inf, nan, None, "12", True, [], 10**400]),
        ("latitude", 29, [90.001, -90.001, -inf, nan, None]),
        ("position_error_m", 53, [-1, -inf, nan, "2", False]),
        ("speed_kmh", 56, [-0.1, nan, {}, True]),
        ("heading_deg", 63, [-1, 361, inf, nan, "N"]),
        ("reason", 68, [256, -1, 2.0, "emergency", True, []]),
    ],
)
def test_bad_value_is_named_with_its_offset(field, offset, values):
    for value in values:
        error = failure(short(**{field: value}))
        assert (error.field, error.bit_offset) == (field, offset), value


def test_offset_inside_an_element_counts_from_the_pdu():
    error = failure(carrying(lip.MaxAge(1), lip.StartTime(lip.DayTime(1, 32, 0, 0))))
    assert (error.field, error.bit_offset) == ("hour", 7 + 18 + 11 + 5)


@pytest.mark.parametrize(
    ("pdu", "field"),
    [
        (None, "pdu"),
        (b"octets", "pdu"),
        (lip.LongPdu(), "pdu"),
        (lip.ReportTriggersRequest, "pdu"),
        (short(reason=None), "type_of_additional_data"),
        (short(user_data=1), "type_of_additional_data"),
        (
            long(time_elapsed=lip.TimeElapsed(5), time_of_position=lip.DayTime(1, 0, 0, 0)),
            "time_type",
        ),
        (long(time_elapsed=5), "time_elapsed"),
        (long(acknowledge=1), "acknowledge"),
        (long(location=None), "location"),
        (long(location=lip.Location(shape=lip.Shape(11))), "shape"),
        (long(location=lip.Location(shape=[])), "shape"),
        (long(location=lip.Location(shape=lip.Shape.POINT)), "longitude"),
        (long(location=lip.Location(shape=lip.Shape.POINT, **POINT, altitude_m=5)), "altitude_m"),
        (long(velocity=lip.Velocity(speed_kmh=5)), "speed_kmh"),
        (long(velocity=lip.Velocity(type=lip.VelocityType.HEADING)), "heading_deg"),
        (lip.ImmediateRequest(report_type=lip.ReportType(4)), "report_type"),
        (lip.EnableReportingRequest(enabled=True), "enabled"),
        (long(elements=None), "elements"),
        (carrying("max_age"), "elements"),
        (carrying(lip.Element()), "elements"),
        (carrying(lip.StatusValue(65_536)), "value"),
        (carrying(lip.ExtendedUserData(b"\x01")), "data"),
        (carrying(lip.ExtendedUserData(lip.Bits(4, 2))), "data"),
        (carrying(lip.ExtendedUserData(lip.Bits(-1, 8))), "data"),
        (carrying(lip.ExtendedUserData(lip.Bits(0, 0))), "ExtendedUserData"),
        (carrying(lip.UnknownElement(32, lip.Bits(1, 1))), "identifier"),
        (carrying(lip.Trigger(type=Type.MAX_INTERVAL)), "interval_s"),
        (carrying(lip.Trigger(type=Type.EMERGENCY, interval_s=30)), "interval_s"),
        (carrying(lip.Trigger(type=Type.POWER_ON, elements=(EMERGENCY,))), "Trigger"),
        (carrying(EMERGENCY, lip.MaxAge(1)), "MaxAge"),
        (carrying(lip.TriggerRemoval()), "triggers"),
        (carrying(lip.TriggerRemoval(all_triggers=True, triggers=())), "triggers"),
        (carrying(lip.TriggerRemoval(triggers=(Type.EMERGENCY,))), "triggers"),
        (addressed("SSI", ssi=1 << 24), "ssi"),
        (addressed("SSI", ssi=1, mcc=262), "mcc"),
        (addressed("SSI_MNI", ssi=1, mcc=1024, mnc=1), "mcc"),
        (addressed("IPV4", ip="2001:db8::5"), "ip"),
        (addressed("IPV6"), "ip"),
        (addressed("NUMBER", number="12 34"), "number"),
        (addressed("NUMBER", number=1234), "number"),
        (addressed("NAME", name=b"a"), "name"),
        (addressed("NAME", name="東"), "name"),
        (addressed("NAME", name="東", text_coding=lip.TextCoding.GSM_7BIT), "name"),
        (addressed("NAME", name="1234567@", text_coding=lip.TextCoding.GSM_7BIT), "name"),
        (addressed("NAME", name="\ud800", text_coding=lip.TextCoding.UTF_16_BE), "name"),
        (addressed("NAME", name="a", text_coding=lip.TextCoding(99)), "name"),
        (addressed("NAME", name="a", unparsed=lip.Bits(1, 1)), "unparsed"),
    ],
)
def test_refusal(pdu, field):
    assert failure(pdu).field == field


@pytest.mark.parametrize(("base", "octets"), [(7, 135), (8, 136)])
def test_element_size_limit(base, octets):
    assert failure(carrying(user_data(octets)), length_base=base).field == "ExtendedUserData"


def test_pdu_size_limit():
    # 7 + 15 * (18 + 134 * 8) + (11 + 16) bits make 2048 octets.
    most = [user_data(134)] * 15
    assert len(lip.encode(carrying(*most, lip.ExtendedUserData(lip.Bits(1, 16))))) == 2048
    assert "2048" in failure(carrying(*most, lip.ExtendedUserData(lip.Bits(1, 17)))).problem


@pytest.mark.parametrize(
    "pdu",
    [
        addressed("NUMBER", number="1" * 2_000_000),
        addressed("NAME", name="a" * 2_000_000, text_coding=lip.TextCoding.GSM_7BIT),
        addressed("NAME", unparsed=lip.Bits(1, 10**30)),
        carrying(*[lip.MaxAge(1)] * 500_000),
        carrying(lip.TriggerRemoval(triggers=(lip.TriggerKey(type=Type.EMERGENCY),) * 500_000)),
    ],
    ids=["number", "name", "bits", "elements", "removals"],
)
def test_huge_value_is_refused_before_it_is_written(pdu):
    assert "2048" in failure(pdu).problem
