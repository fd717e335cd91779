"""The two coordinate systems that a client may use: WGS 84 and Web Mercator."""

import math
from typing import Any, NamedTuple

_RADIUS_M = 6_378_137
# Web Mercator's square ends here, and the poles are infinitely far.
_TOP_LATITUDE = 85.0511287798


class Reference(NamedTuple):
    wkid: int
    latest_wkid: int

    @classmethod
    def named(cls, given: Any) -> "Reference":
        """`given` is a number, or an object with `wkid`."""
        code = given.get("latestWkid") or given.get("wkid") if isinstance(given, dict) else given
        if code == 4326:
            return WGS84
        if code in (3857, 102100, 102113, 900913):
            return WEB_MERCATOR
        raise ValueError(f"the system {code or given!s:.40} is not supported; use 4326 or 3857")

    def document(self) -> dict[str, int]:
        return {"wkid": self.wkid, "latestWkid": self.latest_wkid}

    def from_degrees(self, longitude: float, latitude: float) -> tuple[float, float]:
        if self is WGS84:
            return longitude, latitude
        north = math.radians(max(-_TOP_LATITUDE, min(latitude, _TOP_LATITUDE)))
        return _RADIUS_M * math.radians(longitude), _RADIUS_M * math.asinh(math.tan(north))

    def envelope(self, bounds: tuple[float, float, float, float]) -> dict[str, Any]:
        corners = (*self.from_degrees(*bounds[:2]), *self.from_degrees(*bounds[2:]))
        return dict(zip(CORNERS, corners, strict=True)) | {"spatialReference": self.document()}


WGS84, WEB_MERCATOR = Reference(4326, 4326), Reference(102100, 3857)
CORNERS = ("xmin", "ymin", "xmax", "ymax")
