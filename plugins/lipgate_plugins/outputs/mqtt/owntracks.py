"""A fix as an OwnTracks location."""

import math

from lipgate.formats import to_json
from lipgate.model import Position


def location(fix: Position) -> bytes:
    # OwnTracks would misread a height above a user-defined reference.
    altitude = None if "altitude_reference" in fix.detail else fix.altitude_m
    fields = {
        "_type": "location",
        "lat": None if fix.latitude is None else round(fix.latitude, 7),
        "lon": None if fix.longitude is None else round(fix.longitude, 7),
        "tst": int(fix.time.timestamp()),
        "tid": fix.radio[-2:],
        # Round up, so as not to claim more accuracy than the radio did.
        "acc": None if fix.accuracy_m is None else math.ceil(fix.accuracy_m),
        "alt": None if altitude is None else round(altitude),
        "vel": None if fix.speed_kmh is None else round(fix.speed_kmh),
        "cog": None if fix.heading_deg is None else round(fix.heading_deg) % 360,
    }
    return to_json({name: value for name, value in fields.items() if value is not None})
