"""The operation that makes every node read its configuration file again."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from typing_extensions import TypedDict

from lipgate.core.access import Client
from lipgate.core.clients import Right
from lipgate.core.node import Node
from lipgate.model import RequestError
from lipgate.model.requests import Reload

from .operations import operation

RELOAD_CALL = "reload"


class Changes(TypedDict):
    """What was applied, and the settings whose change needs a restart."""

    changed: list[str]
    needs_restart: list[str]


class NodeChanges(Changes):
    """With an `error`, the node has changed nothing."""

    node: str
    error: str | None


class Reloaded(Changes):
    other_nodes: list[NodeChanges]


def _of_node(node: str, answer: Any) -> NodeChanges:
    if isinstance(answer, RequestError):
        return {"node": node, "error": answer.detail, "changed": [], "needs_restart": []}
    changed, needs_restart = answer["changed"], answer["needs_restart"]
    return {"node": node, "error": None, "changed": changed, "needs_restart": needs_restart}


@dataclass
class ReloadService:
    _node: Node
    _reload_here: Callable[[], Awaitable[Changes]]

    @operation("POST /v1/reload", Right.ADMIN, acts=True, on_leader=False)
    async def reload(self, client: Client, request: Reload) -> Reloaded:
        """Apply the clients, statuses and profiles of the configuration file, on every node."""
        own = await self._reload_here()
        answers = await self._node.on_others(RELOAD_CALL, None)
        return {**own, "other_nodes": [_of_node(*each) for each in answers]}
