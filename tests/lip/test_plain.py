"""The JSON form: how it is spelt, and what `from_dict` says about mistakes."""

from math import inf

import pytest

from lipgate import lip
from tests.lip.wire import carrying

FORMS = [
    (
        lip.ShortReport(longitude=1.5, latitude=-2.5, speed_kmh=inf, reason=lip.Reason(77)),
        {
            "pdu": "short_report",
            "max_age_s": None,
            "longitude": 1.5,
            "latitude": -2.5,
            "position_error_m": None,
            "speed_kmh": "unbounded",
            "heading_deg": None,
            "reason": "reserved_77",
            "user_data": None,
        },
    ),
    (
        carrying(
            lip.UnknownElement(25, lip.Bits(0b101, 3)),
            lip.Terminal(lip.Address(type=lip.AddressType.NAME, name="unbounded")),
            lip.Trigger(type=lip.TriggerType.STATUS, status=0, elements=(lip.MaxAge(inf),)),
        ),
        {
            "pdu": "report_triggers_request",
            "elements": [
                {"element": "unknown_element", "identifier": 25, "data": {"hex": "A0", "bits": 3}},
                {"element": "terminal", "address": {"type": "name", "name": "unbounded"}},
                {
                    "element": "trigger",
                    "type": "status",
                    "recurring": True,
                    "status": 0,
                    "elements": [{"element": "max_age", "age_s": "unbounded"}],
                },
            ],
        },
    ),
]


def request(**fields):
    return {"pdu": "immediate_request", "report_type": "short"} | fields


def with_data(data):
    return request(elements=[{"element": "extended_user_data", "data": data}])


def failure(data):
    with pytest.raises(lip.EncodeError) as caught:
        lip.from_dict(data)
    return caught.value


@pytest.mark.parametrize(("pdu", "data"), FORMS)
def test_form(pdu, data):
    assert lip.to_dict(pdu) == data
    assert lip.from_dict(data) == pdu


@pytest.mark.parametrize("spelling", ["short", "SHORT", 3])
def test_code_by_name_or_number(spelling):
    assert lip.from_dict(request(report_type=spelling)).report_type is lip.ReportType.SHORT


def test_bits_default_to_whole_octets():
    assert lip.from_dict(with_data({"hex": "0102"})).elements[0].data == lip.Bits(0x0102, 16)


@pytest.mark.parametrize(
    ("data", "path", "advice"),
    [
        ([], "pdu", "expected an object"),
        ({}, "pdu", "short_report"),
        ({"pdu": "imediate_request"}, "pdu", "did you mean 'immediate_request'"),
        ({"pdu": "immediate_request"}, "pdu.report_type", "missing"),
        (request(elemnts=[]), "pdu.elemnts", "did you mean 'elements'"),
        (request(report_type="brief"), "pdu.report_type", "long_no_time"),
        (request(elements={}), "pdu.elements", "list"),
        (request(elements=[{"element": "max_age"}]), "pdu.elements[0].age_s", "missing"),
    ],
)
def test_mistake_is_named_by_its_path(data, path, advice):
    error = failure(data)
    assert error.field == path
    assert advice in error.problem


@pytest.mark.parametrize("code", [True, False, 1.0, -1, 256, [], {}])
def test_code_that_is_neither_name_nor_number(code):
    assert failure(request(report_type=code)).field == "pdu.report_type"


@pytest.mark.parametrize(
    "data",
    [
        "A0",
        {},
        {"hex": "A"},
        {"hex": 10},
        {"hex": "A0", "bits": 9},
        {"hex": "A0", "bits": 2.5},
        {"hex": "A0", "bits": True},
        {"hex": "A0", "bit": 3},
    ],
)
def test_bad_bits(data):
    assert failure(with_data(data)).field == "pdu.elements[0].data"


def test_deeply_nested_triggers_are_refused():
    elements = []
    for _ in range(400):
        elements = [{"element": "trigger", "type": "emergency", "elements": elements}]
    assert "trigger inside a trigger" in failure(request(elements=elements)).problem
