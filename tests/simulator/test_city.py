"""The demo's units, on a clock that the test moves."""

import shapely

from lipgate import sds
from lipgate.simulator.city import city_fleet, city_shifts
from lipgate.simulator.crews import Crews
from lipgate.simulator.network import Network
from lipgate.simulator.site_plan import site_plan

START = 1_800_000_000


def run(network, crews, seconds):
    for second in seconds:
        crews.act(START + second)
        yield from ((second, uplink) for uplink in network.advance(START + second))


def test_units_drive_on_the_plans_roads_and_stand_still_on_scene():
    geometries = (shapely.geometry.shape(each["geometry"]) for each in site_plan()["features"])
    [roads] = [each for each in geometries if each.geom_type == "MultiLineString"]
    seen = set()
    for shift in city_shifts(range(1, 6), START).values():
        for now in range(START, START + 3600, 20):
            fix = shift.track(now)
            seen.add((shift.status(now)[0], fix.speed_kmh > 0))
            if fix.speed_kmh:
                assert roads.distance(shapely.Point(fix.longitude, fix.latitude)) < 1e-6
    assert seen == {(32771, True), (32772, False), (32773, True), (32774, False), (32777, True)}


def test_an_ambulance_sends_the_statuses_of_a_call_in_order():
    shifts = city_shifts(range(1001, 1003), START)
    network = Network(city_fleet(shifts, 0, START))
    sent = run(network, Crews(network, shifts), range(1800))
    statuses = [uplink.data for _, uplink in sent if uplink.sender == 1002]
    assert statuses[:6] == [32773, 32774, 32777, 32771, 32772, 32773]


def test_a_crew_confirms_reads_and_answers_a_text_once():
    shifts = city_shifts(range(1001, 1002), START)
    network = Network(city_fleet(shifts, 0, START))
    [transfer] = sds.split("Report", 7, sds.ReportWanted.BOTH, 130)
    network.send_down(9001, 1001, sds.encode(transfer), START)
    sent = run(network, Crews(network, shifts, known_at=START), range(12))
    seconds, messages = zip(*((second, sds.decode(up.data)) for second, up in sent), strict=True)
    assert seconds == (0, 2, 5)
    assert [each.outcome for each in messages[:2]] == ["received", "read"]
    assert sds.join(messages[2:]) == "Understood."
