"""`make bench`: every benchmark, or those that are named. It fails if a target is missed."""

import importlib
import sys

NAMES = (
    "decoding",
    "throughput",
    "latency",
    "scale",
    "control_room",
    "console",
    "load",
    "flood",
    "cluster",
    "catch_up",
)


def main(names):
    if unknown := set(names) - set(NAMES):
        return f"There is no benchmark {min(unknown)}; choose among {', '.join(NAMES)}."
    missed = 0
    for name in names or NAMES:
        for figure in importlib.import_module(f"benchmarks.{name}").measure():
            print(figure, flush=True)
            missed += not figure.is_met
    return f"{missed} targets were missed." if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
