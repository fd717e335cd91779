import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass

from lipgate.core.node import LeasedWork
from lipgate.core.tasks import Supervisor
from lipgate.model import RequestError
from lipgate.plugin import PluginError
from lipgate.store import Cluster, Lease, StoreError

from .members import Members

log = logging.getLogger(__name__)

_POLL_S = 0.5
# After a failure, this node waits long enough for another to get the lock.
_AFTER_FAILURE_S = 3


@dataclass
class Leases:
    """Runs work while this node holds its lock, and cancels the work when the lock is lost."""

    _cluster: Cluster
    _members: Members
    _tasks: Supervisor
    _catch_up: Callable[[], Awaitable[None]]

    @asynccontextmanager
    async def campaigning(
        self, name: str, work: LeasedWork, shard: int | None = None
    ) -> AsyncIterator[None]:
        """An owner keeps its lease, except that shards are spread round-robin over the nodes.

        If the lease is free, the work has started on entry, and a failure to start is raised.
        """
        self._members.offer(name, is_able=True)
        tried: asyncio.Future[PluginError | None] = asyncio.Future()
        async with self._tasks.running(self._campaign(name, work, shard, tried)):
            either: list[asyncio.Future[object]] = [tried, self._tasks.crashed]  # type: ignore[list-item]
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            if error := (tried if tried.done() else self._tasks.crashed).result():
                raise error
            try:
                yield
            finally:
                self._members.offer(name, is_able=False)

    async def _campaign(
        self,
        name: str,
        work: LeasedWork,
        shard: int | None,
        tried: asyncio.Future[PluginError | None],
    ) -> None:
        def is_assigned() -> bool:
            return shard is None or self._members.is_assigned(name, shard)

        def note_attempt(error: PluginError | None = None) -> None:
            if not tried.done():
                tried.set_result(error)

        logged = None
        while True:
            pause_s = _POLL_S
            try:
                if is_assigned() and (lease := await self._cluster.lock(name)):
                    await self._hold(name, lease, work, is_assigned, note_attempt)
                    logged = None
            except PluginError as error:
                if tried.done():
                    log.error("This node cannot take over: %s", error)
                note_attempt(error)
                # Withdraw, or no node would run a shard that is assigned to this one.
                self._members.offer(name, is_able=False)
                pause_s = _AFTER_FAILURE_S
            except (StoreError, RequestError) as error:
                # A lost connection is logged already, but one query can fail on its own.
                if not self._cluster.error and str(error) != logged:
                    log.error("This node cannot take over %s: %s", name, error)
                    logged = str(error)
            note_attempt()
            await asyncio.sleep(pause_s)

    async def _hold(
        self,
        name: str,
        lease: Lease,
        work: LeasedWork,
        is_assigned: Callable[[], bool],
        on_begun: Callable[[], None],
    ) -> None:
        async def serve() -> None:
            # The last owner may have seen entries that this node has not read yet.
            await self._catch_up()
            async with work(lease), self._published(name):
                on_begun()
                while lease.is_valid() and is_assigned():  # noqa: ASYNC110
                    await asyncio.sleep(_POLL_S)
                lease.on_loss = lambda: None

        def end() -> None:
            # Cancel only once, or the clean-up would be cut short. `task.cancelling()` cannot be
            # used for that, because it also counts a timeout inside the task.
            lease.on_loss = lambda: None
            task.cancel()

        task = asyncio.create_task(serve())
        lease.on_loss = end
        try:
            await asyncio.wait([task])
        finally:
            lease.on_loss()
            await asyncio.wait([task])
            await self._cluster.unlock(name)
        if not task.cancelled():
            task.result()

    @asynccontextmanager
    async def _published(self, name: str) -> AsyncIterator[None]:
        log.info("This node now holds %s", name)
        self._members.own.holds.append(name)
        self._members.offer(name, is_able=True)
        try:
            yield
        finally:
            log.info("This node no longer holds %s", name)
            self._members.own.holds.remove(name)
            self._members.publish()
