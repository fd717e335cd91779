"""A fix as an OwnTracks location."""

import math

from lipgate.formats import to_json
from lipgate.model import Position

# Home Assistant drops a location without `acc`. It also counts a radio as inside every zone within
# `acc` of it, so the value for unknown cannot be huge.
_UNKNOWN_ACCURACY_M = 999


def location(fix: Position) -> bytes:
    # OwnTracks would misread a height above a user-defined reference.
    altitude = None if "altitude_reference" in fix.detail else fix.altitude_m
    fields = {
        "_type": "location",
        "lat": None if fix.latitude is None else round(fix.latitude, 7),
        "lon": None if fix.longitude is None else round(fix.longitude, 7),
        "tst": int(fix.latest_time.timestamp()),
        "tid": fix.radio[-2:],
        "acc": _accuracy_m(fix),
        "alt": None if altitude is None else round(altitude),
        "vel": None if fix.speed_kmh is None else round(fix.speed_kmh),
        "cog": None if fix.heading_deg is None else round(fix.heading_deg) % 360,
    }
    return to_json({name: value for name, value in fields.items() if value is not None})


def _accuracy_m(fix: Position) -> int:
    """Rounded up, so as not to claim more than the radio did. Home Assistant drops a 0 too."""
    metres = fix.detail.get("accuracy_above_m") if fix.accuracy_m is None else fix.accuracy_m
    return _UNKNOWN_ACCURACY_M if metres is None else max(1, math.ceil(metres))
