"""Collects cyclic garbage without scanning the whole fleet, which would delay reports.

Each round looks only at what is new since the last, and freezes the survivors. Those are still
freed when their last reference goes. Only a cycle among them needs a full collection.
"""

import gc
import sys
from collections.abc import Iterator, Sized
from contextlib import contextmanager

EVERY_S = 0.1

# A full collection runs once the heap has stayed this much larger for this many rounds.
_GROWTH, _ROUNDS = 1.5, 600
# Measuring the heap walks all of its pools, so most rounds rely on the last measurement.
_MEASUREMENTS = 30
# The memory blocks of one radio's state. Growth by this much for each radio is expected.
_BLOCKS_PER_RADIO = 20


@contextmanager
def manual_collection() -> Iterator[None]:
    gc.disable()
    try:
        yield
    finally:
        gc.unfreeze()
        gc.enable()


class Collector:
    def __init__(self, fleet: Sized) -> None:
        gc.freeze()
        self._fleet = fleet
        self._at_start = self._baseline = sys.getallocatedblocks()
        self._rounds = self._rounds_grown = 0
        self._has_grown = False

    async def collect(self) -> None:
        if self._rounds % max(_ROUNDS // _MEASUREMENTS, 1) == 0:
            expected = max(self._baseline, self._at_start + _BLOCKS_PER_RADIO * len(self._fleet))
            self._has_grown = sys.getallocatedblocks() > expected * _GROWTH
        self._rounds += 1
        self._rounds_grown = self._rounds_grown + 1 if self._has_grown else 0
        if self._rounds_grown >= _ROUNDS:
            gc.unfreeze()
            gc.collect()
            self._baseline, self._rounds_grown = sys.getallocatedblocks(), 0
        else:
            gc.collect()
        gc.freeze()
