"""Many fences and large subscriptions, and faults that must stay with one of them."""

import random
from collections import Counter

from lipgate.core.downlink.router import Downlink
from lipgate.core.subscriptions import matching
from lipgate.model import RequestError
from lipgate.model.areas import Circle, distance_m
from lipgate.store import StoreError
from tests.support.gateways import client
from tests.support.radios import HERE, THERE, short
from tests.support.virtual import EMERGENCY, every, holds


def circle(at, radius_m=300):
    return {"type": "Circle", "coordinates": at, "radius_m": radius_m}


def causes(world, subscription):
    return [notice.cause for notice in world.notices(subscription)]


def counting(monkeypatch, owner, name):
    calls, original = Counter(), getattr(owner, name)

    def counted(self, *arguments):
        calls[name] += 1
        return original(self, *arguments)

    monkeypatch.setattr(owner, name, counted)
    return calls


def test_a_drive_crosses_every_fence_on_its_way_and_keeps_no_state_for_them(world):
    rng = random.Random(1)
    centres = [
        [HERE[0] + rng.uniform(0, 0.2), HERE[1] + rng.uniform(-0.01, 0.01)] for _ in range(80)
    ]
    fences = {world.subscribe(["*"], area=circle(at)): at for at in centres}
    route = [[HERE[0] + n * 0.001, HERE[1]] for n in range(-10, 211)]
    for at in route:
        world.hear(1001, short(at, error=0))
    nearest = {key: min(distance_m(*centre, *at) for at in route) for key, centre in fences.items()}
    # The margin at the border is 10 m, and LIP's grid is finer than 2 m.
    assert {tuple(causes(world, key)) for key in fences if nearest[key] < 288} == {
        ("enter", "leave")
    }
    assert {tuple(causes(world, key)) for key in fences if nearest[key] > 292} == {()}
    assert world.core.fleet.get("1001").match_states == {}


def test_distant_fences_are_not_tested(world, monkeypatch):
    for n in range(20):
        world.subscribe(["*"], area=circle([THERE[0] + n, THERE[1]]))
    calls = counting(monkeypatch, Circle, "contains")
    world.hear(1001, short(HERE))
    assert not calls
    world.hear(1002, short(THERE))
    assert calls


def test_a_radio_that_was_inside_before_the_subscription_leaves_from_afar(world):
    world.hear(1001, short(HERE))
    fence = world.subscribe(area=circle(HERE))
    world.hear(1001, short(THERE))
    world.hear(1001, short(THERE))
    assert causes(world, fence) == ["leave"]


def test_a_count_and_a_gap_are_remembered_far_from_the_fence(world):
    counted = world.subscribe(area=circle(HERE), on=["enter"], count=2)
    spaced = world.subscribe(area=circle(HERE), on=["enter"], min_gap_s=600)
    for at in [HERE, HERE, THERE, THERE] * 3:
        world.hear(1001, short(at))
    assert (causes(world, counted), causes(world, spaced)) == (["enter"] * 2, ["enter"])


def test_a_subscription_whose_matching_fails_affects_no_other(world, monkeypatch, caplog):
    faulty = world.subscribe(area=circle(HERE), on=["enter", "emergency"])
    sound = world.subscribe()
    monkeypatch.setattr(matching, "_area_events", lambda *_: 1 / 0)
    world.hear(1001, short())
    world.hear(1001, short(reason=2))
    assert (causes(world, faulty), causes(world, sound)) == (["emergency"], ["report"] * 2)
    assert caplog.text.count(f"Subscription {faulty} fails") == 1
    assert "matching fails" in world.core.api.monitor.readiness()["ingest"]["error"]


def test_a_track_record_is_written_after_its_first_write_failed(world, monkeypatch):
    world.subscribe(["1000-1999"])

    async def failing(record):
        raise StoreError("disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(world.core.store, "add_audits", failing)
        world.hear(1001, short())
        world.wait(2)
    world.wait(2)
    records = world.ask("audit")["records"]
    assert [each["radios"] for each in records if each["verb"] == "track"] == [["1001"]]


def test_radios_without_a_route_are_not_tried_until_they_are_heard(world, monkeypatch):
    route, tried = Downlink.route, []

    def route_if_heard(self, radio):
        tried.append(radio)
        if world.core.fleet.get(radio) is None:
            raise RequestError(404, "no_route", "It was never heard.")
        return route(self, radio)

    monkeypatch.setattr(Downlink, "route", route_if_heard)
    radio = world.radio(1001)
    world.subscribe(range(1001, 1051), every_s=60)
    world.wait(3600)
    assert len(tried) == 2 * 50  # Each is tried once for its triggers, and once for a poll.
    world.hear(1001, short())
    world.wait(30)
    assert holds(radio) == {"max_interval": 60}


def test_a_new_radio_in_a_polled_range_routes_no_other(world, monkeypatch):
    polled = world.subscribe(["2000-2999"], every_s=20)
    for radio in range(2000, 2200):
        world.hear(radio, short())
    # Half of 5 requests a second serves 50 radios.
    assert Counter(world.standing(polled).values())["over_budget"] == 150
    calls = counting(monkeypatch, Downlink, "route")
    world.hear(2500, short())
    assert 0 < calls["route"] < 10


def test_a_radio_that_is_done_leaves_its_polling_to_one_that_waits(create):
    world = create(link={"requests_per_second": 1}, air={"poll_share": 0.1})
    polled = world.subscribe(["2000-2999"], every_s=10, count=3)
    for ssi in (2000, 2001):
        world.radio(ssi, EMERGENCY)
        world.hear(ssi, short())
    assert world.standing(polled) == {"2000": "in_force", "2001": "over_budget"}
    world.wait(120)
    assert world.standing(polled) == {"2000": "done", "2001": "done"}


def test_removing_the_last_client_does_not_revive_its_subscriptions(create):
    world = create(clients=[client("app", "locate", radios=["1001"])])
    radios = world.radio(1001), world.radio(1002, every(600))
    subscription = world.subscribe(["*"], every_s=60)
    del world.document["clients"]
    world.restart()
    for radio in radios:
        world.hear(radio.ssi, short())
    world.wait(60)
    assert world.ask("subscription", subscription=subscription)["state"] == "suspended"
    assert (world.notices(subscription), holds(radios[1])) == ([], {"max_interval": 600})


def test_an_open_gateways_own_subscriptions_go_on_under_any_name(world):
    subscription = world.subscribe()
    world.restart()
    world.hear(1001, short())
    assert causes(world, subscription) == ["report"]
