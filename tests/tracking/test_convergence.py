"""Random subscribing, cancelling, losses and restarts, against a model of the right trigger set."""

import random

import pytest

from lipgate import lip
from tests.support.virtual import EMERGENCY, POWER_ON, Type, every, holds

PROGRAMMING = [
    [],
    [EMERGENCY],
    [EMERGENCY, POWER_ON, every(600)],
    [every(30), lip.Trigger(type=Type.MAX_DISTANCE, distance_m=1000)],
]
RECHECK_S = 600


def random_wish(rng):
    wish = {
        "every_s": rng.choice([None, 30, 60, 120, 300, 900]),
        "every_m": rng.choice([None, None, 200, 5000]),
        "on": rng.sample(["emergency", "power_on", "low_battery"], rng.randint(0, 2)),
    }
    return wish | {"radios": rng.sample(range(len(PROGRAMMING)), rng.randint(1, 3))}


def right_set(programmed, wishes):
    expected = dict(programmed)
    for wish in wishes:
        expected |= dict.fromkeys(wish["on"])
        for name, key in (("max_interval", "every_s"), ("max_distance", "every_m")):
            if wish[key]:
                expected[name] = min(wish[key], expected.get(name, wish[key]))
    return expected


def check_nothing_is_loosened(radios, programming):
    for radio, programmed in zip(radios, programming, strict=True):
        held = holds(radio)
        for name, value in programmed.items():
            assert name in held and (held[name] or 0) <= (value or 0), (radio.ssi, name, held)


# Hours of virtual time take seconds on PostgreSQL, so two seeds stand for all there.
@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(n, marks=pytest.mark.sqlite) for n in range(2, 25))]
)
def test_every_radio_ends_with_the_right_triggers(create, seed):
    rng = random.Random(seed)
    world = create(air={"recheck_s": RECHECK_S})
    network = world.network
    radios = [world.radio(ssi, *triggers) for ssi, triggers in enumerate(PROGRAMMING)]
    programming = [holds(radio) for radio in radios]
    wishes = {}
    for _ in range(50):
        action, radio = rng.random(), rng.choice(radios)
        if action < 0.35:
            wish = random_wish(rng)
            wishes[world.subscribe(**wish)] = wish
        elif action < 0.65 and wishes:
            subscription = rng.choice(list(wishes))
            world.ask("unsubscribe", subscription=subscription)
            del wishes[subscription]
        elif action < 0.75:
            world.stop()
            world.wait(rng.choice([0, 3, 40]))
            world.start()
        elif action < 0.85:
            network.loss, network.delay_s = rng.choice([0, 0.2, 0.5]), rng.choice([0, 1, 3])
        elif action < 0.9:
            network.silent ^= {radio.ssi}
        else:
            world.act(radio, rng.choice(["reset", "power_on"]))
        world.wait(rng.choice([0, 0.3, 1, 2, 15, 40]))
        check_nothing_is_loosened(radios, programming)

    network.loss, network.silent = 0, set()
    expected = [
        right_set(programmed, [w for w in wishes.values() if radio.ssi in w["radios"]])
        for radio, programmed in zip(radios, programming, strict=True)
    ]

    def is_settled():
        standings = {state for each in wishes for state in world.standing(each).values()}
        return [holds(radio) for radio in radios] == expected and standings <= {"in_force"}

    # A radio that never speaks is found only by a probe, and those grow rare.
    for _ in range(80):
        world.wait(100)
        if is_settled():
            break
    assert [holds(radio) for radio in radios] == expected
    assert is_settled()
    # A radio that was polled meanwhile needs some intervals to show that it reports by itself.
    world.wait(1800)
    world.sent.clear()
    world.wait(RECHECK_S + 60)
    assert set(world.kinds_sent()) <= {lip.ReportTriggersRequest, lip.ReportParametersRequest}
