"""Trying each part of a configuration, without disturbing a gateway that runs on it."""

import asyncio
import socket
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from lipgate.core.cluster.members import Member
from lipgate.core.directory import Directory
from lipgate.core.settings import Config, Listener
from lipgate.lip import PROTOCOL_ID
from lipgate.model import RadioState, RequestError, radio_id
from lipgate.plugin import Health, HostPort, PluginError, Sds, Status
from lipgate.store import StoreError, inspect_store
from lipgate.web.console.mbtiles import MbTiles
from lipgate.web.console.overlays import read_overlay
from lipgate.web.server import tls_context

from .findings import CheckResult, Finding
from .output import warn
from .running_gateway import (
    NoAnswerError,
    ask_readiness,
    database_users,
    gateway_finding,
    reported_finding,
    without_shard,
)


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

    def set_health(
        self, up: bool, error: str | None = None, details: Mapping[str, str | float] | None = None
    ) -> None:
        self.health = Health(up, error, details=dict(details or {}))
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

    async def checkpoint(self) -> str | None:
        return None

    async def receive_batch(self, messages: Sequence[Sds | Status], checkpoint: str) -> None:
        """A check stores nothing, so the link waits here until it is stopped."""
        await asyncio.Event().wait()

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
    result = CheckResult.OK if health.up and not health.error else CheckResult.FAIL
    details = (f"{key}: {value}" for key, value in health.details.items())
    return Finding(part, result, health.error or ", ".join([settings.type, *details]))


def _try_listener(name: str, listen: HostPort, settings: Listener) -> Finding:
    try:
        tls_context(name, settings)
        family = socket.AF_INET6 if ":" in listen.host else socket.AF_INET
        socket.create_server(listen, family=family).close()
    except PluginError as error:
        return Finding(name, CheckResult.FAIL, str(error).removeprefix(f"{name}: "))
    except OSError as error:
        return Finding(name, CheckResult.FAIL, str(PluginError.cannot_listen(listen, error)))
    return Finding(name, CheckResult.OK, str(listen))


def _try_files(config: Config) -> list[Finding]:
    try:
        findings = [Finding("database", CheckResult.OK, inspect_store(config.gateway.database))]
    except StoreError as error:
        findings = [Finding("database", CheckResult.FAIL, str(error))]
    if config.directory.file:
        try:
            count = len(Directory.of(config).listings)
            findings.append(Finding("directory", CheckResult.OK, f"{count} radios"))
        except PluginError as error:
            findings.append(
                Finding("directory", CheckResult.FAIL, str(error).removeprefix("directory: "))
            )
    if config.console.mbtiles:
        try:
            MbTiles(config.console.mbtiles)
            findings.append(Finding("console", CheckResult.OK, str(config.console.mbtiles)))
        except PluginError as error:
            findings.append(
                Finding("console", CheckResult.FAIL, str(error).removeprefix("console."))
            )
    for overlay in config.console.overlays:
        try:
            read_overlay(overlay)
            findings.append(Finding(f"overlay {overlay.name}", CheckResult.OK, str(overlay.file)))
        except PluginError as error:
            cause = str(error).removeprefix(f"console.overlays.{overlay.name}: ")
            findings.append(Finding(f"overlay {overlay.name}", CheckResult.FAIL, cause))
    return findings


def _plugins(config: Config) -> list[tuple[str, Any, Any]]:
    """The role, the class and the settings of each link and output."""
    links = [("link", *each) for each in config.links]
    return [*links, *(("output", *each) for each in config.outputs)]


async def _try_unused(config: Config, nodes: list[Member], wait_s: float) -> list[Finding]:
    """Try the listeners, and each link and output that none of these other nodes runs."""
    findings = [_try_listener("http", config.http.listen, config.http)]
    if config.mlp.listen:
        findings.append(_try_listener("mlp", config.mlp.listen, config.mlp))
    users = {without_shard(lease): each.name for each in nodes for lease in each.offers}
    users |= {without_shard(lease): each.name for each in nodes for lease in each.holds}

    async def try_one(role: str, kind: Any, settings: Any) -> Finding:
        if (part := f"{role} {settings.name}") in users:
            return Finding(part, CheckResult.SKIP, f"node {users[part]} runs it")
        return await _try_plugin(config, role, kind, settings, wait_s)

    return [*findings, *await asyncio.gather(*(try_one(*each) for each in _plugins(config)))]


def _reported(config: Config, gateway: Finding, readiness: Mapping[str, Any]) -> list[Finding]:
    parts = (reported_finding(readiness, role, each.name) for role, _, each in _plugins(config))
    return [gateway, *parts]


async def _check_parts(config: Config, token: str | None, wait_s: float) -> list[Finding]:
    """A link or an output is tried only when it is certain that no gateway is using it.

    A second login can end the first, as on a broker that takes the account for the client id.
    """

    def untried(cause: str) -> list[Finding]:
        return _reported(config, Finding("gateway", CheckResult.FAIL, cause), {})

    try:
        nodes = database_users(config)
    except StoreError:
        return untried("without the database, the check cannot tell whether one is running")
    is_running = any(each.name == config.gateway.node for each in nodes)
    try:
        readiness = await ask_readiness(config.http, token if is_running else None, wait_s)
    except NoAnswerError as error:
        if is_running:
            return untried(f"one is using the database, but {error}")
        return await _try_unused(config, nodes, wait_s)
    if not is_running:
        return untried(f"one with another database or node is running on {config.http.listen}")
    return _reported(config, gateway_finding(readiness), readiness)


async def check_all(config: Config, wait_s: float, token: str | None = None) -> list[Finding]:
    return [*_try_files(config), *await _check_parts(config, token, wait_s)]
