"""Telling other nodes which links are up here, and following theirs."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

from lipgate.core.downlink.link_queue import LinkQueue
from lipgate.core.links import Links
from lipgate.core.plugins import started
from lipgate.plugin import Health, Link, LinkSettings

from .members import Members
from .transport import RemoteLink, describe


@dataclass
class ClusterLinks(Links):
    """A link is up only while its plugin runs, since other nodes send through it while it is up."""

    _members: Members

    def add(self, kind: type[Link], settings: LinkSettings) -> None:
        super().add(kind, settings)
        self.downlink.local[settings.name].set_health(Health(up=False))

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with super().running(), self._tasks.running(self._follow_members()):
            yield

    @asynccontextmanager
    async def _serving(self, queue: LinkQueue) -> AsyncIterator[None]:
        queue.set_health(Health(up=True))
        try:
            async with started("link", queue.link):
                self._changed(is_up=True)
                yield
        finally:
            queue.set_health(Health(up=False))
            self._changed(is_up=False)

    def _changed(self, is_up: bool) -> None:
        local = self.downlink.local
        self._members.own.links = {n: describe(q.link) for n, q in local.items() if q.health.up}
        self._members.publish()
        super()._changed(is_up)

    async def _follow_members(self) -> None:
        downlink, members = self.downlink, self._members
        async with asyncio.TaskGroup() as senders:
            while True:
                members.changed.clear()
                up = {n: link for each in members.others.values() for n, link in each.links.items()}
                for name in up.keys() - downlink.local.keys():
                    if name in downlink.remote:
                        downlink.remote[name].set_link(RemoteLink(up[name]))
                    else:
                        queue = downlink.remote[name] = downlink.new_queue(RemoteLink(up[name]))
                        queue.set_health(Health(False, "no node has it up"))
                        senders.create_task(queue.run())
                for name, queue in downlink.queues.items():
                    if queue.is_up_elsewhere != (name in up):
                        queue.is_up_elsewhere = name in up
                        queue.set_health(queue.health)  # reroutes if the link is now unusable
                        self._on_change(name in up)
                await members.changed.wait()
