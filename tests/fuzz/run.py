"""`make fuzz`: atheris on each target in turn. An input that breaks one is saved in `found`."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["lipgate", "lipgate_plugins"]):
    from tests.fuzz.targets import TARGETS

FOUND = Path(__file__).with_name("found")
BY_NAME = {target.__name__: target for target in TARGETS}


def fuzz(name, seconds, seed, corpus):
    for number, data in enumerate(TARGETS[BY_NAME[name]]):
        (corpus / str(number)).write_bytes(data)
    FOUND.mkdir(exist_ok=True)
    options = [f"-max_total_time={seconds}", f"-seed={seed}", f"-artifact_prefix={FOUND / name}-"]
    options += ["-timeout=10", "-verbosity=0", "-print_final_stats=1"]
    atheris.Setup([name, str(corpus), *options], BY_NAME[name])
    atheris.Fuzz()


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--only", nargs="+", choices=BY_NAME, default=BY_NAME)
    parser.add_argument("--seconds", type=int, default=60, help="for each target")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--corpus", type=Path, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.corpus:
        fuzz(given.only[0], given.seconds, given.seed, given.corpus)
    failed = []
    for name in given.only:
        print(f"Fuzzing {name}", flush=True)
        # libFuzzer ends its process, so each target gets one.
        with tempfile.TemporaryDirectory() as corpus:
            command = [sys.executable, "-m", __spec__.name, *sys.argv[1:], "--only", name]
            if subprocess.run([*command, "--corpus", corpus]).returncode:
                failed.append(name)
    sys.exit(f"Findings in {', '.join(failed)}: see {FOUND}" if failed else 0)


if __name__ == "__main__":
    main()
