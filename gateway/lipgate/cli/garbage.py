"""Collecting cyclic garbage without walking the fleet, which would hold up reports.

Each round looks only at what is new since the last, and freezes the survivors. Those are still
freed when their last reference goes. Only a cycle among them needs a walk of everything.
"""

import gc
import sys
from collections.abc import Iterator, Sized
from contextlib import contextmanager

EVERY_S = 0.1

# Everything is walked once the heap has stayed this much larger for this many rounds.
_GROWTH, _ROUNDS = 1.5, 600
# What a radio's state takes, which is no sign of garbage.
_BLOCKS_A_RADIO = 20


@contextmanager
def collected_by_hand() -> Iterator[None]:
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
        self._at_start = self._at_walk = sys.getallocatedblocks()
        self._rounds_grown = 0

    async def collect(self) -> None:
        expected = max(self._at_walk, self._at_start + _BLOCKS_A_RADIO * len(self._fleet))
        has_grown = sys.getallocatedblocks() > expected * _GROWTH
        self._rounds_grown = self._rounds_grown + 1 if has_grown else 0
        if self._rounds_grown >= _ROUNDS:
            gc.unfreeze()
            gc.collect()
            self._at_walk, self._rounds_grown = sys.getallocatedblocks(), 0
        else:
            gc.collect()
        gc.freeze()
