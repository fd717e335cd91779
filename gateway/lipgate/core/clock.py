"""Wall-clock time in whole milliseconds, as it is stored and published, and time for pacing."""

import asyncio
import time
from datetime import UTC, datetime
from functools import lru_cache


def monotonic() -> float:
    return asyncio.get_running_loop().time()


def now_ms() -> int:
    return time.time_ns() // 1_000_000


def now() -> datetime:
    return from_ms(now_ms())


# Reports that arrive together share their millisecond.
@lru_cache(maxsize=64)
def from_ms(milliseconds: int) -> datetime:
    return datetime.fromtimestamp(milliseconds / 1000, UTC)


@lru_cache(maxsize=64)
def to_ms(moment: datetime) -> int:
    return round(moment.timestamp() * 1000)
