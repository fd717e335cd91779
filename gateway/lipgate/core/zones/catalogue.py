"""Saving and loading the zones."""

import secrets
from collections.abc import Callable, Mapping
from contextlib import suppress

from lipgate.plugin import paced
from lipgate.store import Store, StoreError

from .zone_set import NO_ZONES, StoredZone, ZoneSet

RECORDS = "zone"
# This record changes with the zones, so that another node need not read them all to find out.
_REVISION_KIND, _REVISION_KEY = "zones", "revision"


class ZoneCatalogue:
    """Keeps `zones` as they are in the store. Only the leader saves, one change at a time."""

    def __init__(self, store: Store, on_change: Callable[[ZoneSet], None]) -> None:
        self._store = store
        self._on_change = on_change
        self._revision: bytes | None = None
        self.zones = NO_ZONES

    async def load(self, *, if_revised: bool = False) -> None:
        revision = await self._store.record(_REVISION_KIND, _REVISION_KEY, 0)
        if if_revised and revision == self._revision:
            return
        zones = []
        async for key, packed in paced(await self._store.records(RECORDS)):
            known = self.zones.get(key)
            zones.append(known if known and known.packed == packed else StoredZone(key, packed))
        self._revision = revision
        self._adopt(ZoneSet(zones))

    async def take_over(self) -> None:
        """The last leader may have saved some zones, and stopped before it told the others."""
        await self.load()
        if self._revision or not self.zones.is_empty:
            await self._announce()

    async def save(self, changed: Mapping[str, StoredZone | None]) -> None:
        """`None` deletes a zone. After a failure, some of the changes may have been made."""
        try:
            packed = {key: zone.packed if zone else None for key, zone in changed.items()}
            await self._store.save_records(RECORDS, packed)
            await self._announce()
        except StoreError:
            with suppress(StoreError):
                await self.take_over()
            raise
        kept = (zone for zone in self.zones if zone.id not in changed)
        self._adopt(ZoneSet([*kept, *filter(None, changed.values())]))

    async def _announce(self) -> None:
        revision = secrets.token_hex(8).encode()
        await self._store.save_records(_REVISION_KIND, {_REVISION_KEY: revision}, watched=True)
        self._revision = revision

    def _adopt(self, zones: ZoneSet) -> None:
        self.zones = zones
        self._on_change(zones)
