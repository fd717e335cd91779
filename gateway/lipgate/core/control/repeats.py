"""Answering a repeated request without acting twice, also after a restart."""

import asyncio
import hashlib
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

import orjson

from lipgate.core.clock import now_ms
from lipgate.model import RequestError
from lipgate.store import Store, StoreError

Work = Callable[[], Coroutine[Any, Any, Any]]

_KIND = "answer"
_REMEMBERED_FOR_MS = 300_000
# After these, something has reached the radio. After any other error, a retry is welcome.
_ACTED = ("timeout", "refused", "no_fix")


def _stopping() -> RequestError:
    return RequestError(503, "stopping", "The gateway is stopping.")


class Repeats:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._running: dict[object, asyncio.Task[Any]] = {}
        self._is_stopped = False

    async def once(self, identity: tuple[object, ...] | None, work: Work) -> Any:
        """The work is finished even if its caller goes away, so that its outcome is recorded."""
        if self._is_stopped:
            raise _stopping()
        key: object = object()
        if identity is not None:
            key = hashlib.sha256(orjson.dumps(identity)).hexdigest()
        if key not in self._running:
            task = asyncio.create_task(
                self._remembered(key, work) if isinstance(key, str) else work()
            )
            self._running[key] = task
            task.add_done_callback(lambda _: self._end(key))
        task = self._running[key]
        await asyncio.wait([task])
        if task.cancelled():
            detail = "This node lost the lead during the request, which may have been carried out."
            raise _stopping() if self._is_stopped else RequestError(503, "node_lost", detail)
        return task.result()

    def _end(self, key: object) -> None:
        task = self._running.pop(key)
        if not task.cancelled():
            task.exception()  # its caller may be gone

    async def _remembered(self, key: str, work: Work) -> Any:
        if saved := await self._store.record(_KIND, key, now_ms()):
            outcome = orjson.loads(saved)
            if "error" in outcome:
                raise RequestError(*outcome["error"], **outcome["extra"])
            return outcome["answer"]
        try:
            answer = await work()
        except RequestError as error:
            if error.code in _ACTED:
                failure = [error.status, error.code, error.detail]
                await self._remember(key, {"error": failure, "extra": error.extra})
            raise
        await self._remember(key, {"answer": answer})
        return answer

    async def _remember(self, key: str, outcome: object) -> None:
        with suppress(StoreError):
            until_ms = now_ms() + _REMEMBERED_FOR_MS
            await self._store.save_records(_KIND, {key: orjson.dumps(outcome)}, until_ms)

    async def stop(self) -> None:
        self._is_stopped = True
        await self.abandon()

    async def abandon(self) -> None:
        tasks = list(self._running.values())
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
