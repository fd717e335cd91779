"""The requests about zones. Their GeoJSON is checked by the reader of zone files."""

from typing import Any

from pydantic import Base64Bytes, ConfigDict, Field

from .requests import Request, Selector
from .zones import ZoneId


class ListZones(Request):
    pass


class ZoneRequest(Request):
    zone: ZoneId


class SaveZone(ZoneRequest):
    model_config = ConfigDict(extra="allow")

    type: str
    """`Feature`, or the type of a bare geometry."""
    geometry: dict[str, Any] | None = None
    """A Polygon, a MultiPolygon, or a Point with `radius_m`."""
    properties: dict[str, Any] | None = None
    """`name`, `radios` and `dwell_s`."""

    def geojson(self) -> dict[str, Any]:
        return self.model_dump(exclude={"zone"}, exclude_unset=True)

    def audited_fields(self) -> str:
        return self.model_dump_json(include={"zone"})

    def is_identified_by(self, request_id: object) -> bool:
        """A Feature's id names the zone, and says nothing of a retry."""
        return request_id not in (None, self.zone)


class ImportZones(Request):
    """Either `file`, or the members of a FeatureCollection."""

    model_config = ConfigDict(extra="allow")

    file: Base64Bytes | None = Field(None, repr=False)
    """GeoJSON, KML or KMZ, in base64. Over HTTP, the body is the file itself."""
    radios: list[Selector] | None = Field(None, min_length=1, max_length=10_000)
    """For the features that name none."""
    dwell_s: float | None = Field(None, ge=0, le=86_400)
    """For the features that have none."""

    def audited_fields(self) -> str:
        return self.model_dump_json(include={"radios", "dwell_s"}, exclude_none=True)
