"""What a radio stores and answers (clauses 5.3.2 to 5.3.19)."""

import pytest

from lipgate import lip
from tests.simulator.bench import LONG, SHORT, Bench, Type, every, minute, on, point, to

LIST = lip.ReportTriggersRequest()
UNKNOWN = lip.UnknownElement(30, lip.Bits(5, 3))
BATTERY, EMERGENCY = on(Type.LOW_BATTERY), on(Type.EMERGENCY)


def removal(*keys, ack=True):
    element = lip.TriggerRemoval(triggers=keys) if keys else lip.TriggerRemoval(all_triggers=True)
    return lip.RemoveTriggerRequest(acknowledge=ack, elements=(element,))


@pytest.mark.parametrize(
    ("triggers", "result", "listed", "held"),
    [
        ([every(60)], 24, [], [every(60)]),
        ([every(30)], 25, [every(60)], [every(60)]),
        ([EMERGENCY, BATTERY], 25, [EMERGENCY], [EMERGENCY]),
        ([every(60, UNKNOWN)], 25, [every(60)], [every(60)]),
        ([BATTERY], 26, [], []),
    ],
)
@pytest.mark.parametrize("ack", [False, True])
@pytest.mark.parametrize("group", [False, True])
def test_the_answer_to_new_triggers(triggers, result, listed, held, ack, group):
    bench = Bench(least_interval_s=60, unsupported=frozenset({Type.LOW_BATTERY}))
    answers = bench.add(*triggers, ack=ack, group=group)
    expected = [(result, listed)] if ack or (result != 24 and not group) else []
    assert [(each.result, list(each.triggers)) for each in answers] == expected
    assert bench.radio.triggers == held


def test_a_trigger_is_known_by_its_type_and_value():
    one, two = on(Type.STATUS, status=1), on(Type.STATUS, status=2)
    bench = Bench(point(Type.ARRIVAL_AT_POINT, 500))
    bench.add(every(30), one, two, every(90))
    near = lip.TriggerKey(type=Type.ARRIVAL_AT_POINT, longitude=419 * 360 / 2**25, latitude=0)
    [answer] = bench.ask(removal(lip.TriggerKey(type=Type.STATUS, status=1), near))
    assert (answer.result, bench.radio.triggers) == (0, [every(90), two])


def test_removal_names_what_it_lacks_and_is_silent_unless_asked():
    bench, key = Bench(EMERGENCY), lip.TriggerKey(type=Type.LOW_BATTERY)
    [answer] = bench.ask(removal(key))
    assert (answer.result, answer.find(lip.TriggerRemoval).triggers) == (21, (key,))
    assert (bench.ask(removal(ack=False)), bench.radio.triggers) == ([], [])


@pytest.mark.parametrize(("marks", "last"), [(True, 27), (False, 0)])
def test_a_list_is_split_by_count_and_report_type(marks, last):
    bench = Bench(triggers_per_pdu=2, marks_last_part=marks)
    assert [(each.result, each.triggers) for each in bench.ask(LIST)] == [(last, ())]
    bench.add(*(on(Type.STATUS, status=n) for n in range(3)))
    bench.add(EMERGENCY, report_type=LONG)
    parts = [(each.result, each.report_type, len(each.triggers)) for each in bench.ask(LIST)]
    assert parts == [(0, SHORT, 2), (0, SHORT, 1), (last, LONG, 1)]


def test_a_list_fits_an_sds():
    points = [point(Type.APPROACHING_POINT, 100 * n, radius_m=50) for n in range(40)]
    parts = Bench(*points, triggers_per_pdu=99).ask(LIST)
    assert sum(len(part.triggers) for part in parts) == 40
    assert 130 < max(len(lip.encode_sds(part)) for part in parts) <= 140


def test_a_radio_may_not_list_or_not_obey():
    bench = Bench(EMERGENCY, lists_triggers=False, obeys=frozenset({9001}))
    assert [(each.result, each.triggers) for each in bench.ask(LIST)] == [(12, ())]
    assert bench.add(BATTERY, ack=True, sender=7) == []
    assert (bench.radio.triggers, len(bench.radio.received)) == ([EMERGENCY], 2)


def test_basic_parameters_are_answered_replaced_and_reported():
    bench, age = Bench(), lip.MaxAge(20)
    assert bench.basic(lip.AltitudeAccuracy()) == bench.basic(UNKNOWN, group=True) == []
    assert [(each.result, each.elements) for each in bench.basic(age, ack=True)] == [(0, ())]
    [modified] = bench.basic(age, UNKNOWN, min_interval_s=60)
    assert (modified.result, modified.elements) == (25, (age,))
    [report] = bench.ask(lip.ReportParametersRequest(), sender=7)
    assert (report.result, report.min_interval_s, report.elements) == (0, 60, (age, to(9001)))


def test_inherited_parameters_follow_the_basic_ones_and_own_ones_stay():
    bench = Bench()
    bench.add(on(Type.EMERGENCY, lip.PositionAccuracy(with_uncertainty=True)), report_type=LONG)
    shapes = []
    for elements in [(), (lip.AltitudeAccuracy(), lip.PositionAccuracy()), ()]:
        bench.basic(*elements)
        shapes += [bench.occur(Type.EMERGENCY)[0].location.shape, bench.locate().location.shape]
    assert shapes == [2, 1, 5, 4, 2, 1]  # table 6.55


def test_where_reports_and_responses_go():
    bench = Bench(on(Type.DMO_ON))
    bench.add(EMERGENCY, sender=7)
    bench.occur(Type.DMO_ON)
    bench.occur(Type.EMERGENCY)
    bench.basic(to(55), sender=8, ack=True)
    bench.occur(Type.EMERGENCY)
    bench.locate(sender=9)
    bench.locate(to(66))
    assert [address for _, address, _ in bench.sent] == [9001, 7, 8, 55, 9, 66]


def test_message_references_count_long_reports_only():
    bench = Bench()
    assert bench.locate().find(lip.MessageReference) is None
    bench.basic(lip.MessageReference(254))
    reports = [bench.locate()]
    assert isinstance(bench.locate(report_type=SHORT), lip.ShortReport)
    bench.basic(lip.MessageReference(0))
    reports += [bench.locate(), bench.locate()]
    assert [each.find(lip.MessageReference).number for each in reports] == [254, 255, 0]


def test_a_basic_stop_time_ends_the_parameters_and_the_triggers_that_inherit_it():
    bench, own = Bench(), on(Type.EMERGENCY, lip.StopTime(minute(9)))
    bench.add(BATTERY, own)
    bench.basic(lip.StopTime(minute(1)), min_interval_s=60)
    assert bench.until(60).radio.triggers == [BATTERY, own]
    assert bench.until(61).radio.triggers == [own]
    assert bench.ask(lip.ReportParametersRequest())[0].min_interval_s == 10


def test_a_radio_may_ask_for_acknowledgements():
    assert Bench(asks_acknowledgement=True).locate(report_type=SHORT).acknowledge
    assert not Bench().locate().acknowledge
