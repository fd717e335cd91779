"""Sending through a link that another node has, within the link's one budget."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, cast

from lipgate.core.air.channel import Carrier, Channel
from lipgate.core.uplink.fleet import Fleet
from lipgate.model import RequestError
from lipgate.plugin import Link, LinkContext, LinkSettings, PluginError, Sds
from lipgate.store import Cluster, StoreError

from .calls import Calls, NotTakenError
from .members import Members

SEND = "send"


def describe(link: Link) -> dict[str, Any]:
    """What another node needs to route and pace for it."""
    settings = link.settings.model_dump(mode="json", include=set(LinkSettings.model_fields))
    return {"settings": settings, "seeks": link.reaches("1", None)}


class DistantLink(Link):
    """Stands for a link that only other nodes have."""

    def __init__(self, description: dict[str, Any]) -> None:
        known = LinkSettings.model_fields.keys() & description["settings"].keys()
        settings = LinkSettings(**{name: description["settings"][name] for name in known})
        super().__init__(settings, cast(LinkContext, None))
        self._seeks = bool(description["seeks"])

    def reaches(self, radio: str, peer: str | None) -> bool:
        return self._seeks or peer is not None

    async def send(self, message: Sds) -> None:
        raise PluginError("no node has it up")


@dataclass
class SharedCarrier(Carrier):
    _cluster: Cluster
    _members: Members
    _calls: Calls
    _fleet: Fleet

    async def wait_for_turn(self, channel: Channel) -> None:
        # Without the store, this node's own pace still holds.
        with suppress(StoreError):
            await asyncio.sleep(await self._cluster.take_airtime(channel.name, channel.interval_s))

    async def send(self, channel: Channel, message: Sds) -> None:
        body = [channel.name, message.radio, message.data.hex(), message.bits, message.peer]
        for address in self._elsewhere(channel, str(message.radio)):
            try:
                await self._calls.call(address, SEND, body)
            except NotTakenError:
                continue
            except RequestError as error:
                raise PluginError(error.detail) from None
            return
        if not channel.health.up:
            raise PluginError("no node has it up")
        await channel.link.send(message)

    def _elsewhere(self, channel: Channel, radio: str) -> list[int]:
        """The nodes to try before this one. The one that heard the radio is surest to reach it."""
        state = self._fleet.get(radio)
        node = state.node if state and state.link == channel.name else None
        able = {at: m.name for at, m in self._members.others.items() if channel.name in m.links}
        heard = [at for at, name in able.items() if name == node != self._members.own.name]
        return heard if channel.health.up else [*heard, *(able.keys() - heard)]


async def send_for_another(channels: dict[str, Channel], body: list[Any]) -> None:
    """The other node has booked the airtime."""
    name, radio, data, bits, peer = body
    if name not in channels or not channels[name].health.up:
        raise NotTakenError
    try:
        await channels[name].link.send(Sds(radio, bytes.fromhex(data), bits, peer))
    except (PluginError, OSError) as error:
        raise RequestError(502, "send_failed", str(error)) from None
