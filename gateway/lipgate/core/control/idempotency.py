import asyncio
import hashlib
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

import orjson

from lipgate.core.clock import now_ms
from lipgate.core.errors import pack_error, unpack_outcome
from lipgate.model import RequestError
from lipgate.plugin import TaskSet
from lipgate.store import Store, StoreError

Work = Callable[[], Coroutine[Any, Any, Any]]

_KIND = "answer"
_REMEMBERED_FOR_MS = 300_000
# These errors are remembered, because the request was sent. After any other, a retry runs again.
_ACTED = ("timeout", "refused", "no_fix")


def _stopping() -> RequestError:
    return RequestError(503, "stopping", "The gateway is stopping.")


class IdempotencyCache:
    """Runs a repeated request once, also across a restart, and to its end if its caller leaves."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._tasks = TaskSet()
        self._running: dict[object, asyncio.Task[Any]] = {}
        self._is_stopped = False

    async def run(self, identity: tuple[object, ...] | None, work: Work) -> Any:
        """Without an identity, the work is always run and its outcome is not remembered."""
        if self._is_stopped:
            raise _stopping()
        key = hashlib.sha256(orjson.dumps(identity)).hexdigest() if identity else object()
        if (task := self._running.get(key)) is None:
            once = self._remembered(key, work) if isinstance(key, str) else work()
            task = self._running[key] = self._tasks.start(once)
            task.add_done_callback(lambda _: self._end(key))
        await asyncio.wait([task])
        if task.cancelled():
            detail = "This node lost the lead during the request, which may have been carried out."
            raise _stopping() if self._is_stopped else RequestError(503, "node_lost", detail)
        return task.result()

    def _end(self, key: object) -> None:
        task = self._running.pop(key)
        if not task.cancelled():
            task.exception()  # Mark it as retrieved, since the caller may be gone.

    async def _remembered(self, key: str, work: Work) -> Any:
        if saved := await self._store.record(_KIND, key, now_ms()):
            return unpack_outcome(orjson.loads(saved))
        try:
            answer = await work()
        except RequestError as error:
            if error.code in _ACTED:
                await self._remember(key, pack_error(error))
            raise
        await self._remember(key, {"answer": answer})
        return answer

    async def _remember(self, key: str, outcome: object) -> None:
        with suppress(StoreError):
            until_ms = now_ms() + _REMEMBERED_FOR_MS
            await self._store.save_records(_KIND, {key: orjson.dumps(outcome)}, until_ms)

    async def stop(self) -> None:
        self._is_stopped = True
        await self.cancel_running()

    async def cancel_running(self) -> None:
        await self._tasks.cancel()
