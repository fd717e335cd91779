"""What links and outputs get to see of the gateway."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lipgate.model import RadioState, radio_id
from lipgate.plugin import Health, LinkSettings, Sds, Status

from .air.downlink import Downlink
from .control.service import Control
from .settings import GatewaySettings
from .uplink.delivery import Delivery
from .uplink.fleet import Fleet
from .uplink.reception import Reception
from .uplink.rejects import Rejects

log = logging.getLogger(__name__)


def _log_change(what: str, before: Health, after: Health) -> None:
    if after.up and before.error:
        log.info("%s is up", what)
    elif not after.up and after.error and after != before:
        log.warning("%s is down: %s", what, after.error)


@dataclass
class LinkPort:
    _settings: LinkSettings
    _gateway: GatewaySettings
    _reception: Reception
    _rejects: Rejects
    _downlink: Downlink
    _on_change: Callable[[], None]

    @property
    def ssi(self) -> int:
        return self._gateway.ssi

    def radio_id(self, spelling: object) -> str:
        return radio_id(spelling, self._gateway.home)

    def receive(self, message: Sds | Status) -> None:
        self._downlink.channels[self._settings.name].received += 1
        try:
            self._reception.receive(self._settings, message)
        except Exception as error:
            self.reject(f"cannot take in {message!r}: {error!r}", b"", message.peer, "internal")

    def reject(self, cause: str, data: bytes, peer: str | None, code: str = "framing") -> None:
        self._rejects.add(self._settings.name, code, cause, data, peer)

    def set_health(self, up: bool, error: str | None = None) -> None:
        channel = self._downlink.channels[self._settings.name]
        before, channel.health = channel.health, Health(up, error)
        if before != channel.health:
            _log_change(f"Link {channel.name}", before, channel.health)
            self._on_change()


@dataclass
class OutputPort:
    node: str
    _delivery: Delivery
    _fleet: Fleet
    _downlink: Downlink
    _control: Control

    @property
    def delivered_seq(self) -> int:
        return self._delivery.cursor.seq

    def radio(self, radio: str) -> RadioState | None:
        return self._fleet.get(radio)

    def radios(self) -> Sequence[str]:
        return list(self._fleet.ids())

    def links(self) -> Mapping[str, Health]:
        return {name: channel.health for name, channel in self._downlink.channels.items()}

    async def request(self, client: str, verb: str, fields: Mapping[str, Any]) -> Any:
        return await self._control.perform(client, verb, fields)

    def set_health(self, up: bool, error: str | None = None) -> None:
        _log_change(f"Output {self._delivery.name}", self._delivery.health, Health(up, error))
        self._delivery.set_health(Health(up, error))
