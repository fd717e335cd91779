"""The collections, and the schemas of their columns."""

from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from lipgate.core.api import Api, Client
from lipgate.formats.radio_rows import FIX_COLUMNS, RADIO_COLUMNS
from lipgate.model.areas import Bounds
from lipgate.web.extents import WORLD, fleet_extent, zones_extent

from . import fixes, tracks, zones
from .page import Page, Query


async def _anywhere(api: Api, client: Client) -> Bounds:
    """The extent of past fixes is not known without reading them all."""
    return WORLD


class Collection(NamedTuple):
    title: str
    description: str
    geometry: str
    columns: Mapping[str, str]
    find: Callable[[Query], Awaitable[Page]]
    extent: Callable[[Api, Client], Awaitable[Bounds]] = _anywhere
    is_by_radio: bool = True
    """Whether a feature's id is a radio's."""


COLLECTIONS = {
    "radios": Collection(
        "Radios", "Each radio's last fix.", "point", RADIO_COLUMNS, fixes.radios, fleet_extent
    ),
    "areas": Collection(
        "Areas",
        "The uncertainty of each radio's last fix.",
        "multipolygon",
        RADIO_COLUMNS,
        fixes.areas,
        partial(fleet_extent, with_accuracy=True),
    ),
    "history": Collection(
        "History",
        "Every fix, in the order of arrival.",
        "point",
        FIX_COLUMNS,
        fixes.history,
        is_by_radio=False,
    ),
    "zones": Collection(
        "Zones",
        "The geofences.",
        "multipolygon",
        zones.COLUMNS,
        zones.zones,
        lambda api, _: zones_extent(api),
        is_by_radio=False,
    ),
    "tracks": Collection(
        "Tracks",
        "Each radio's way in the last hour, broken at gaps.",
        "multilinestring",
        tracks.COLUMNS,
        tracks.tracks,
    ),
}

_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}


def _columns(name: str) -> dict[str, dict[str, str]]:
    return {
        column: {"type": "string", "format": kind} if kind == "date-time" else {"type": kind}
        for column, kind in COLLECTIONS[name].columns.items()
    }


def _schema(name: str, columns: Mapping[str, object]) -> dict[str, Any]:
    return {"title": COLLECTIONS[name].title, "type": "object", "properties": columns}


def flat_schema(name: str) -> dict[str, Any]:
    """As in Part 5, where a column has one type and may always be null."""
    columns = _columns(name)
    if "time" in columns:
        columns["time"]["x-ogc-role"] = "primary-instant"
    columns["geometry"] = {
        "format": f"geometry-{COLLECTIONS[name].geometry}",
        "x-ogc-role": "primary-geometry",
    }
    return _DIALECT | _schema(name, columns)


def queryables(name: str) -> dict[str, Any]:
    """The columns that a filter may name, as in Part 3."""
    columns = {key: kind for key, kind in _columns(name).items() if kind["type"] != "object"}
    return _DIALECT | _schema(name, columns) | {"additionalProperties": False}


def feature_schema(name: str) -> dict[str, Any]:
    """Of a whole Feature, in OpenAPI 3.0's dialect: GDAL reads no other way to allow null."""
    columns = {key: kind | {"nullable": True} for key, kind in _columns(name).items()}
    # GDAL reads a declared integer as 32 bits, but sizes an undeclared one to fit.
    columns.pop("seq", None)
    members = {
        "type": {"type": "string", "enum": ["Feature"]},
        "geometry": {"type": "object"},
        "properties": {"type": "object", "properties": columns},
    }
    return _schema(name, members)
