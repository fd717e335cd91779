"""Where exclusive work runs. `cluster/node.py` overrides this for nodes that share a store."""

from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager, nullcontext
from typing import Any

from typing_extensions import TypedDict

from lipgate.store import Cursor, Lease

LeasedWork = Callable[[Lease], AbstractAsyncContextManager[object]]
"""A context that is entered each time this node gets a lease, and left when it loses it."""
CallHandler = Callable[[Any], Awaitable[Any]]


class NodeHealth(TypedDict):
    name: str
    holds: list[str]
    links: list[str]


class Node:
    """A gateway that runs alone. It is always the leader, and gets every lease at once."""

    cluster_id: str | None = None

    def running(self) -> AbstractAsyncContextManager[None]:
        return nullcontext()

    def serve_as_leader(self, call: str, handler: CallHandler) -> None:
        """From now on, pass this call to `handler` when another node forwards it."""

    def serve(self, call: str, handler: CallHandler) -> None:
        """The same, for a call that any node answers."""

    async def on_others(self, call: str, body: object) -> list[tuple[str, Any]]:
        """Each other node's name, with its answer or its `RequestError`."""
        return []

    def settings_changed(self, digests: dict[str, str]) -> None:
        """Tell other nodes, which compare these settings with their own."""

    def announcing_outputs(self, cursors: list[str]) -> AbstractAsyncContextManager[None]:
        """Tell the leader of these cursors, so that its retention keeps their backlog."""
        return nullcontext()

    def holding(
        self, name: str, work: LeasedWork, shard: int | None = None
    ) -> AbstractAsyncContextManager[object]:
        """Run `work` whenever this node owns the lease `name`."""
        return work(Lease())

    def leading(self, work: LeasedWork) -> AbstractAsyncContextManager[object]:
        return self.holding("lead", work)

    def is_leader(self) -> bool:
        return True

    def step_down(self) -> None:
        """Refuse forwarded calls from now on, because this node is stopping."""

    async def on_leader(self, call: str, body: object, here: Callable[[], Awaitable[Any]]) -> Any:
        """Run `here` if this node leads. Otherwise the leader's handler of `call` gets `body`."""
        return await here()

    def is_held_elsewhere(self, name: str) -> bool:
        return False

    def connection_error(self) -> str | None:
        return None

    def members(self) -> list[NodeHealth]:
        return []

    async def output_cursors(self) -> dict[str, Cursor]:
        """The saved cursors of the outputs that any node of the cluster has configured."""
        return {}
