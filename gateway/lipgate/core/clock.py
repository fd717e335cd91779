"""Wall-clock time in whole milliseconds, as it is stored and published, and time for pacing."""

import asyncio
import time
from datetime import UTC, datetime, timedelta
from functools import lru_cache

_EPOCH, _MILLISECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(milliseconds=1)
LATE_S = 10
"""A message is late if it reaches the gateway longer than this after its reception."""


def monotonic() -> float:
    return asyncio.get_running_loop().time()


def now_ms() -> int:
    return time.time_ns() // 1_000_000


def now() -> datetime:
    return from_ms(now_ms())


def predates(received_ms: int, since: float) -> bool:
    """Whether a message was surely received before `since`, on the event loop's clock."""
    return (now_ms() - received_ms) / 1000 > monotonic() - since + LATE_S


# Reports that arrive together share their millisecond.
@lru_cache(maxsize=64)
def from_ms(milliseconds: int) -> datetime:
    # On Windows, fromtimestamp fails for a time before 1970.
    return _EPOCH + _MILLISECOND * milliseconds


@lru_cache(maxsize=64)
def to_ms(moment: datetime) -> int:
    return round(moment.timestamp() * 1000)
