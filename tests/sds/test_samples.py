"""Captures, and the test vectors of other libraries."""

import json
from dataclasses import asdict

import pytest

from lipgate import sds

TYPES = {
    sds.SimpleText: "simple_text",
    sds.Transfer: "transfer",
    sds.Report: "report",
    sds.Acknowledgement: "ack",
}


def lines(shared, name):
    return [*map(json.loads, (shared / "samples" / name).read_text().splitlines())]


@pytest.fixture
def samples(shared):
    found = lines(shared, "sds-text.jsonl")
    assert len(found) >= 18
    return [(bytes.fromhex(each["sds"]), each["bits"], each["expect"]) for each in found]


def in_sample_terms(message):
    found = {key: value for key, value in asdict(message).items() if value is not None}
    found["type"] = TYPES[type(message)]
    if isinstance(message, sds.Transfer):
        del found["allows_short_report"]
        found["report_wanted"] = message.report_wanted.label
        if message.part:
            found["part"]["reference"] = int.from_bytes(message.part.reference)
        if found.pop("forwarding", None):
            found["validity_code"] = message.forwarding.validity_code
            found["forward_ssi"] = message.forwarding.ssi
    if answer := sds.answer_to(message):
        found["answer"] = answer.hex().upper()
    return found


def test_each_sample_gives_its_value_and_its_answer(samples):
    for data, bits, expected in samples:
        assert in_sample_terms(sds.decode(data, bits)) == expected
        assert sds.is_transfer_of_text(data) == ("text" in expected)


def test_each_sample_is_written_as_it_came(samples):
    for data, bits, _ in samples:
        assert sds.encode(sds.decode(data, bits)) == data


def test_only_the_short_reports_among_the_statuses_are_read_as_such(shared):
    outcomes = {"received": "received", "consumed": "read"}
    for sample in lines(shared, "statuses.jsonl"):
        report, expected = sds.short_report(sample["status"]), sample["expect"]
        if "short_report" in expected:
            assert report.outcome == outcomes[expected["short_report"]]
            assert (report.reference, report.status) == (expected["reference"], sample["status"])
        else:
            assert report is None
