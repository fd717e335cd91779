"""Getting a request to the node that leads, which alone asks radios and keeps their triggers."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Any

from lipgate.core import clock
from lipgate.core.failures import store_failing
from lipgate.model import RequestError
from lipgate.store import Cluster, Lease

from .calls import Calls, Handler, NotTakenError
from .members import Members

LEAD = "lead"

_TAKEOVER_S, _LOOK_EVERY_S = 12, 0.1


class Lead:
    def __init__(
        self,
        cluster: Cluster,
        members: Members,
        calls: Calls,
        catch_up: Callable[[], Awaitable[None]],
    ) -> None:
        self._cluster = cluster
        self._members = members
        self._calls = calls
        self._catch_up = catch_up
        self.lease: Lease | None = None
        """Set while this node leads."""
        self.is_leaving = False

    @property
    def is_alone(self) -> bool:
        return not self._cluster.is_shared

    def is_here(self) -> bool:
        return self.is_alone or (self.lease is not None and self.lease.is_valid())

    def serve(self, kind: str, handler: Handler) -> None:
        self._calls.handlers[kind] = partial(self._serve, handler)

    async def _serve(self, handler: Handler, body: Any) -> Any:
        await self._catch_up()
        if self.is_leaving or not self.is_here():
            raise NotTakenError
        return await handler(body)

    async def run(self, kind: str, body: object, here: Callable[[], Awaitable[Any]]) -> Any:
        """`here` if this node leads, and otherwise the leader's handler, which gets `body`."""
        if self.is_here() and not self.is_alone:
            # The caller may know of a report, from another node, that this one has not read yet.
            with suppress(RequestError):
                await self._catch_up()
        deadline = clock.monotonic() + _TAKEOVER_S
        while not self.is_here():
            if self._cluster.error:
                raise store_failing(self._cluster.error)
            if (leader := self._members.holder(LEAD)) is not None:
                with suppress(NotTakenError):
                    return await self._ask(leader, kind, body)
            if clock.monotonic() > deadline:
                detail = f"No node has taken the lead within {_TAKEOVER_S} s. Nothing was done."
                raise RequestError(503, "no_leader", detail)
            await asyncio.sleep(_LOOK_EVERY_S)
        return await here()

    async def _ask(self, leader: int, kind: str, body: object) -> Any:
        answer = await self._calls.call(leader, kind, body)
        # The caller's next request to this node must find what this one did.
        with suppress(RequestError):
            await self._catch_up()
        return answer
