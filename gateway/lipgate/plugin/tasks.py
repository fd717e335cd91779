"""Background tasks that are stopped together."""

import asyncio
from collections.abc import Coroutine
from typing import Any, TypeVar

T = TypeVar("T")

_CANCEL_AGAIN_S = 0.5


class TaskSet:
    """Holds each task until it ends. Its length is the number of tasks that are running."""

    def __init__(self) -> None:
        self._tasks: set[asyncio.Task[Any]] = set()

    def __len__(self) -> int:
        return len(self._tasks)

    def start(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def cancel(self, grace_s: float = 0) -> None:
        """Give the tasks `grace_s` to finish, then cancel them and wait until they have ended."""
        if grace_s and self._tasks:
            await asyncio.wait(self._tasks, timeout=grace_s)
        left = set(self._tasks)
        # aiohttp turns a cancellation into a timeout if one is due, so one may not be enough.
        while left:
            for task in left:
                task.cancel()
            _, left = await asyncio.wait(left, timeout=_CANCEL_AGAIN_S)
