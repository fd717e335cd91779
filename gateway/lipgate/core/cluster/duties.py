"""Work that one node does at a time, under a lock, while the others stand by."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from dataclasses import dataclass

from lipgate.core.tasks import Tasks
from lipgate.model import RequestError
from lipgate.plugin import PluginError
from lipgate.store import Cluster, Lease, StoreError

from .members import Members

log = logging.getLogger(__name__)

_LOOK_EVERY_S = 0.5
# Long enough for another node to get the lock.
_AFTER_FAILURE_S = 3

Term = Callable[[Lease], AbstractAsyncContextManager[object]]
"""Entered each time that this node gets the duty, and left when it loses it."""


@dataclass
class Duties:
    _cluster: Cluster
    _members: Members
    _tasks: Tasks
    _catch_up: Callable[[], Awaitable[None]]

    @asynccontextmanager
    async def offering(self, duty: str, term: Term, turn: int | None = None) -> AsyncIterator[None]:
        """Whoever has a duty keeps it, unless it has a `turn`: those are dealt round.

        If it is free now, it has begun on entry, and a failure to begin is raised.
        """
        if not self._cluster.is_shared:
            async with term(Lease(lambda: True)):
                yield
            return
        self._members.offer(duty, is_able=True)
        tried: asyncio.Future[PluginError | None] = asyncio.Future()
        async with self._tasks.running(self._stand_by(duty, term, turn, tried)):
            either: list[asyncio.Future[object]] = [tried, self._tasks.crashed]  # type: ignore[list-item]
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            if error := (tried if tried.done() else self._tasks.crashed).result():
                raise error
            try:
                yield
            finally:
                self._members.offer(duty, is_able=False)

    async def _stand_by(
        self, duty: str, term: Term, turn: int | None, tried: asyncio.Future[PluginError | None]
    ) -> None:
        def is_due() -> bool:
            return turn is None or self._members.is_next_for(duty, turn)

        def note_attempt(error: PluginError | None = None) -> None:
            if not tried.done():
                tried.set_result(error)

        while True:
            pause_s = _LOOK_EVERY_S
            try:
                if is_due() and (lease := await self._cluster.lock(duty)):
                    await self._hold(duty, lease, term, is_due, note_attempt)
            except PluginError as error:
                if tried.done():
                    log.error("This node cannot take over: %s", error)
                note_attempt(error)
                # Or a shard that is dealt to this node would be run by none.
                self._members.offer(duty, is_able=False)
                pause_s = _AFTER_FAILURE_S
            except (StoreError, RequestError):
                pass  # /readyz and the log have it already
            note_attempt()
            await asyncio.sleep(pause_s)

    async def _hold(
        self,
        duty: str,
        lease: Lease,
        term: Term,
        is_due: Callable[[], bool],
        on_begun: Callable[[], None],
    ) -> None:
        async def serve() -> None:
            # The last holder may have been further on than this node is.
            await self._catch_up()
            async with term(lease), self._showing(duty):
                on_begun()
                while lease.is_valid() and is_due():  # noqa: ASYNC110
                    await asyncio.sleep(_LOOK_EVERY_S)
                lease.on_loss = lambda: None

        def end() -> None:
            # A second cancellation would spoil its clean-up. The task's own count of them cannot
            # tell, since a timeout within it counts too.
            lease.on_loss = lambda: None
            task.cancel()

        task = asyncio.create_task(serve())
        lease.on_loss = end
        try:
            await asyncio.wait([task])
        finally:
            lease.on_loss()
            await asyncio.wait([task])
            await self._cluster.unlock(duty)
        if not task.cancelled():
            task.result()

    @asynccontextmanager
    async def _showing(self, duty: str) -> AsyncIterator[None]:
        log.info("This node now holds %s", duty)
        self._members.own.holds.append(duty)
        self._members.offer(duty, is_able=True)
        try:
            yield
        finally:
            log.info("This node no longer holds %s", duty)
            self._members.own.holds.remove(duty)
            self._members.publish()
