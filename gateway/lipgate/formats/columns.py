"""What the names mean that loggers, GIS and spreadsheets give to the columns of positions."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from .gml import DETAILS

KMH_PER_UNIT = {"kmh": 1.0, "ms": 3.6, "mph": 1.609344, "knots": 1.852}

_PLAIN = {"": 1.0}
_DEGREES = dict.fromkeys(("", "deg", "degrees", "dd", "wgs84"), 1.0)
_AXIS = _DEGREES | {"e7": 1e-7}
_LENGTH = dict.fromkeys(("", "m", "meters", "metres"), 1.0) | {"ft": 0.3048, "feet": 0.3048}
_SPEED = {
    **KMH_PER_UNIT,
    "kph": 1.0,
    "kmph": 1.0,
    "mps": 3.6,
    **dict.fromkeys(("kn", "kt", "kts"), KMH_PER_UNIT["knots"]),
    "": None,
}
_ZONE = {"": None, "utc": 1.0, "gmt": 1.0}

# For each field: its names with the best first, and the units that may follow a name.
_NAMES: dict[str, tuple[str, Mapping[str, float | None]]] = {
    "radio": ("radio issi ssi itsi tsi radioid tetraid", _PLAIN),
    "device": ("deviceid device unitid vehicleid trackerid imei", _PLAIN),
    "id": ("id", _PLAIN),
    "name": ("name callsign alias label devicename rufname funkrufname", _PLAIN),
    "time": (
        "time fixtime gpstime timestamp datetime isotime utc utctime unixtime epoch "
        "recordedat zeitstempel zeit uhrzeit localtime",
        _ZONE,
    ),
    "date": ("date gpsdate utcdate datum localdate", _ZONE),
    "longitude": ("longitude lon lng long gpslongitude längengrad länge x pointx xcoord", _AXIS),
    "latitude": ("latitude lat gpslatitude breitengrad breite y pointy ycoord", _AXIS),
    "east_west": ("ew longituderef", _PLAIN),
    "north_south": ("ns latituderef", _PLAIN),
    "wkt": ("wkt wktgeom geometry geom thegeom", _PLAIN),
    "altitude_m": ("altitude alt elevation ele height gpsaltitude höhe", _LENGTH),
    "accuracy_m": ("accuracy horizontalaccuracy hacc genauigkeit", _LENGTH),
    "speed_kmh": ("speed velocity spd groundspeed gpsspeed geschwindigkeit", _SPEED),
    "heading_deg": ("heading course bearing direction cog kurs richtung", _DEGREES),
}
_ONLY_OURS = (
    *("time_source", "max_age_s", "received_at", "reason_code", "result_code", "status"),
    *("emergency", "emergency_cleared", "last_known", "detail", *DETAILS),
)


class Column(NamedTuple):
    field: str
    rank: int
    """Of several columns for one field, that with the lowest rank is read. Our own name has 0."""
    factor: float | None
    """Turns a value into our unit. `None` if the name leaves the unit, or the time zone, open."""


def _word(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading[:200].casefold())


def _columns() -> Iterator[tuple[str, Column]]:
    for field, (names, units) in _NAMES.items():
        for rank, name in enumerate(names.split(), 1):
            for unit, factor in units.items():
                # A column that states its unit goes before one that does not.
                is_open = factor is None and not name.startswith("utc")
                yield (
                    name + unit,
                    Column(field, 2 * rank + is_open, None if is_open else factor or 1),
                )
    for field in _ONLY_OURS:
        yield _word(field), Column(field, 1, None if field == "received_at" else 1)


_COLUMNS = dict(_columns())


def column_of(heading: str) -> Column | None:
    """Letter case, spaces and punctuation do not count, so `Speed (km/h)` is `speed_kmh`."""
    column = _COLUMNS.get(_word(heading))
    return column._replace(rank=0) if column and heading == column.field else column


def header_rank(headings: list[str]) -> tuple[bool, int]:
    """Whether the headings give a place, and how many fields they give."""
    fields = {column.field for column in map(column_of, headings) if column}
    return "wkt" in fields or {"longitude", "latitude"} <= fields, len(fields)
