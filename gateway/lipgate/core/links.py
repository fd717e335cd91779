"""Running this node's links, and keeping track of those of the others."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial

from lipgate.plugin import Health, Link, LinkSettings
from lipgate.store import Lease

from .air.channel import Channel
from .cluster.carrier import SEND, DistantLink, describe, send_for_another
from .contexts import LinkPort, started
from .parts import Parts


class Links:
    def __init__(self, parts: Parts, on_change: Callable[[], None]) -> None:
        self._parts = parts
        self._on_change = on_change
        self._downlink = parts.downlink
        self._members_changed = asyncio.Event()
        for kind, settings in parts.config.links:
            channel = parts.downlink.add(self._make(kind, settings))
            if parts.store.cluster.is_shared:
                channel.set_health(Health(up=False))
        parts.members.listeners.append(self._members_changed.set)
        parts.calls.handlers[SEND] = partial(send_for_another, parts.downlink.channels)

    def _make(self, kind: type[Link], settings: LinkSettings) -> Link:
        return kind(settings, LinkPort(settings, self._parts, self._changed))

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        parts = self._parts
        async with AsyncExitStack() as stack:
            for name, channel in self._downlink.channels.items():
                if channel.link.settings.exclusive:
                    channel.is_standing_by = True
                    term = partial(self._term, channel)
                    await stack.enter_async_context(parts.duties.offering(f"link {name}", term))
                else:
                    await stack.enter_async_context(self._serving(channel))
                await stack.enter_async_context(parts.tasks.running(channel.run()))
            await stack.enter_async_context(parts.tasks.running(self._follow_members()))
            yield

    @asynccontextmanager
    async def _term(self, channel: Channel, _: Lease) -> AsyncIterator[None]:
        channel.is_standing_by = False
        try:
            async with self._serving(channel):
                yield
        finally:
            # A plugin is started only once.
            channel.take_link(self._make(type(channel.link), channel.link.settings))
            channel.is_standing_by = True

    @asynccontextmanager
    async def _serving(self, channel: Channel) -> AsyncIterator[None]:
        if not self._parts.store.cluster.is_shared:
            async with started("link", channel.link):
                yield
            return
        # Others may send through it only while it runs.
        channel.set_health(Health(up=True))
        try:
            async with started("link", channel.link):
                self._changed()
                self._parts.tracker.reconciler.link_is_up()
                yield
        finally:
            channel.set_health(Health(up=False))
            self._changed()

    def _changed(self) -> None:
        if self._parts.store.cluster.is_shared:
            channels, members = self._downlink.channels, self._parts.members
            members.own.links = {n: describe(c.link) for n, c in channels.items() if c.health.up}
            members.publish()
        self._on_change()

    async def _follow_members(self) -> None:
        downlink = self._downlink
        async with asyncio.TaskGroup() as queues:
            while True:
                self._members_changed.clear()
                others = self._parts.members.others.values()
                up = {name: link for member in others for name, link in member.links.items()}
                for name in up.keys() - downlink.channels.keys():
                    if name in downlink.distant:
                        downlink.distant[name].take_link(DistantLink(up[name]))
                    else:
                        queues.create_task(downlink.add_distant(DistantLink(up[name])).run())
                for name, channel in downlink.everywhere.items():
                    if channel.is_up_elsewhere != (name in up):
                        channel.set_elsewhere(name in up)
                        self._on_change()
                        if name in up:
                            self._parts.tracker.reconciler.link_is_up()
                await self._members_changed.wait()
