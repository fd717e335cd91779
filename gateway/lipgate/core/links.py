import logging
from collections.abc import AsyncIterator, Callable, Coroutine, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from lipgate.model import radio_id
from lipgate.plugin import Health, Link, LinkSettings, Sds, Status
from lipgate.store import Lease

from .downlink.link_queue import LinkQueue
from .downlink.router import Downlink
from .ingest.reception import Reception
from .node import Node
from .plugins import log_health_change, started
from .settings import Config
from .tasks import Supervisor

log = logging.getLogger(__name__)


@dataclass
class _Context:
    """The `LinkContext` that the gateway gives a link."""

    ssi: int
    protocols: frozenset[int]
    radio_id: Callable[[object], str]
    receive: Callable[[Sds | Status], None]
    checkpoint: Callable[[], Coroutine[Any, Any, str | None]]
    receive_batch: Callable[[Sequence[Sds | Status], str], Coroutine[Any, Any, None]]
    _reject: Callable[[str, str, bytes, str | None], None]
    _set_health: Callable[[Health], None]

    def reject(self, cause: str, data: bytes, peer: str | None, code: str = "framing") -> None:
        self._reject(code, cause, data, peer)

    def set_health(
        self, up: bool, error: str | None = None, details: Mapping[str, str | float] | None = None
    ) -> None:
        self._set_health(Health(up, error, details=dict(details or {})))


@dataclass
class Links:
    """Connects each link to reception and to a downlink queue. An exclusive link needs a lease.

    `_on_change` is called when a link's health changes, with whether a link has come up.
    """

    _config: Config
    _node: Node
    _tasks: Supervisor
    reception: Reception
    downlink: Downlink
    _on_change: Callable[[bool], None]

    def add(self, kind: type[Link], settings: LinkSettings) -> None:
        link = self._create(kind, settings)
        self.downlink.local[settings.name] = self.downlink.new_queue(link)
        if not link.can_send:
            self.reception.one_way_links.add(settings.name)

    def _create(self, kind: type[Link], settings: LinkSettings) -> Link:
        context = _Context(
            self._config.gateway.ssi,
            self._config.air.protocols,
            partial(radio_id, home=self._config.gateway.home),
            partial(self.reception.receive, settings),
            partial(self.reception.checkpoint, settings),
            partial(self.reception.receive_batch, settings),
            partial(self.reception.rejects.add, settings.name),
            partial(self._set_health, settings.name),
        )
        return kind(settings, context)

    def _set_health(self, name: str, health: Health) -> None:
        queue = self.downlink.local[name]
        before = queue.health
        queue.set_health(health)
        if health != before:
            log_health_change(f"Link {name}", before, health)
            if health.up and health.error:
                log.warning("Link %s: %s", name, health.error)
            self._changed(health.up)

    def _changed(self, is_up: bool) -> None:
        self._on_change(is_up)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with AsyncExitStack() as stack:
            for name, queue in self.downlink.local.items():
                if queue.link.settings.exclusive:
                    queue.is_standing_by = True
                    work = partial(self._run_under_lease, queue)
                    await stack.enter_async_context(self._node.holding(f"link {name}", work))
                else:
                    await stack.enter_async_context(self._serving(queue))
                await stack.enter_async_context(self._tasks.running(queue.run()))
            yield

    @asynccontextmanager
    async def _run_under_lease(self, queue: LinkQueue, _: Lease) -> AsyncIterator[None]:
        queue.is_standing_by = False
        try:
            async with self._serving(queue):
                yield
        finally:
            # A plugin is started only once, so the next lease needs a new one.
            queue.set_link(self._create(type(queue.link), queue.link.settings))
            queue.is_standing_by = True

    def _serving(self, queue: LinkQueue) -> AbstractAsyncContextManager[None]:
        return started("link", queue.link)
