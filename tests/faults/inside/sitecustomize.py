"""Shifts the wall clock of this process alone, by the seconds that a shared file holds."""

import mmap
import os
import time
from pathlib import Path

with Path(os.environ["FAULTS_CLOCK"]).open("rb") as _file:
    _shift = mmap.mmap(_file.fileno(), 8, access=mmap.ACCESS_READ)
_true_ns = time.time_ns

time.time_ns = lambda: _true_ns() + int.from_bytes(_shift[:], signed=True) * 10**9
time.time = lambda: time.time_ns() / 1e9
