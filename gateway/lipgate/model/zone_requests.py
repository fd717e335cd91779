"""The requests about zones. Their GeoJSON is checked by the reader of zone files."""

from difflib import get_close_matches
from typing import Any

from pydantic import Base64Bytes, ConfigDict, Field, field_validator

from .requests import Request, Selector
from .zones import ZoneId

_SETTINGS = frozenset({"radios", "dwell_s"})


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

    @field_validator("properties")
    @classmethod
    def _has_no_misspelling(cls, given: dict[str, Any] | None) -> dict[str, Any] | None:
        """Other properties are allowed, since a GIS adds its own."""
        absent = _SETTINGS.difference(name.lower() for name in given or ())
        for name in given or ():
            if not name.lower().startswith("radius") and (
                meant := get_close_matches(name.lower(), absent, cutoff=0.8)
            ):
                raise ValueError(f"{name!r:.40} is no setting; did you mean {meant[0]}?")
        return given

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
