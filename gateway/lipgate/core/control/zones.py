"""The operations on zones."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import orjson
from typing_extensions import TypedDict

from lipgate.core import clock
from lipgate.core.access import Client
from lipgate.core.clients import Right
from lipgate.core.directory import Directory
from lipgate.core.ingest.walks import Refresher
from lipgate.core.subscriptions.registry import Subscriptions
from lipgate.core.subscriptions.subscription import Phase
from lipgate.core.zones.catalogue import ZoneCatalogue
from lipgate.core.zones.zone_set import StoredZone
from lipgate.formats.zones import TooManyZonesError, ZoneFeature, read_zones, zone_from_feature
from lipgate.model import Network, RequestError
from lipgate.model.zone_requests import ImportZones, ListZones, SaveZone, ZoneRequest
from lipgate.model.zones import MAX_ZONES
from lipgate.plugin import paced

from .operations import operation

# Every node holds all zones in memory.
_MOST_VERTICES = 1_000_000


class ZoneCollection(TypedDict):
    type: Literal["FeatureCollection"]
    features: list[ZoneFeature]


class Imported(TypedDict):
    """The ids of the file's zones. `warnings` say what was skipped or renamed."""

    created: list[str]
    replaced: list[str]
    warnings: list[str]


@dataclass
class ZoneService:
    """All clients share the zones, so only one whose scope is all radios may change them."""

    _home: Network | None
    _catalogue: ZoneCatalogue
    _directory: Directory
    _subscriptions: Subscriptions
    _refresher: Refresher
    _changing: asyncio.Lock = field(default_factory=asyncio.Lock)

    @operation("GET /v1/zones", Right.READ)
    async def zones(self, client: Client, request: ListZones) -> ZoneCollection:
        """All zones."""
        features = [zone.feature() async for zone in paced(self._catalogue.zones)]
        return {"type": "FeatureCollection", "features": features}

    @operation("GET /v1/zones/{zone}", Right.READ)
    async def zone(self, client: Client, request: ZoneRequest) -> ZoneFeature:
        """One zone."""
        return self._catalogue.zones.known(request.zone).feature()

    @operation("PUT /v1/zones/{zone}", Right.DISPATCH, acts=True)
    async def save_zone(self, client: Client, request: SaveZone) -> ZoneFeature:
        """Create or replace a zone."""
        client.check_sees_all()
        try:
            read = await asyncio.to_thread(
                zone_from_feature, request.zone, request.geojson(), self._home
            )
        except ValueError as error:
            raise RequestError(400, "invalid_request", str(error)) from None
        await self._save([zone := StoredZone.of(read)])
        return zone.feature()

    @operation("POST /v1/zones", Right.DISPATCH, acts=True)
    async def import_zones(self, client: Client, request: ImportZones) -> Imported:
        """Create or replace each zone of a GeoJSON, KML or KMZ file. Other zones stay."""
        client.check_sees_all()
        try:
            zones, warnings = await asyncio.to_thread(self._read, request)
        except TooManyZonesError as error:
            raise RequestError(409, "too_many_zones", str(error)) from None
        except ValueError as error:
            raise RequestError(400, "invalid_request", str(error)) from None
        replaced = await self._save(zones)
        created = [zone.id for zone in zones if zone.id not in replaced]
        return {"created": created, "replaced": sorted(replaced), "warnings": warnings}

    def _read(self, request: ImportZones) -> tuple[list[StoredZone], list[str]]:
        data = orjson.dumps(request.model_extra) if request.file is None else request.file
        file = read_zones(data, self._home, radios=request.radios, dwell_s=request.dwell_s)
        return [StoredZone.of(zone) for zone in file.zones], file.warnings

    @operation("DELETE /v1/zones/{zone}", Right.DISPATCH, acts=True)
    async def delete_zone(self, client: Client, request: ZoneRequest) -> ZoneFeature:
        """Delete a zone that no subscription names."""
        client.check_sees_all()
        async with self._changing:
            zone, now_ms = self._catalogue.zones.known(request.zone), clock.now_ms()
            for each in self._subscriptions:
                if each.request.zone == zone.id and each.phase(now_ms) != Phase.ENDED:
                    detail = f"Subscription {each.id} of client {each.owner.id} names this zone."
                    raise RequestError(409, "zone_in_use", detail)
            await self._catalogue.save({zone.id: None})
        await self._refresher.wait()
        return zone.feature()

    async def _save(self, zones: list[StoredZone]) -> set[str]:
        """Return the ids that were in use already."""
        for zone in zones:
            self._directory.check_groups(zone.radios.groups, f"zone {zone.id}")
        async with self._changing:
            before, changed = self._catalogue.zones, {zone.id: zone for zone in zones}
            _check_size({zone.id: zone for zone in before} | changed)
            await self._catalogue.save(changed)
        await self._refresher.wait()
        return {zone.id for zone in zones if before.get(zone.id)}


def _check_size(zones: Mapping[str, StoredZone]) -> None:
    if len(zones) > MAX_ZONES:
        detail = f"There would be {len(zones):,} zones, and {MAX_ZONES:,} is the limit."
        raise RequestError(409, "too_many_zones", detail)
    if (vertices := sum(zone.vertices for zone in zones.values())) > _MOST_VERTICES:
        detail = f"The zones would have {vertices:,} vertices, and {_MOST_VERTICES:,} is the limit."
        raise RequestError(409, "too_many_zones", detail)
