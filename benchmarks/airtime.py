"""Downlink messages for 200 perfect radios with 20 clients, and for 100 radios with mixed habits.

Run it with `make bench-airtime`. It fails unless all are served, and the perfect fleet costs at
most a fifth of forwarding each request.
"""

import logging
import random
import sys
import tempfile
from collections import Counter, defaultdict
from itertools import pairwise
from pathlib import Path
from statistics import fmean

from tests.support.fleets import run_fleet
from tests.support.virtual import EMERGENCY, World

RADIOS, CLIENTS = range(1001, 1201), 20
INTERVALS_S = [30, 60, 60, 120, 120, 300]
RUN_S, STEP_S, LOCATE_AGE_S = 3600, 10, 120
# A subscriber's report may come up to one of the radio's intervals late, and a little more.
TOLERATED_GAP = 2.2
# The polls of this many radios fit within the default `poll_share`.
MIXED_RADIOS, LOSS, LEAST_DELIVERED = 100, 0.1, 0.9


def plan_clients(rng):
    """Each wants half the fleet or more, arrives in the first 10 minutes, and some leave early."""
    for number in range(CLIENTS):
        size = rng.randint(100, 200)
        first = rng.randint(0, len(RADIOS) - size)
        yield {
            "client": f"client-{number}",
            "radios": list(RADIOS[first : first + size]),
            "every_s": rng.choice(INTERVALS_S),
            "from_s": rng.randrange(0, 600, STEP_S),
            "until_s": rng.choice([rng.randrange(1800, RUN_S - 300, STEP_S), RUN_S]),
        }


def unserved(world, wish, standing):
    """The radios for which the subscription is not in force, or left too long a gap."""
    times = defaultdict(list)
    for notice in world.notices(wish["id"]):
        times[notice.subject.radio].append(notice.subject.received_at.timestamp())

    def is_served(radio):
        gaps = [later - earlier for earlier, later in pairwise([*times[radio], world.now])]
        is_regular = len(gaps) > 1 and max(gaps) <= TOLERATED_GAP * wish["every_s"]
        return standing[radio] == "in_force" and is_regular

    return [radio for radio in standing if not is_served(radio)]


def run(world, seed):
    rng = random.Random(seed)
    for ssi in RADIOS:
        world.radio(ssi, EMERGENCY)
    wishes, locates, forwarded, failures = list(plan_clients(rng)), [], 0, 0
    for now_s in range(0, RUN_S + 1, STEP_S):
        for wish in wishes:
            client = wish["client"]
            if now_s == wish["from_s"]:
                wish["id"] = world.subscribe(wish["radios"], client=client, every_s=wish["every_s"])
                forwarded += len(wish["radios"])
            elif now_s == wish["until_s"]:
                failures += len(unserved(world, wish, world.standing(wish["id"], client)))
                if now_s < RUN_S:
                    world.ask("unsubscribe", client, subscription=wish["id"])
                    forwarded += len(wish["radios"])
            elif wish["from_s"] < now_s < wish["until_s"] and rng.random() < STEP_S / 120:
                radio = rng.choice(wish["radios"])
                locates.append(world.begin("locate", client, radio=radio, max_age_s=LOCATE_AGE_S))
        world.wait(STEP_S)
    failures += sum("geometry" not in call.result() for call in locates)
    return forwarded, len(locates), failures


def perfect_fleet(seeds):
    print("Perfect radios, on a link that loses nothing")
    print("seed  forwarded (of which locates)  sent  share  unserved  sent by type")
    is_met = True
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder, World(Path(folder)) as world:
            triggers, locates, failures = run(world, seed)
            kinds = Counter(kind.__name__ for kind in world.kinds_sent())
        share = kinds.total() / (triggers + locates)
        print(
            f"{seed:4}  {triggers + locates:9} ({locates:16})  {kinds.total():4}  {share:5.3f}  "
            f"{failures:8}  {dict(kinds)}"
        )
        is_met &= share <= 1 / 5 and not failures
    return is_met


def mixed_fleet(seeds):
    print(f"Radios with mixed habits, on a link that loses {LOSS:.0%} in each direction")
    print("seed   sent  polls  mean delivered  least  least of the lossy  frozen")
    is_met = True
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder, World(Path(folder)) as world:
            outcomes = run_fleet(world, seed, MIXED_RADIOS, RUN_S, INTERVALS_S, LOSS)
            kinds = Counter(kind.__name__ for kind in world.kinds_sent())
        mean = fmean(min(each.delivered, 1) for each in outcomes)
        least = min(each.delivered for each in outcomes if each.answers_half)
        lossy = min((each.delivered for each in outcomes if not each.answers_half), default=1)
        frozen = sum(each.is_frozen for each in outcomes if each.answers_half)
        print(
            f"{seed:4}  {kinds.total():5}  {kinds['ImmediateRequest']:5}  {mean:14.3f}  "
            f"{least:5.3f}  {lossy:18.3f}  {frozen:6}"
        )
        is_met &= least >= LEAST_DELIVERED and not frozen
    return is_met


if __name__ == "__main__":
    # The gateway warns once for each radio that takes no triggers.
    logging.disable(logging.WARNING)
    seeds = [int(seed) for seed in sys.argv[1:]] or range(1, 6)
    sys.exit(not all([perfect_fleet(seeds), mixed_fleet(seeds)]))
