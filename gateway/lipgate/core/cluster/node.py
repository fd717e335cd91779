import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import orjson

from lipgate.core import clock
from lipgate.core.errors import store_failing
from lipgate.core.node import CallHandler, LeasedWork, Node, NodeHealth
from lipgate.core.tasks import Supervisor, every
from lipgate.model import RequestError
from lipgate.store import Cursor, Lease, SharedStore, StoreError

from .ingest import ClusterIngest
from .leases import Leases
from .members import Members
from .rpc import NotHandledError, Rpc

_LEAD = "lead"
_TAKEOVER_S, _POLL_S = 12, 0.1
# Each node records which outputs it has, so that retention keeps their backlog while it is away.
_OUTPUTS, _RECORD_EVERY_S, _AWAY_FOR_MS = "outputs", 30, 7 * 86_400_000


@dataclass
class ClusterNode(Node):
    """A node of a cluster. It campaigns for leases, and forwards requests to the leader.

    A request sees every commit made before it, and the caller's next request sees its effects.
    """

    _store: SharedStore
    _tasks: Supervisor
    _ingest: ClusterIngest
    _members: Members
    _rpc: Rpc
    _leases: Leases
    cluster_id: str | None
    leadership: Lease | None = None
    _is_stepping_down: bool = False

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        try:
            async with self._tasks.running(self._ingest.pauses.run()):
                yield
        finally:
            await self._rpc.stop()

    def serve_as_leader(self, call: str, handler: CallHandler) -> None:
        self._rpc.handlers[call] = partial(self._serve, handler)

    def serve(self, call: str, handler: CallHandler) -> None:
        self._rpc.handlers[call] = handler

    async def on_others(self, call: str, body: object) -> list[tuple[str, Any]]:
        async def ask(address: int, name: str) -> tuple[str, Any]:
            try:
                return name, await self._rpc.call(address, call, body)
            except NotHandledError:
                return name, RequestError(503, "node_lost", "The node did not take the request.")
            except RequestError as error:
                return name, error

        others = self._members.others.items()
        return await asyncio.gather(*(ask(address, each.name) for address, each in others))

    def settings_changed(self, digests: dict[str, str]) -> None:
        self._members.own.settings = digests
        self._members.publish()

    def holding(
        self, name: str, work: LeasedWork, shard: int | None = None
    ) -> AbstractAsyncContextManager[None]:
        return self._leases.campaigning(name, work, shard)

    def leading(self, work: LeasedWork) -> AbstractAsyncContextManager[None]:
        @asynccontextmanager
        async def lead(lease: Lease) -> AsyncIterator[None]:
            async with work(lease):
                self.leadership = lease
                try:
                    yield
                finally:
                    self.leadership = None

        return self.holding(_LEAD, lead)

    def is_leader(self) -> bool:
        return self.leadership is not None and self.leadership.is_valid()

    def step_down(self) -> None:
        self._is_stepping_down = True

    async def _serve(self, handler: CallHandler, body: Any) -> Any:
        await self._ingest.catch_up()
        if self._is_stepping_down or not self.is_leader():
            raise NotHandledError
        return await handler(body)

    async def on_leader(self, call: str, body: object, here: Callable[[], Awaitable[Any]]) -> Any:
        if self.is_leader():
            # The caller may know of a report, from another node, that this one has not read yet.
            await self._try_to_catch_up()
        deadline = clock.monotonic() + _TAKEOVER_S
        while not self.is_leader():
            if error := self.connection_error():
                raise store_failing(error)
            if (leader := self._members.owner(_LEAD)) is not None:
                with suppress(NotHandledError):
                    answer = await self._rpc.call(leader, call, body)
                    await self._try_to_catch_up()
                    return answer
            if clock.monotonic() > deadline:
                detail = f"No node has taken the lead within {_TAKEOVER_S} s. Nothing was done."
                raise RequestError(503, "no_leader", detail)
            await asyncio.sleep(_POLL_S)
        return await here()

    async def _try_to_catch_up(self) -> None:
        with suppress(RequestError):
            await self._ingest.catch_up()

    def is_held_elsewhere(self, name: str) -> bool:
        return self._members.owner(name) is not None

    def connection_error(self) -> str | None:
        return self._store.cluster.error

    def members(self) -> list[NodeHealth]:
        return [
            {"name": each.name, "holds": sorted(each.holds), "links": sorted(each.links)}
            for each in (self._members.own, *self._members.others.values())
        ]

    @asynccontextmanager
    async def announcing_outputs(self, cursors: list[str]) -> AsyncIterator[None]:
        async def record(*ignored: type[Exception]) -> None:
            names = {self._members.own.name: orjson.dumps(cursors)}
            with suppress(*ignored):
                await self._store.save_records(_OUTPUTS, names, clock.now_ms() + _AWAY_FOR_MS)

        await record()
        async with self._tasks.running(every(_RECORD_EVERY_S, partial(record, StoreError))):
            yield

    async def output_cursors(self) -> dict[str, Cursor]:
        names = {n for _, saved in await self._store.records(_OUTPUTS) for n in orjson.loads(saved)}
        return {name: at for name, at in (await self._store.cursors()).items() if name in names}
