"""What each subscriber gets."""

import json
import random
from itertools import pairwise

import pytest
from geographiclib.geodesic import Geodesic

from lipgate import lip
from lipgate.formats import notice_document, to_json
from lipgate.simulator.movement import Fix
from tests.support import schemas
from tests.support.radios import HERE, long, short, status
from tests.support.virtual import EMERGENCY, holds

CIRCLE = {"type": "Circle", "coordinates": HERE, "radius_m": 1000}
# Its east edge lies 1000 m east of HERE: a degree of longitude is 78,847 m there.
EAST = HERE[0] + 1000 / 78_847
BOX = {"type": "Polygon", "coordinates": [[[11, 44], [EAST, 44], [EAST, 46], [11, 46], [11, 44]]]}


def east(metres):
    there = Geodesic.WGS84.Direct(HERE[1], HERE[0], 90, metres)
    return [there["lon2"], there["lat2"]]


def causes(world, subscription):
    return [notice.cause for notice in world.notices(subscription)]


def gaps(world, subscription):
    times = [notice.subject.received_at for notice in world.notices(subscription)]
    return [round((later - earlier).total_seconds()) for earlier, later in pairwise(times)]


def test_each_subscriber_gets_its_own_rate_also_over_a_restart(world):
    world.radio(1001)
    subscriptions = {seconds: world.subscribe(every_s=seconds) for seconds in (60, 90, 120, 300)}
    world.wait(910)
    world.restart()
    world.wait(900)
    for seconds in (60, 120, 300):
        assert set(gaps(world, subscriptions[seconds])) == {seconds}
    assert gaps(world, subscriptions[90]) == [120, 60] * 10


def test_a_report_that_comes_a_little_early_is_not_skipped(world):
    subscription = world.subscribe(every_s=60)
    for _ in range(100):
        world.hear(1001, short())
        world.wait(59)
    assert len(world.notices(subscription)) == 100


def test_distance(world):
    start = world.now
    world.radio(1001, track=lambda now: Fix(*east((now - start) * 10)))
    near, far = world.subscribe(every_m=200), world.subscribe(every_m=1000)
    world.wait(320)
    assert set(causes(world, near)) == {"distance"}
    assert max(gaps(world, near)) <= 22
    assert [95 <= gap <= 110 for gap in gaps(world, far)] == [True] * 3


def test_only_the_events_that_were_asked_for(world):
    wishes = [{"on": ["emergency"]}, {"on": ["power", "push_to_talk"]}, {"statuses": [7]}, {}]
    emergency, power, seven, everything = (world.subscribe(**each) for each in wishes)
    for data in [
        short(reason=0),
        short(reason=3),
        short([0, 0], reason=2),
        long(reason=4, elements=status(8)),
        long(reason=4, elements=status(7)),
    ]:
        world.hear(1001, data)
    world.hear(1002, short(reason=2))
    assert causes(world, emergency) == ["emergency"]
    assert causes(world, power) == ["power_on", "push_to_talk"]
    assert [notice.subject.status for notice in world.notices(seven)] == [7]
    assert causes(world, everything) == ["report"] * 4
    for notice in [*world.notices(emergency), *world.notices(power)]:
        schemas.check_message("subscription", json.loads(to_json(notice_document(notice))))


def test_a_count_ends_the_subscription_and_frees_the_radio(world):
    radio = world.radio(1001, EMERGENCY)
    subscription = world.subscribe(every_s=30, count=3)
    world.wait(45)
    world.restart()
    world.wait(200)
    assert (causes(world, subscription), holds(radio)) == (["interval"] * 3, {"emergency": None})
    assert world.ask("subscription", subscription=subscription)["state"] == "ended"
    assert world.standing(subscription) == {"1001": "done"}


@pytest.mark.parametrize("area", [CIRCLE, BOX, {"type": "Feature", "geometry": BOX}])
def test_a_radio_parked_on_a_border_does_not_flap(world, area):
    world.hear(1001, short(east(2000)))
    subscription = world.subscribe(area=area)
    rng = random.Random(1)

    def park():
        for _ in range(40):
            world.hear(1001, short(east(1000 + rng.uniform(-17, 17))))

    park()
    assert causes(world, subscription) == []
    world.hear(1001, short(east(970)))
    park()
    world.restart()
    world.hear(1001, short(east(1150), error=2))
    assert causes(world, subscription) == ["enter"]
    world.hear(1001, short(east(1030)))
    assert causes(world, subscription) == ["enter", "leave"]


def test_a_radio_that_is_inside_already_only_leaves(world):
    world.hear(1001, short())
    both, entering = world.subscribe(area=CIRCLE), world.subscribe(area=CIRCLE, on=["enter"])
    for at in (HERE, [0, 0], east(3000)):
        world.wait(30)
        world.hear(1001, short(at))
    assert (causes(world, both), causes(world, entering)) == (["leave"], [])


def test_an_area_makes_the_radio_report_often_enough_to_be_seen_in_it(world):
    start = world.now
    world.radio(1001, track=lambda now: Fix(*east((now - start) * 15 - 1350)))
    subscription = world.subscribe(area=CIRCLE | {"radius_m": 200})
    world.wait(200)
    assert causes(world, subscription) == ["enter", "leave"]


def test_speeding_is_told_once_until_the_radio_has_slowed_down(world):
    subscription = world.subscribe(speed_limit_kmh=20)
    for speed in (19, 21, 25, 19, 127, 21, 17, 22):
        world.hear(1001, short(speed=speed))
    assert [notice.subject.report.speed_kmh for notice in world.notices(subscription)] == [21, 22]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"radios": []}, "radios"),
        ({"radios": ["9-1"]}, "must rise"),
        ({"every_m": 50}, "100"),
        ({"on": ["fire"]}, "emergency"),
        ({"on": ["enter"]}, "need an area"),
        ({"stop": "2020-01-01T00:00:00Z"}, "has passed"),
        ({"start": "2030-01-01T00:00:00"}, "timezone"),
        ({"area": {"type": "LineString"}}, "Polygon"),
        ({"area": CIRCLE | {"coordinates": [45, 120]}}, "longitude, then latitude"),
        (
            {"area": BOX | {"coordinates": [[[0, 0], [1, 1], [1, 0], [0, 1], [0, 0]]]}},
            "intersection",
        ),
        (
            {"area": BOX | {"coordinates": [[[179, 0], [-179, 0], [-179, 1], [179, 0]]]}},
            "antimeridian",
        ),
    ],
)
def test_a_bad_subscription_is_refused_with_the_cause(world, fields, cause):
    answer = world.ask("subscribe", **{"radios": [1001], **fields})
    assert (answer["code"], cause in answer["detail"]) == ("invalid_request", True)


def test_subscriptions_are_limited(create):
    world = create(limits={"subscriptions": 1})
    world.subscribe()
    assert world.ask("subscribe", radios=[1001])["code"] == "too_many_subscriptions"


def test_a_short_interval_is_polled_and_shared(world):
    radio = world.radio(1001)
    fast, slower = world.subscribe(every_s=5), world.subscribe(every_s=10)
    world.wait(101)
    assert (set(gaps(world, fast)), set(gaps(world, slower))) == ({5}, {10})
    assert (world.kinds_sent(), holds(radio)) == ([lip.ImmediateRequest] * 21, {})
    for subscription in (fast, slower):
        world.ask("unsubscribe", subscription=subscription)
    world.wait(100)
    assert world.sent == []


def test_a_radio_that_reports_often_enough_is_not_polled(world):
    world.radio(1001, beacon_s=4)
    world.subscribe(every_s=10)
    world.wait(300)
    assert len(world.sent) == 1


def test_polling_a_silent_radio_slows_down(world):
    subscription = world.subscribe(every_s=5)
    world.wait(1800)
    assert (len(world.sent) < 12, world.standing(subscription)) == (True, {"1001": "unreachable"})


def test_polling_past_the_budget_is_refused_with_the_reason(create):
    world = create(link={"requests_per_second": 1})
    ranged = world.subscribe(["1-9"], every_s=4)
    answer = world.ask("subscribe", radios=[11, 12, 13], every_s=5)
    assert answer["code"] == "over_budget"
    assert "0.6 requests a second" in answer["detail"]
    for radio in (1, 2, 3):
        world.hear(radio, short())
    assert world.standing(ranged) == {"1": "in_force", "2": "in_force", "3": "over_budget"}
