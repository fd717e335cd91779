"""Fleets whose radios mix habits at random, and what a subscriber gets from them."""

import random
from collections import defaultdict
from typing import NamedTuple

from lipgate.simulator.habits import HABITS, manners_of
from lipgate.simulator.movement import Fix

from .virtual import EMERGENCY

WARM_UP_S = 300
_FIX_OUTAGE_S, _SLACK_S = 60, 15
# These radios must not be asked, cannot be read, never move, or are out of coverage for minutes.
_UNSERVABLE = {"disabled", "doubled_id", "garbled", "old_fix", "buffers"}
MIXED_HABITS = [name for name in HABITS if name not in _UNSERVABLE]


class Outcome(NamedTuple):
    radio: int
    habits: list[str]
    every_s: int
    answers_half: bool
    """Whether it can be expected to answer at least half of its requests."""
    delivered: float
    """The share of the wanted positions that its subscriber got after the warm-up."""
    behind_s: float
    """How long ago the radio was at the place that the gateway shows for it."""

    @property
    def is_frozen(self):
        """A radio that loses its fix for a minute may show a place that is so much older."""
        return not -_SLACK_S < self.behind_s < 2 * self.every_s + _FIX_OUTAGE_S + _SLACK_S


def driving(start_s, latitude):
    """East at about 28 km/h, so that a longitude tells the time."""
    return lambda now: Fix(11 + (now - start_s) * 1e-4, latitude, speed_kmh=28, heading_deg=90)


def run_fleet(world, seed, size, run_s, intervals_s=(30, 60, 60, 120), loss=0.0):
    rng, start_s = random.Random(seed), world.now
    world.network.loss, radios = loss, {}
    for ssi in range(1001, 1001 + size):
        habits = rng.sample(MIXED_HABITS, rng.randint(0, 4))
        programmed = [] if "empty_list" in habits else [EMERGENCY]
        world.radio(ssi, *programmed, track=driving(start_s, 45), manners=manners_of(*habits))
        radios[ssi] = habits, rng.choice(intervals_s)
    subscriptions = [
        world.subscribe(members, client=f"every-{every_s}", every_s=every_s)
        for every_s in sorted(set(intervals_s))
        if (members := [ssi for ssi in radios if radios[ssi][1] == every_s])
    ]
    world.wait(run_s)
    delivered = defaultdict(int)
    for notice in (each for key in subscriptions for each in world.notices(key)):
        delivered[int(notice.subject.radio)] += (
            notice.subject.received_at.timestamp() > start_s + WARM_UP_S
        )

    def outcome(ssi, habits, every_s):
        state = world.core.fleet.get(str(ssi))
        shown_s = (state.position.longitude - 11) / 1e-4 if state and state.position else 0
        return Outcome(
            ssi,
            habits,
            every_s,
            # A lossy radio answers just half without any other loss.
            not (loss and "lossy" in habits),
            delivered[ssi] / ((run_s - WARM_UP_S) // every_s),
            world.now - start_s - shown_s,
        )

    return [outcome(ssi, *each) for ssi, each in radios.items()]
