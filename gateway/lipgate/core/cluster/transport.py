"""Sending through a link that another node has, within the link's one budget."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, cast

from lipgate.core.downlink.link_queue import LinkQueue, LinkTransport, hand_over
from lipgate.core.downlink.router import Downlink
from lipgate.core.fleet.fleet import Fleet
from lipgate.model import RequestError
from lipgate.plugin import Link, LinkContext, LinkSettings, PluginError, Sds, Status
from lipgate.store import Cluster, StoreError

from .members import Members
from .rpc import NotHandledError, Rpc

SEND = "send"


def describe(link: Link) -> dict[str, Any]:
    """What another node needs in order to route and pace messages for this link."""
    settings = link.settings.model_dump(mode="json", include=set(LinkSettings.model_fields))
    seeks = link.can_send and link.reaches("1", None)
    return {"settings": settings, "seeks": seeks, "feeds": link.has_feeds, "sends": link.can_send}


class RemoteLink(Link):
    """Stands for a link that only other nodes have."""

    def __init__(self, description: dict[str, Any]) -> None:
        known = LinkSettings.model_fields.keys() & description["settings"].keys()
        settings = LinkSettings(**{name: description["settings"][name] for name in known})
        super().__init__(settings, cast(LinkContext, None))
        self._seeks = bool(description["seeks"])
        self._has_feeds = bool(description.get("feeds"))
        self._can_send = bool(description.get("sends", True))

    @property
    def can_send(self) -> bool:
        return self._can_send

    @property
    def has_feeds(self) -> bool:
        return self._has_feeds

    def reaches(self, radio: str, peer: str | None) -> bool:
        return self._seeks or peer is not None

    async def send(self, message: Sds) -> None:
        raise PluginError("no node has it up")


@dataclass
class ClusterTransport(LinkTransport):
    """Books airtime among all nodes, and sends through the node that last heard the radio."""

    _cluster: Cluster
    _members: Members
    _rpc: Rpc
    _fleet: Fleet

    async def wait_for_slot(self, queue: LinkQueue) -> None:
        # Without the store, this node's own pace still holds.
        with suppress(StoreError):
            await asyncio.sleep(await self._cluster.book_airtime(queue.name, queue.interval_s))

    async def send(self, queue: LinkQueue, message: Sds | Status) -> None:
        if isinstance(message, Sds):
            body = [queue.name, message.radio, message.data.hex(), message.bits, message.peer]
        else:
            body = [queue.name, message.radio, message.value, None, message.peer]
        for address in self._elsewhere(queue, str(message.radio)):
            try:
                await self._rpc.call(address, SEND, body)
            except NotHandledError:
                continue
            except RequestError as error:
                raise PluginError(error.detail) from None
            return
        if not queue.health.up:
            raise PluginError("no node has it up")
        await hand_over(queue.link, message)

    def _elsewhere(self, queue: LinkQueue, radio: str) -> list[int]:
        """The addresses of the nodes to try before this one."""
        state = self._fleet.stored(radio)
        if not (state and state.link):
            state = self._fleet.last_heard_on.get(queue.name)
        node = state.node if state and state.link == queue.name else None
        able = {at: m.name for at, m in self._members.others.items() if queue.name in m.links}
        heard = [at for at, name in able.items() if name == node != self._members.own.name]
        return heard if queue.health.up else [*heard, *(able.keys() - heard)]


async def send_for_peer(downlink: Downlink, body: list[Any]) -> None:
    """Send at once, because the calling node has booked the airtime."""
    name, radio, data, bits, peer = body
    if name not in downlink.local or not downlink.local[name].health.up:
        raise NotHandledError
    is_status = isinstance(data, int)
    message = (
        Status(radio, data, peer) if is_status else Sds(radio, bytes.fromhex(data), bits, peer)
    )
    try:
        await hand_over(downlink.local[name].link, message)
    except (PluginError, OSError) as error:
        raise RequestError(502, "send_failed", str(error)) from None
