"""The records of a GeoPackage, which is a SQLite file. Every failure is a `ValueError`."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import shapely

from lipgate.model.crs import check_crs

from .coordinates import from_wkt
from .records import Record

# Views are left out, because one can compute for ever.
_LAYERS = """
    SELECT c.table_name, g.column_name, s.organization, s.organization_coordsys_id
    FROM gpkg_contents c JOIN sqlite_master m ON m.name = c.table_name AND m.type = 'table'
    LEFT JOIN gpkg_geometry_columns g USING (table_name)
    LEFT JOIN gpkg_spatial_ref_sys s ON s.srs_id = g.srs_id
    WHERE c.data_type IN ('features', 'attributes') AND c.table_name != 'layer_styles'
"""
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)


def is_geopackage(start: bytes) -> bool:
    return start.startswith(b"SQLite format 3\0") and start[68:70] == b"GP"


def is_open_elsewhere(data: bytes) -> bool:
    """While QGIS has the file open, its latest changes lie in a write-ahead log beside it."""
    return data[18] == 2


def records_in_geopackage(data: bytes) -> Iterator[tuple[str, Record]]:
    """Each with its place in the file."""
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            # A database in memory cannot be one with a write-ahead log.
            database.deserialize(data[:18] + b"\1\1" + data[20:])
            for layer, shape, authority, code in database.execute(_LAYERS).fetchall():
                check_crs(f"{authority}:{code}" if code not in (None, 0, -1) else None)
                yield from _layer(database, layer, shape)
    except (sqlite3.Error, shapely.errors.ShapelyError, IndexError, TypeError) as error:
        raise ValueError(f"the GeoPackage is damaged: {error}") from None


def _layer(database: sqlite3.Connection, layer: str, shape: str) -> Iterator[tuple[str, Record]]:
    keys = database.execute("SELECT name FROM pragma_table_info(?) WHERE pk", (layer,)).fetchall()
    rows = database.execute('SELECT * FROM "{}"'.format(layer.replace('"', '""')))
    names = [each[0] for each in rows.description]
    for number, row in enumerate(rows, 1):
        fields = dict(zip(names, row, strict=True))
        geometry = _geometry(fields.pop(shape, None))
        # The key only numbers the rows.
        pairs = [pair for pair in fields.items() if pair[:1] not in keys]
        yield f"{layer!r:.60}, feature {number}", Record(pairs, geometry)


def _geometry(blob: bytes | None) -> dict[str, Any] | None:
    if blob is None:
        return None
    shape = shapely.from_wkb(blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :])
    return from_wkt(shape.wkt)
