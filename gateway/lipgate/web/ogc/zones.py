"""The collection `zones`, in which a circle is a polygon like any other zone."""

from operator import attrgetter

import shapely
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from lipgate.core.api import StoredZone
from lipgate.formats.outlines import outline
from lipgate.formats.shapes import Circle
from lipgate.plugin import paced

from .page import Document, Page, Query, feature_of

COLUMNS = {
    **dict.fromkeys(("zone", "name", "radios"), "string"),
    **dict.fromkeys(("dwell_s", "radius_m"), "number"),
}


def _properties(zone: StoredZone) -> Document:
    given = zone.feature()["properties"]
    return {
        "zone": zone.id,
        "name": given["name"],
        "radios": ",".join(given["radios"]),
        "dwell_s": given["dwell_s"],
        "radius_m": given.get("radius_m"),
    }


def _shape(zone: StoredZone) -> BaseGeometry:
    drawn = zone.feature()["geometry"]
    if drawn["type"] == "Point":
        longitude, latitude = drawn["coordinates"][:2]
        return outline(longitude, latitude, Circle(drawn["radius_m"]))
    parts = [drawn["coordinates"]] if drawn["type"] == "Polygon" else drawn["coordinates"]
    flat = [[[point[:2] for point in ring] for ring in rings] for rings in parts]
    return shapely.MultiPolygon([orient(shapely.Polygon(rings[0], rings[1:])) for rings in flat])


def _write(zone: StoredZone) -> Document:
    return feature_of(zone.id, _shape(zone), _properties(zone))


def _is_in_box(query: Query, zone: StoredZone) -> bool:
    if query.search.bbox is None:
        return True
    return query.touches(shapely.box(*zone.bounds)) and query.touches(_shape(zone))


async def zones(query: Query) -> Page:
    """A zone has no time, so it matches every `datetime`."""
    matched = [
        zone
        async for zone in paced(query.api.searches.zones)
        if query.only in (None, zone.id)
        and (query.filter is None or query.filter(_properties(zone)))
        and _is_in_box(query, zone)
    ]
    return await query.page_of(matched, attrgetter("id"), str, _write)
