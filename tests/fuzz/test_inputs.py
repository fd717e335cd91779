"""The fuzzer's starting inputs, each cut short at every length, and whatever it has found."""

from pathlib import Path

import pytest

from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("target", TARGETS)
def test_a_parser_raises_only_what_it_may(target):
    found = Path(__file__).with_name("found").glob(f"{target.__name__}-*")
    cuts = [seed[:end] for seed in TARGETS[target] for end in range(len(seed) + 1)]
    escaped = {}
    for data in [*cuts, *map(Path.read_bytes, found)]:
        try:
            target(data)
        except Exception as error:
            escaped[data] = error
    assert escaped == {}
