"""What the collections are called, and the types of their columns."""

from typing import Any, NamedTuple


class Collection(NamedTuple):
    title: str
    description: str
    geometry: str
    is_latest: bool


COLLECTIONS = {
    "radios": Collection("Radios", "Each radio's last fix.", "point", True),
    "areas": Collection("Areas", "The uncertainty of each radio's last fix.", "multipolygon", True),
    "history": Collection("History", "Every fix, in the order of arrival.", "point", False),
}

_OF_A_FIX = {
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
_OF_A_RADIO = {
    "presence": "string",
    "in_emergency": "boolean",
    "last_heard": "date-time",
    **dict.fromkeys(("groups", "zones"), "string"),
    "unit_status": "integer",
    "unit_status_name": "string",
    **dict.fromkeys(("unit_status_time", "no_fix_since"), "date-time"),
}


_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}


def _columns(name: str) -> dict[str, dict[str, str]]:
    kinds = _OF_A_FIX | (_OF_A_RADIO if COLLECTIONS[name].is_latest else {})
    return {
        column: {"type": "string", "format": kind} if kind == "date-time" else {"type": kind}
        for column, kind in kinds.items()
    }


def flat_schema(name: str) -> dict[str, Any]:
    """As in Part 5, where a column has one type and may always be null."""
    collection, columns = COLLECTIONS[name], _columns(name)
    columns["time"]["x-ogc-role"] = "primary-instant"
    columns["geometry"] = {
        "format": f"geometry-{collection.geometry}",
        "x-ogc-role": "primary-geometry",
    }
    return {**_DIALECT, "title": collection.title, "type": "object", "properties": columns}


def feature_schema(name: str) -> dict[str, Any]:
    """Of a whole Feature, in OpenAPI 3.0's dialect: GDAL reads no other way to allow null."""
    columns = {key: kind | {"nullable": True} for key, kind in _columns(name).items()}
    # GDAL reads a declared integer as 32 bits, but sizes an undeclared one to fit.
    del columns["seq"]
    members = {
        "type": {"type": "string", "enum": ["Feature"]},
        "geometry": {"type": "object"},
        "properties": {"type": "object", "properties": columns},
    }
    return {"title": COLLECTIONS[name].title, "type": "object", "properties": members}
