"""The checker can fail, and passes what the promise allows."""

import pytest

from .ledger import EMERGENCY, Ledger, Report
from .notices import ALARMS, POSITIONS, Expectation


def feature(report, seq=None, **changes):
    said = {"radio": report.radio, "seq": seq or report.number + 1, "reason_code": report.reason}
    geometry = {"type": "Point", "coordinates": [round(each, 7) for each in report.place]}
    return {"type": "Feature", "geometry": geometry, "properties": said | changes}


def alarm(report):
    seq = report.number + 1
    return {"type": "emergency", "radio": report.radio, "seq": seq, "report": feature(report)}


@pytest.fixture
def ledger():
    """Two routine reports and an emergency, all acknowledged."""
    ledger = Ledger(["a"])
    for report in (ledger.issue("1"), ledger.issue("1"), ledger.issue("1", EMERGENCY)):
        ledger.acknowledge(report)
    return ledger


def findings(ledger, *documents):
    for document in documents:
        ledger.take("a", document)
    return [finding for finding, *_ in ledger.findings]


def test_repeats_an_overtaking_emergency_and_an_unacknowledged_loss_pass(ledger):
    first, second, third = ledger.sent
    ledger.issue("1")
    assert findings(ledger, alarm(third), *map(feature, [first, second, first, third])) == []
    assert (ledger.missing(), ledger.repeats) == ([], {"a": 1})


def test_a_lost_report_and_a_lost_alarm_are_missed(ledger):
    first, _, third = ledger.sent
    findings(ledger, feature(first), feature(third))
    assert ledger.missing() == [("a", "emergency", 2), ("a", "position", 1)]


def test_each_receiver_is_owed_its_own_even_if_it_came_before_the_acknowledgement():
    ledger = Ledger(["a", "b"])
    report = ledger.issue("1")
    ledger.take("a", feature(report))
    ledger.acknowledge(report)
    assert ledger.missing() == [("b", "position", 0)]


def test_a_reordered_report_is_found(ledger):
    assert findings(ledger, feature(ledger.sent[1]), feature(ledger.sent[0])) == ["reordered"]


def test_a_seq_that_goes_back_is_found(ledger):
    assert findings(ledger, feature(ledger.sent[0], 9), feature(ledger.sent[1], 8)) == ["reordered"]


def test_an_invented_report_alarm_or_second_entry_is_found(ledger):
    first = ledger.sent[0]
    made_up = [feature(Report(99, "1", 129)), alarm(first), feature(first, seq=50)]
    assert findings(ledger, feature(first), *made_up) == ["invented"] * 3


def test_an_altered_report_is_found_and_still_owed(ledger):
    first = ledger.sent[0]
    moved = feature(first)
    moved["geometry"]["coordinates"][1] += 1e-5
    changed = [moved, feature(first, radio="2"), feature(first, reason_code=0)]
    ledger.take("a", feature(first), addressed_to="2")
    assert findings(ledger, *changed, {}) == [*["altered"] * 4, "unreadable"]
    assert ("a", "position", 0) in ledger.missing()


def test_a_reused_seq_is_found(ledger):
    both = [feature(report, seq=5) for report in ledger.sent[:2]]
    assert findings(ledger, *both) == ["one seq for two things"]


@pytest.mark.parametrize(
    ("route", "is_acknowledged", "found"),
    [((1,), False, []), ((1,), True, ["reordered"]), ((0,), False, ["reordered"])],
)
def test_only_an_unanswered_report_to_another_node_may_be_late(route, is_acknowledged, found):
    ledger = Ledger(["a"])
    first, second = ledger.issue("1", route=route), ledger.issue("1")
    if is_acknowledged:
        ledger.acknowledge(first)
    assert findings(ledger, feature(second, 1), feature(first, 2)) == found


FENCE = "fence by MQTT"


def stored(report):
    return feature(report, received_at="2026-03-01T12:00:00.000Z")


def crossing(report, cause):
    return alarm(report) | {"type": cause, "cause": cause, "report": stored(report)}


@pytest.fixture
def fenced():
    """Reports 0 to 4 are stored. Only number 3, on row 77, is inside a fence, and it is in two."""
    ledger = Ledger(["a"], Expectation(is_cluster=False))
    for _ in range(5):
        ledger.take("a", stored(ledger.issue("1")))
    return ledger


def test_each_notice_is_owed_until_it_comes(fenced):
    fenced.take(FENCE, crossing(fenced.sent[3], "enter"))
    fenced.take(POSITIONS, stored(fenced.sent[0]) | {"subscription": "x", "cause": "report"})
    assert (fenced.findings, fenced.uncalled_for()) == ([], [])
    assert fenced.missing() == [
        (FENCE, "leave", 4),
        ("fence by webhook", "enter", 3),
        ("fence by webhook", "leave", 4),
        *((POSITIONS, "report", number) for number in range(1, 5)),
    ]


def test_a_notice_that_is_reordered_or_not_due_is_found(fenced):
    fenced.take(FENCE, crossing(fenced.sent[4], "leave"))
    fenced.take(FENCE, crossing(fenced.sent[3], "enter"))
    fenced.take(ALARMS, crossing(fenced.sent[0], "emergency"))
    assert (findings(fenced), fenced.uncalled_for()) == (["reordered"], [(ALARMS, "emergency", 0)])
