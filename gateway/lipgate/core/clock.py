"""Wall-clock time in whole milliseconds, as it is stored and published, and time for pacing."""

import asyncio
import time
from datetime import UTC, datetime


def monotonic() -> float:
    return asyncio.get_running_loop().time()


def now_ms() -> int:
    return time.time_ns() // 1_000_000


def now() -> datetime:
    return from_ms(now_ms())


def from_ms(milliseconds: int) -> datetime:
    return datetime.fromtimestamp(milliseconds / 1000, UTC)


def to_ms(moment: datetime) -> int:
    return round(moment.timestamp() * 1000)
