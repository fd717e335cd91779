"""Wrong clocks, last known fixes and wild fixes, as clients of a whole gateway see them."""

from lipgate.formats import notice_document
from lipgate.model.searches import ReadHistory
from lipgate.simulator.manners import Manners
from lipgate.simulator.movement import Fix
from tests.support.radios import HERE, THERE, long, result, short

CIRCLE = {"type": "Circle", "coordinates": HERE, "radius_m": 1000}
OUTSIDE = [11.28, 45.0]


def causes(world, subscription):
    return [notice.cause for notice in world.notices(subscription)]


def test_a_radio_in_local_time_is_tracked_through_a_locate_and_a_restart(world):
    start, manners = world.now, Manners(dates_reports=True, clock_offset_s=-18_000)
    world.radio(1001, track=lambda now: Fix(11.25 + (now - start) * 0.0001, 45), manners=manners)
    world.hear(1001, short())
    subscription = world.subscribe(every_s=60)
    world.wait(200)
    world.hear(1001, short([11.27, 45]))
    world.restart()
    world.wait(200)
    fixes = [notice.subject for notice in world.notices(subscription)]
    assert len(fixes) == 7
    assert all((fix.received_at - fix.time).total_seconds() < 3 for fix in fixes[2:])
    radio = world.ask("radio", radio=1001)
    assert radio["clock_offset_s"] == radio["position"]["properties"]["detail"]["clock_offset_s"]
    assert radio["clock_offset_s"] == -18_000

    async def history():
        return [fix async for fix in world.core.api.searches.track(ReadHistory(radio="1001"))]

    assert {fix.seq: fix for fix in world.run(history())} == {
        update.seq: update.position for update in world.updates if update.position
    }


def test_a_last_known_fix_is_delivered_but_raises_no_event(world):
    world.hear(1001, short(OUTSIDE, speed=5))
    taken = world.updates[-1].position.time
    fence, speed = world.subscribe(area=CIRCLE), world.subscribe(speed_limit_kmh=20)
    periodic = world.subscribe(every_s=60)
    for report in (short(OUTSIDE, elapsed=3, speed=28), long(HERE, elements=result(200))):
        world.wait(60)
        world.hear(1001, report)
    fixes = [notice.subject for notice in world.notices(periodic)]
    assert [(fix.last_known, fix.time) for fix in fixes] == [(True, taken)] * 2
    assert causes(world, fence) == causes(world, speed) == []
    world.restart()
    world.hear(1001, short(HERE, speed=28))
    assert (causes(world, fence), causes(world, speed)) == (["enter"], ["speeding"])


def test_one_wild_fix_is_delivered_and_crosses_no_fence(world):
    world.hear(1001, short(HERE))
    here, there = (
        world.subscribe(area=CIRCLE),
        world.subscribe(area=CIRCLE | {"coordinates": THERE}),
    )
    everything = world.subscribe()
    for at in (THERE, HERE):
        world.wait(30)
        world.hear(1001, short(at))
    world.wait(300)
    assert (causes(world, here), causes(world, there)) == ([], [])
    assert causes(world, everything) == ["report"] * 2


def test_a_wild_fix_crosses_after_two_silent_minutes_also_over_a_restart(world):
    world.hear(1001, short(HERE))
    here, there = (
        world.subscribe(area=CIRCLE),
        world.subscribe(area=CIRCLE | {"coordinates": THERE}),
    )
    world.hear(1001, short(THERE))
    world.wait(60)
    world.restart()
    world.wait(55)
    assert (causes(world, here), causes(world, there)) == ([], [])
    world.wait(10)
    assert (causes(world, here), causes(world, there)) == (["leave"], ["enter"])
    assert notice_document(world.notices(there)[0])["report"]["geometry"]["coordinates"] == (
        *THERE,
    )
    count = len(world.updates)
    world.wait(300)
    assert len(world.updates) == count


def test_an_emergency_crosses_at_once(world):
    world.hear(1001, short(HERE))
    fence = world.subscribe(area=CIRCLE)
    world.hear(1001, short(THERE, reason=2))
    assert causes(world, fence) == ["leave"]


def test_a_posted_position_can_be_no_fix_or_a_last_known_one(world):
    def post(at, **properties):
        world.wait(60)
        point = {"type": "Point", "coordinates": at}
        fields = {"type": "Feature", "id": "ext-a", "geometry": point, "properties": properties}
        assert world.ask("positions", **fields)["accepted"] == 1
        world.wait(1)
        return world.updates[-1]

    first, nowhere = post(HERE), post([0, 0], accuracy_m=1)
    assert (nowhere.position, [event.type for event in nowhere.events]) == (None, ["no_fix"])
    [alarm, _] = post([0, 0], emergency=True).events
    assert alarm.last_position == first.position
    repeat = post(HERE, last_known=True).position
    assert (repeat.last_known, repeat.time) == (True, first.position.time)
    world.restart()
    assert world.core.fleet.get("ext-a").position == repeat
