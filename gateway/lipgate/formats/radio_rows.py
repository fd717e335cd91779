"""A radio as one flat row, for GIS clients, and the types of its columns."""

from typing import Any

from lipgate.model import RadioState

from .documents import optional_timestamp
from .geojson import feature, timestamp

FIX_COLUMNS = {
    **dict.fromkeys(("radio", "name"), "string"),
    "seq": "integer",
    "time": "date-time",
    "time_source": "string",
    "max_age_s": "number",
    "received_at": "date-time",
    **dict.fromkeys(("accuracy_m", "altitude_m", "speed_kmh", "heading_deg"), "number"),
    "reason": "string",
    "reason_code": "integer",
    "emergency": "boolean",
    "status": "integer",
    "result": "string",
    "result_code": "integer",
    "link": "string",
    "detail": "object",
    "last_known": "boolean",
}
RADIO_COLUMNS = FIX_COLUMNS | {
    "presence": "string",
    "in_emergency": "boolean",
    "last_heard": "date-time",
    **dict.fromkeys(("groups", "zones"), "string"),
    "unit_status": "integer",
    "unit_status_name": "string",
    **dict.fromkeys(("unit_status_time", "no_fix_since"), "date-time"),
}


def radio_row(state: RadioState) -> dict[str, Any]:
    """The columns of the fix are null for a radio that never had one."""
    row: dict[str, Any]
    if state.position:
        row = dict(feature(state.position)["properties"])
    else:
        row = dict.fromkeys(FIX_COLUMNS) | {"radio": state.radio, "name": state.name}
    return row | {
        "presence": state.presence.value,
        "in_emergency": state.emergency,
        "last_heard": timestamp(state.last_heard),
        # Many GIS formats have no column that holds a list.
        "groups": ",".join(sorted(state.groups)) or None,
        "zones": ",".join(state.zones) or None,
        "unit_status": state.unit_status,
        "unit_status_name": state.unit_status_name,
        "unit_status_time": optional_timestamp(state.unit_status_time),
        "no_fix_since": optional_timestamp(state.no_fix_since),
    }
