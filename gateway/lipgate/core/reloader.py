"""Applying a changed configuration or directory to the running gateway."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

from pydantic import BaseModel

from lipgate.model import RequestError
from lipgate.store import StoreError

from .access import ANONYMOUS, Access
from .cluster.members import settings_digests
from .control.mlp.triggered import cancel_disallowed
from .control.reloading import Changes
from .control.streams import Streams
from .delivery.outbox import Outbox
from .delivery.outputs import Outputs
from .delivery.pushes import Pushes
from .fleet.fleet import Fleet
from .ingest.walks import Refresher
from .monitoring.groups import EmptyGroups
from .node import Node
from .settings import TABLES, Config
from .triggers.tracker import Tracker

log = logging.getLogger(__name__)

ReadConfig = Callable[[], Config]
"""Reads the configuration file, or raises `ValueError`."""

_STATUS_SETTINGS = ("status_preset", "statuses", "request_statuses")


def _differences(old: BaseModel, new: BaseModel) -> list[str]:
    return [name for name, value in old if getattr(new, name, None) != value]


def _needing_restart(running: Config, new: Config) -> Iterator[str]:
    for table in TABLES:
        for name in _differences(getattr(running, table), getattr(new, table)):
            yield f"{table}.{name}"
    for kind in ("links", "outputs"):
        before, after = ({s.name: s for _, s in getattr(each, kind)} for each in (running, new))
        for plugin in sorted(before.keys() | after.keys()):
            if plugin in before and plugin in after:
                names = _differences(before[plugin], after[plugin])
                yield from (f"{kind}.{plugin}.{name}" for name in names)
            else:
                yield f"{kind}.{plugin}"


def _refusal(cause: object) -> RequestError:
    log.error("The configuration stays as it was. %s", cause)
    return RequestError(422, "invalid_configuration", f"Nothing was changed. {cause}")


@dataclass
class Reloader:
    """Applies clients, statuses, profiles and the directory. `config` is what is in force."""

    config: Config
    _read: ReadConfig | None
    _node: Node
    _access: Access
    _fleet: Fleet
    _tracker: Tracker
    _refresher: Refresher
    _streams: Streams
    _outputs: Outputs
    _pushes: Pushes
    _outbox: Outbox
    _empty_groups: EmptyGroups
    _reloading: asyncio.Lock = field(default_factory=asyncio.Lock)
    _has_unfinished_clients: bool = False

    async def check_directory(self) -> None:
        async with self._reloading:
            if (changed := await self._fleet.directory.reload_if_changed()) is not None:
                await self._directory_changed(changed)

    async def _directory_changed(self, radios: list[str]) -> None:
        self._tracker.directory_changed(radios)
        for shard in self._outputs.shards:
            shard.filter.directory_changed()
        self._empty_groups.log_changes()
        await self._fleet.rename(radios)
        self._refresher.request()
        # Groups decide scopes, and a client that reconnects reads the fleet again.
        self._streams.close_all()

    async def reload(self) -> Changes:
        """Raises `RequestError`, with nothing changed, if the file cannot be used."""
        async with self._reloading:
            old, new = self.config, await self._read_usable()
            try:
                radios = await self._fleet.directory.set_profiles([p.name for p in new.profiles])
            except ValueError as error:
                raise _refusal(f"directory: {error}") from None
            air = old.air.model_copy(update={n: getattr(new.air, n) for n in _STATUS_SETTINGS})
            self.config = replace(old, air=air, clients=new.clients, profiles=new.profiles)
            changed = self._apply(old, self.config)
            if radios:
                await self._directory_changed(radios)
            await self.finish_clients()
        needs_restart = list(_needing_restart(self.config, new))
        log.info("The configuration is reloaded; changed: %s", ", ".join(changed) or "nothing")
        if needs_restart:
            log.warning("These changes need a restart: %s", ", ".join(needs_restart))
        return {"changed": changed, "needs_restart": needs_restart}

    async def _read_usable(self) -> Config:
        if self._read is None:
            raise _refusal("This gateway was not started from a configuration file.")
        try:
            new = await asyncio.to_thread(self._read)
        except ValueError as error:
            raise _refusal(error) from None
        if self.config.clients and not new.clients:
            raise _refusal(
                "The file has no [[clients]], which would open the gateway to everybody."
            )
        if new.gateway.home != self.config.gateway.home:
            raise _refusal(
                "The ids in the file are of another home network, which needs a restart."
            )
        return new

    def _apply(self, old: Config, new: Config) -> list[str]:
        """It never waits, so that no request sees a part of the change."""
        changed = []
        if new.clients != old.clients:
            changed.append("clients")
            self._access.set_clients(new.clients)
            outdated = {each.id for each in old.clients if each not in new.clients}
            self._streams.close_those_of(outdated if old.clients else {ANONYMOUS})
            self._outputs.clients_changed()
            self._tracker.refresh_subscriptions()
            self._pushes.clients_changed()
            self._empty_groups.log_changes()
            self._has_unfinished_clients = True
        if new.air.status_table != old.air.status_table:
            changed.append("statuses")
            directory = self._fleet.directory
            directory.statuses, directory.request_statuses = new.air.status_table
            self._refresher.request()
        if new.profiles != old.profiles:
            changed.append("profiles")
            self._tracker.set_profiles(new.profiles)
        self._node.settings_changed(settings_digests(new))
        return changed

    async def finish_clients(self) -> None:
        """The part of a change of clients that needs the lead and the store. It can be repeated."""
        if self._has_unfinished_clients and self._node.is_leader():
            with suppress(StoreError):
                await self._pushes.add_unsolicited()
                await cancel_disallowed(self._tracker, self._outbox)
                self._has_unfinished_clients = False
