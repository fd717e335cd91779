"""Background tasks that are stopped together."""

import asyncio
from collections.abc import Coroutine
from typing import Any, TypeVar

T = TypeVar("T")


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

    async def cancel(self, grace_s: float = 0, again_after_s: float | None = None) -> None:
        """Give the tasks `grace_s` to finish, then cancel them and wait until they have ended.

        Set `again_after_s` for tasks that may swallow a cancellation, as aiohttp's requests can.
        """
        if grace_s and self._tasks:
            await asyncio.wait(self._tasks, timeout=grace_s)
        left = set(self._tasks)
        while left:
            for task in left:
                task.cancel()
            _, left = await asyncio.wait(left, timeout=again_after_s)
