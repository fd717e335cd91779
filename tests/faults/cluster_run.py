"""A seeded run of faults on two nodes and their PostgreSQL."""

import argparse
import random
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from .cluster_faults import FAULTS
from .cluster_rig import ClusterRig
from .run import endure, print_figures

# The limit that docs/reference/cluster.md states in its first paragraph.
_TAKEOVER_LIMIT_S = 10


def run(folder, seed, rounds):
    """Raises `AssertionError` at the first broken promise."""
    chance, chosen = random.Random(seed), FAULTS * rounds
    chance.shuffle(chosen)
    return endure(ClusterRig(folder, seed), chosen, chance)


def _print_times(what, times_s):
    for fault, each in sorted(times_s.items()):
        spread = f"median {statistics.median(each):.1f} s, slowest {max(each):.1f} s"
        print(f"{what} {fault}: {len(each)} times, {spread}")


def main():
    parser = argparse.ArgumentParser(prog="make faults-cluster", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=6, help="how often each fault comes")
    given = parser.parse_args()
    folder, began = Path(tempfile.mkdtemp(prefix="lipgate-faults-")), time.monotonic()
    print(f"Seed {given.seed}. After a failure, the nodes' logs stay in {folder}")
    rig = run(folder, given.seed, given.rounds)
    print_figures(rig.ledger, time.monotonic() - began)
    _print_times("Takeover from a node that was", rig.takeovers_s)
    _print_times("Recovery, from the return of a database that had", rig.recoveries_s)
    print(f"The slowest SIGTERM took {max(rig.stops_s, default=0):.1f} s")
    slowest_s = max(map(max, rig.takeovers_s.values()), default=0)
    print(f"The slowest takeover took {slowest_s:.1f} s, of {_TAKEOVER_LIMIT_S} s allowed")
    if slowest_s > _TAKEOVER_LIMIT_S:
        raise SystemExit(1)
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
