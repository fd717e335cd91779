"""When a radio reports, and why (clauses 5.3.11 to 5.3.20, annex A)."""

import pytest

from lipgate import lip
from lipgate.simulator.movement import Fix, is_within
from tests.simulator.bench import (
    LONG,
    METRE,
    NOON,
    Bench,
    Reason,
    Type,
    eastwards,
    every,
    minute,
    on,
    parked,
    point,
)

EMERGENCY, BATTERY = on(Type.EMERGENCY), on(Type.LOW_BATTERY)
EVERY_100_M = on(Type.MAX_DISTANCE, distance_m=100)


def enable(reporting, *elements):
    flags = lip.EnableFlags(reporting=reporting)
    return lip.EnableReportingRequest(acknowledge=True, enabled=flags, elements=elements)


def control(validity, **fields):
    elements = (lip.TemporaryParameter(**fields),) if fields else ()
    return lip.TemporaryControlRequest(acknowledge=True, validity=validity, elements=elements)


def test_any_report_restarts_the_interval():
    bench = Bench().until(5)
    bench.add(every(30))
    bench.until(50).locate()
    assert bench.until(100).reports == [(5, 129), (35, 129), (50, 32), (80, 129)]


@pytest.mark.parametrize(
    ("min_interval_s", "times"), [(0, [0, 15, 30, 45]), (10, [0, 15, 30, 45]), (20, [0, 20, 40])]
)
def test_distance_counts_from_the_last_report(min_interval_s, times):
    bench = Bench(EVERY_100_M, track=eastwards, min_interval_s=min_interval_s)
    assert bench.until(50).reports == [(at, 130) for at in times]


def test_interval_and_distance_share_their_reports():
    bench = Bench(every(30), EVERY_100_M, track=lambda now: eastwards(min(now, NOON + 20)))
    assert bench.until(80).reports == [(0, 129), (15, 130), (45, 129), (75, 129)]


def test_distances_are_on_the_ellipsoid():
    east = 10_000 * METRE
    assert [is_within(Fix(0, 0), east, 0, m) for m in (9_999, 10_001)] == [False, True]


def test_point_triggers_fire_once_in_passing():
    circle = {"radius_m": 100}
    bench = Bench(
        point(Type.APPROACHING_POINT, 500, **circle),
        point(Type.ARRIVAL_AT_POINT, 500),
        point(Type.LEAVING_POINT, 500, **circle),
        track=eastwards,
        min_interval_s=20,
    )
    # Arrival overrides the minimum interval, and leaving (at 86) waits for it.
    assert bench.until(200).reports == [(58, 18), (68, 17), (88, 23)]


def test_a_lost_fix_is_reported_after_its_detection_interval():
    lost = on(Type.LOST_FIX, detection_interval_s=20)
    bench = Bench(lost, on(Type.REGAINED_FIX, detection_interval_s=0)).until(10)
    bench.radio.track = lambda now: None
    assert bench.until(50).last.find(lip.Result).code == 200
    bench.radio.track = parked
    assert bench.until(90).reports == [(30, 21), (50, 22)]


def test_suppressed_reports_follow_in_order_of_priority():
    bench = Bench(every(60), BATTERY, on(Type.STATUS, status=7), EMERGENCY).until(2)
    assert bench.occur(Type.LOW_BATTERY) == bench.occur(Type.STATUS, 7) == []
    bench.until(4).occur(Type.EMERGENCY)
    assert bench.until(15).last.find(lip.StatusValue).value == 7
    assert bench.until(90).reports == [(0, 129), (4, 2), (14, 4), (24, 12), (84, 129)]


def test_a_request_can_raise_a_priority():
    bench = Bench(every(60), on(Type.LOW_BATTERY, lip.RequestPriority(lip.Priority.HIGH)))
    bench.until(2).occur(Type.LOW_BATTERY)
    assert bench.reports == [(0, 129), (2, 12)]


def test_an_event_needs_its_trigger_and_a_one_shot_goes():
    bench = Bench(on(Type.SDS_TYPE_1, sds_value=5, recurring=False))
    assert bench.occur(Type.EMERGENCY) == bench.occur(Type.SDS_TYPE_1, 6) == []
    [report] = bench.occur(Type.SDS_TYPE_1, 5)
    assert (report.reason, report.find(lip.SdsValue).value, bench.radio.triggers) == (19, 5, [])


@pytest.mark.parametrize(("asked_at", "times"), [(0, [60, 90, 120, 150]), (100, [100, 130, 160])])
def test_start_and_stop_times(asked_at, times):
    bench = Bench().until(asked_at)
    bench.add(every(30, lip.StartTime(minute(1)), lip.StopTime(minute(3))))
    assert (bench.until(300).times, bench.radio.triggers) == (times, [])


def test_disabling_keeps_the_triggers_and_leaves_immediate_reports():
    bench = Bench(every(30), EMERGENCY).until(20)
    assert not bench.ask(enable(False))[0].enabled.reporting
    bench.occur(Type.EMERGENCY)
    bench.until(50).locate()
    bench.until(100).ask(enable(True))
    assert bench.until(120).reports == [(0, 129), (50, 32), (100, 129)]


def test_a_beacon_is_outside_the_table_and_the_minimum_interval():
    bench = Bench(BATTERY, beacon_s=3).until(4)
    bench.occur(Type.LOW_BATTERY)
    bench.until(8).ask(enable(False))
    assert bench.until(30).reports == [(0, 129), (3, 129), (4, 12), (6, 129)]
    assert bench.radio.triggers == [BATTERY]


def test_a_power_cycle_keeps_triggers_and_basic_parameters():
    bench = Bench(on(Type.POWER_ON), on(Type.POWER_OFF))
    bench.basic(min_interval_s=60)
    bench.add(every(30))
    bench.ask(enable(True))
    bench.until(2).note(bench.radio.power_off(bench.now))
    assert bench.add(EMERGENCY, ack=True) == bench.occur(Type.POWER_ON) == []
    bench.until(100).note(bench.radio.power_on(bench.now))
    assert bench.until(170).reports == [(0, 129), (2, 1), (100, 0), (160, 129)]


def test_a_reset_returns_to_the_programming():
    bench = Bench(EMERGENCY)
    bench.add(every(30))
    [report] = bench.note(bench.radio.reset(NOON))
    assert (type(report), bench.radio.triggers) == (lip.ShortReport, [EMERGENCY])
    assert bench.until(100).reports == [(0, Reason.CONFIGURATION_REQUEST)]


def test_temporary_control_runs_out():
    bench = Bench(every(30))
    slower = control(lip.Validity.MINUTES_10, type=lip.TemporaryType.MIN_INTERVAL, interval_s=250)
    assert bench.ask(slower)[0].started
    assert bench.until(640).times == [0, 250, 500, 600, 630]


@pytest.mark.parametrize(
    ("fields", "second_at"),
    [
        ({"type": lip.TemporaryType.MAX_DISTANCE_FACTOR, "factor": lip.Factor.TIMES_2}, 29),
        ({"type": lip.TemporaryType.MIN_INTERVAL_FACTOR, "factor": lip.Factor.TIMES_4}, 40),
        ({"type": lip.TemporaryType.MIN_DISTANCE, "distance_m": 300}, 43),
    ],
)
def test_temporary_limits_hold_until_told(fields, second_at):
    bench = Bench(EVERY_100_M, every(30), track=eastwards)
    bench.ask(control(lip.Validity.UNTIL_TOLD, **fields))
    assert not bench.until(second_at + 1).ask(control(lip.Validity.BACK_TO_NORMAL))[0].started
    assert bench.until(second_at + 20).times == [0, second_at, second_at + 15]


def test_what_holds_until_the_next_attach():
    bench = Bench()
    bench.add(EMERGENCY, report_type=LONG)
    short = {"type": lip.TemporaryType.REPORT_TYPE, "report_type": lip.TemporaryReportType(0)}
    bench.ask(control(lip.Validity.UNTIL_ATTACH, **short))
    reports = bench.occur(Type.EMERGENCY)
    bench.ask(enable(False, lip.EnableLifetime(lip.Lifetime.UNTIL_ATTACH)))
    bench.radio.power_on(NOON)
    reports += bench.occur(Type.EMERGENCY)
    assert [type(each) for each in reports] == [lip.ShortReport, lip.LongReport]


def test_the_track_is_asked_only_for_a_report():
    asked = []
    Bench(every(60), EMERGENCY, track=lambda now: asked.append(now - NOON)).until(150)
    assert asked == [0, 60, 120]
