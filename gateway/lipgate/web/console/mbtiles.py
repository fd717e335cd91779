"""Raster tiles from an MBTiles file. Each read opens it anew, so threads share nothing."""

import html
import re
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from lipgate.plugin import PluginError
from lipgate.plugin.host import read_only_sqlite_uri

_MEDIA_TYPES = {b"\x89PNG": "image/png", b"\xff\xd8": "image/jpeg", b"RIFF": "image/webp"}


def _media_type(tile: object) -> str | None:
    found = (t for m, t in _MEDIA_TYPES.items() if isinstance(tile, bytes) and tile.startswith(m))
    return next(found, None)


class MbTiles:
    def __init__(self, path: Path) -> None:
        self._uri = read_only_sqlite_uri(path.resolve())
        try:
            metadata = dict(self._query("SELECT name, value FROM metadata"))
            sample = self._query("SELECT tile_data FROM tiles LIMIT 1")
            [(self.min_zoom,)] = self._query("SELECT min(zoom_level) FROM tiles")
            [(self.max_zoom,)] = self._query("SELECT max(zoom_level) FROM tiles")
        except sqlite3.Error as error:
            raise PluginError(f"console.mbtiles: cannot read {path}: {error}") from None
        if not sample or not _media_type(sample[0][0]):
            raise PluginError(f"console.mbtiles: {path} has no PNG, JPEG or WebP tiles")
        # It is often written as a link, and the console shows only text.
        credit = str(metadata.get("attribution") or "")
        self.attribution = html.unescape(re.sub(r"<[^<>]*>", "", credit))

    def tile(self, zoom: int, x: int, y: int) -> tuple[bytes, str] | None:
        """The image and its media type. `y` counts from the north, the file from the south."""
        sql = "SELECT tile_data FROM tiles WHERE (zoom_level, tile_column, tile_row) = (?, ?, ?)"
        for (data,) in self._query(sql, zoom, x, 2**zoom - 1 - y):
            if media_type := _media_type(data):
                return data, media_type
        return None

    def _query(self, sql: str, *values: int) -> list[Any]:
        with closing(sqlite3.connect(self._uri, uri=True)) as database:
            return database.execute(sql, values).fetchall()
