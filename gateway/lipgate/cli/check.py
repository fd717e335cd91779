"""Trying each part of a configuration, without disturbing a gateway that runs on it."""

import asyncio
import socket
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from lipgate.core.directory import Directory
from lipgate.core.settings import Config, Listener
from lipgate.lip import PROTOCOL_ID
from lipgate.model import RadioState, RequestError, radio_id
from lipgate.plugin import Health, HostPort, PluginError, Sds, Status
from lipgate.store import StoreError, inspect_store
from lipgate.web.console.mbtiles import MbTiles
from lipgate.web.console.overlays import read_overlay
from lipgate.web.server import tls_context

from .output import warn


class Finding(NamedTuple):
    part: str
    is_fine: bool
    text: str


class _Probe:
    """Stands in for the gateway, towards a link or an output."""

    delivered_seq = shard = 0
    cluster = None

    def __init__(self, config: Config) -> None:
        self.ssi, self.node = config.gateway.ssi, config.gateway.node
        self.protocols = config.air.protocols
        self.is_open = not config.clients
        self._home = config.gateway.home
        self.health = Health(up=True)
        self.settled = asyncio.Event()
        self.settled.set()

    def set_health(self, up: bool, error: str | None = None) -> None:
        self.health = Health(up, error)
        if up or error:
            self.settled.set()
        else:
            self.settled.clear()

    def radio_id(self, spelling: object) -> str:
        return radio_id(spelling, self._home)

    def receive(self, message: Sds | Status) -> None:
        if isinstance(message, Status):
            content = f"status {message.value}"
        elif message.data and message.data[0] != PROTOCOL_ID:
            content = f"an SDS of protocol {message.data[0]}"  # it may be a private text
        else:
            content = message.data.hex().upper()
        warn(f"radio {message.radio} sent {content}, which this check does not store")

    def reject(self, cause: str, data: bytes, peer: str | None, code: str = "framing") -> None:
        warn(f"a message from {peer} would be rejected: {cause!r}")

    def radio(self, radio: str) -> RadioState | None:
        return None

    def radios(self) -> Sequence[str]:
        return ()

    def links(self) -> Mapping[str, Health]:
        return {}

    async def request(self, client: str, verb: str, fields: Mapping[str, Any]) -> Any:
        raise RequestError(503, "stopping", "The gateway is only being checked.")

    def authenticate(self, client: str, token: str) -> bool:
        return False

    def may_read(self, client: str, radio: str) -> bool:
        return False

    may_read_texts = may_read


def _in_use_hint(text: str) -> str:
    return f"{text} (is the gateway running?)" if "in use" in text else text


async def _try_plugin(
    config: Config, role: str, kind: Any, settings: Any, wait_s: float
) -> Finding:
    part, probe = f"{role} {settings.name}", _Probe(config)
    plugin = None
    try:
        async with asyncio.timeout(wait_s):
            plugin = kind(settings, probe)
            await plugin.check()
            await probe.settled.wait()
        health = probe.health
    except TimeoutError:
        health = Health(False, f"no verdict within {wait_s:g} s")
    except Exception as error:
        health = Health(False, str(error) if isinstance(error, PluginError) else repr(error))
    if plugin:
        with suppress(Exception):
            await plugin.stop()
    return Finding(
        part, health.up and not health.error, _in_use_hint(health.error or settings.type)
    )


def _try_listener(name: str, listen: HostPort, settings: Listener) -> Finding:
    try:
        tls_context(name, settings)
        family = socket.AF_INET6 if ":" in listen.host else socket.AF_INET
        socket.create_server(listen, family=family).close()
    except PluginError as error:
        return Finding(name, False, str(error).removeprefix(f"{name}: "))
    except OSError as error:
        return Finding(name, False, _in_use_hint(str(PluginError.cannot_listen(listen, error))))
    return Finding(name, True, str(listen))


def _try_files(config: Config) -> list[Finding]:
    try:
        findings = [Finding("database", True, inspect_store(config.gateway.database))]
    except StoreError as error:
        findings = [Finding("database", False, str(error))]
    if config.directory.file:
        try:
            count = len(Directory.of(config).listings)
            findings.append(Finding("directory", True, f"{count} radios"))
        except PluginError as error:
            findings.append(Finding("directory", False, str(error).removeprefix("directory: ")))
    if config.console.mbtiles:
        try:
            MbTiles(config.console.mbtiles)
            findings.append(Finding("console", True, str(config.console.mbtiles)))
        except PluginError as error:
            findings.append(Finding("console", False, str(error).removeprefix("console.")))
    for overlay in config.console.overlays:
        try:
            read_overlay(overlay)
            findings.append(Finding(f"overlay {overlay.name}", True, str(overlay.file)))
        except PluginError as error:
            cause = str(error).removeprefix(f"console.overlays.{overlay.name}: ")
            findings.append(Finding(f"overlay {overlay.name}", False, cause))
    return findings


async def check_all(config: Config, wait_s: float) -> list[Finding]:
    findings = [*_try_files(config), _try_listener("http", config.http.listen, config.http)]
    if config.mlp.listen:
        findings.append(_try_listener("mlp", config.mlp.listen, config.mlp))
    tries = [_try_plugin(config, "link", *each, wait_s) for each in config.links]
    tries += [_try_plugin(config, "output", *each, wait_s) for each in config.outputs]
    return [*findings, *await asyncio.gather(*tries)]
