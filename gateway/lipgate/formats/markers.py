"""How a radio looks on another program's map. The colours and the age are the console's."""

from datetime import datetime, timedelta
from typing import NamedTuple

from lipgate.model.position import latest_time

from .documents import RadioDocument

CURRENT_FOR = timedelta(minutes=5)


class Marker(NamedTuple):
    """`colour` is red, green and blue. In `label`, `{}` stands for the radio's name."""

    id: str
    title: str
    colour: tuple[int, int, int]
    label: str
    is_emergency: bool = False
    is_current: bool = False


_RED, _BLUE, _AMBER, _GREY = (209, 26, 42), (21, 101, 216), (168, 100, 0), (123, 135, 148)

EMERGENCY = Marker("emergency", "Emergency", _RED, "EMERGENCY: {}", True, is_current=True)
OLD_EMERGENCY = Marker(
    "old_emergency", "Emergency, last known position", _RED, "EMERGENCY: {} (last known)", True
)
CURRENT = Marker("current", "Current position", _BLUE, "{}", is_current=True)
LAST_KNOWN = Marker("last_known", "Last known position", _AMBER, "{} (last known)")
SILENT = Marker("silent", "Silent or switched off", _GREY, "{} (silent)")
MARKERS = (EMERGENCY, OLD_EMERGENCY, CURRENT, LAST_KNOWN, SILENT)


def marker_of(radio: RadioDocument, now: datetime) -> Marker:
    """`qgis.py` states the same rules as expressions, which QGIS evaluates."""
    is_current = _is_current(radio, now)
    if radio["emergency"]:
        return EMERGENCY if is_current else OLD_EMERGENCY
    if radio["presence"] != "online":
        return SILENT
    return CURRENT if is_current else LAST_KNOWN


def _is_current(radio: RadioDocument, now: datetime) -> bool:
    if not radio["position"] or radio["presence"] != "online" or radio["no_fix_since"]:
        return False
    fix = radio["position"]["properties"]
    taken_at = latest_time(datetime.fromisoformat(fix["time"]), fix["max_age_s"])
    return not fix["last_known"] and now - taken_at < CURRENT_FOR
