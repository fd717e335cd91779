import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import asynccontextmanager
from typing import Any


class Supervisor:
    """Runs tasks that must not fail. The first failure sets `crashed`, which stops the gateway."""

    def __init__(self) -> None:
        self.crashed: asyncio.Future[BaseException] = asyncio.Future()

    @asynccontextmanager
    async def running(self, work: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
        task = asyncio.create_task(work)
        task.add_done_callback(self._watch)
        try:
            yield
        finally:
            task.cancel()
            await asyncio.wait([task])

    def _watch(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()) and not self.crashed.done():
            self.crashed.set_result(error)


async def every(interval_s: float, work: Callable[[], Awaitable[None]]) -> None:
    while True:
        await asyncio.sleep(interval_s)
        await work()
