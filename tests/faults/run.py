"""A seeded run of faults. The seed fixes their order and pauses; the scheduler adds the rest."""

import argparse
import itertools
import random
import shutil
import tempfile
import time
from collections import Counter
from pathlib import Path

from . import faults
from .rig import DRAIN_S, QUIET_RADIO, Rig
from .traffic import RADIOS

# The limit that docs/reference/operations.md#stopping states for one MQTT output.
_STOP_LIMIT_S = DRAIN_S + 3


def schedule(chance, kills, rounds):
    """`kills` faults that kill the gateway, and each of the others `rounds` times."""
    chosen = [*itertools.islice(itertools.cycle(faults.KILLS), kills), *faults.OTHERS * rounds]
    chance.shuffle(chosen)
    return chosen


def run(folder, seed, kills, rounds):
    """Raises `AssertionError` at the first broken promise."""
    chance = random.Random(seed)
    chosen = schedule(chance, kills, rounds)
    return endure(Rig(folder, seed), chosen, chance)


def endure(rig, chosen, chance):
    with rig:
        rig.await_acknowledgements()
        rig.settle()
        for count, fault in enumerate(chosen, 1):
            print(f"{count}/{len(chosen)} {fault.__name__}, {len(rig.ledger.acknowledged)} so far")
            fault(rig, chance)
            rig.await_acknowledgements()
            rig.settle()
        rig.traffic.stop()
        rig.settle()
        rig.await_retained([*RADIOS, QUIET_RADIO])
    return rig


def print_figures(ledger, took_s):
    emergencies = sum("emergency" in report.kinds for report in ledger.acknowledged)
    print(f"Sent {len(ledger.sent)} reports in {took_s:.0f} s")
    print(f"Acknowledged {len(ledger.acknowledged)}, of which {emergencies} were emergencies")
    print("Notices:", dict(Counter(cause for _, cause, _ in ledger.notices)))
    print(f"Lost {len(ledger.missing())}; altered, reordered or invented {len(ledger.findings)}")
    print("Repeats:", ", ".join(f"{name} {ledger.repeats[name]}" for name in ledger.receivers))


def main():
    parser = argparse.ArgumentParser(prog="make faults", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--kills", type=int, default=100, help="faults that kill the gateway")
    parser.add_argument("--rounds", type=int, default=3, help="how often each other fault comes")
    given = parser.parse_args()
    folder, began = Path(tempfile.mkdtemp(prefix="lipgate-faults-")), time.monotonic()
    print(f"Seed {given.seed}. After a failure, the log and the database stay in {folder}")
    rig = run(folder, given.seed, given.kills, given.rounds)
    print_figures(rig.ledger, time.monotonic() - began)
    stop_s = max(rig.stops_s, default=0)
    print(f"The slowest SIGTERM took {stop_s:.1f} s, of {_STOP_LIMIT_S} s allowed")
    if stop_s > _STOP_LIMIT_S:
        raise SystemExit(1)
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
