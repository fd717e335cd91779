"""What links and outputs get to see of the gateway."""

import logging
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from typing import Any

from lipgate.model import RadioState, RequestError, radio_id
from lipgate.plugin import (
    Health,
    Link,
    LinkSettings,
    Output,
    OutputSettings,
    PluginError,
    Sds,
    Status,
)

from .clients import READING
from .control.service import OPERATIONS
from .parts import Parts
from .uplink.delivery import Delivery
from .uplink.sieve import Sieve

log = logging.getLogger(__name__)


@asynccontextmanager
async def started(role: str, plugin: Link | Output) -> AsyncIterator[None]:
    try:
        try:
            await plugin.start()
        except PluginError as error:
            raise PluginError(f"{role} {plugin.settings.name}: {error}") from None
        yield
    finally:
        await plugin.stop()


def _log_change(what: str, before: Health, after: Health) -> None:
    if after.up and before.error:
        log.info("%s is up", what)
    elif not after.up and after.error and after != before:
        log.warning("%s is down: %s", what, after.error)


@dataclass
class LinkPort:
    _settings: LinkSettings
    _parts: Parts
    _on_change: Callable[[], None]

    @property
    def ssi(self) -> int:
        return self._parts.config.gateway.ssi

    def radio_id(self, spelling: object) -> str:
        return radio_id(spelling, self._parts.config.gateway.home)

    def receive(self, message: Sds | Status) -> None:
        self._parts.downlink.channels[self._settings.name].received += 1
        try:
            self._parts.reception.receive(self._settings, message)
        except Exception as error:
            self.reject(f"cannot take in {message!r}: {error!r}", b"", message.peer, "internal")

    def reject(self, cause: str, data: bytes, peer: str | None, code: str = "framing") -> None:
        self._parts.rejects.add(self._settings.name, code, cause, data, peer)

    def set_health(self, up: bool, error: str | None = None) -> None:
        channel = self._parts.downlink.channels[self._settings.name]
        before = channel.health
        channel.set_health(Health(up, error))
        if before != channel.health:
            _log_change(f"Link {channel.name}", before, channel.health)
            self._on_change()
            if up:
                self._parts.tracker.reconciler.link_is_up()


@dataclass
class OutputPort:
    _settings: OutputSettings
    shard: int
    _delivery: Delivery
    _sieve: Sieve
    _parts: Parts

    @property
    def node(self) -> str:
        return self._parts.config.gateway.node

    @property
    def cluster(self) -> str | None:
        return self._parts.store.cluster.id or None

    @property
    def delivered_seq(self) -> int:
        return self._delivery.cursor.seq

    @property
    def is_open(self) -> bool:
        return self._parts.access.is_open

    def radio(self, radio: str) -> RadioState | None:
        return self._sieve.state(radio)

    def radios(self) -> Sequence[str]:
        return self._sieve.radios()

    def links(self) -> Mapping[str, Health]:
        return {
            name: replace(
                Health(True) if each.is_standing_by and each.is_usable else each.health,
                last_error=each.last_error,
            )
            for name, each in self._parts.downlink.channels.items()
        }

    async def request(self, client: str, verb: str, fields: Mapping[str, Any]) -> Any:
        caller = self._parts.access.by_id(client, self._settings.name)
        # A Feature has an id of its own, which serves as both.
        has_id = verb in OPERATIONS and "id" in OPERATIONS[verb].request.model_fields
        body = {name: value for name, value in fields.items() if name != "id" or has_id}
        return await self._parts.control.perform(caller, verb, body, fields.get("id"))

    def authenticate(self, client: str, token: str) -> bool:
        try:
            return self.is_open or self._parts.access.by_token(token, "").id == client
        except RequestError:
            return False

    def may_read(self, client: str, radio: str) -> bool:
        access = self._parts.access
        caller = access.by_id(client, "")
        return caller.may(READING) and access.sees(caller, radio)

    def set_health(self, up: bool, error: str | None = None) -> None:
        _log_change(f"Output {self._delivery.name}", self._delivery.health, Health(up, error))
        self._delivery.set_health(Health(up, error))
