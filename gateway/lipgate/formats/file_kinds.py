"""Names the kinds of file that we do not read, so that a refusal can say what it was given."""

import re

TO_GEOJSON = "convert it with: ogr2ogr -t_srs EPSG:4326 out.geojson"

_KINDS = {
    rb"\0\0\x27\x0a": f"a Shapefile; {TO_GEOJSON} FILE.shp",
    rb"\x03.[\x01-\x0c][\x01-\x1f].{3}\0": f"a Shapefile's dBASE table; {TO_GEOJSON} FILE.shp",
    rb"SQLite format 3\0.{52}GP": f"a GeoPackage; {TO_GEOJSON} FILE.gpkg",
    rb"SQLite format 3\0": "a SQLite database",
    rb"fgb\x03": f"a FlatGeobuf file; {TO_GEOJSON} FILE.fgb",
    rb'\s*\{.{0,500}"esriGeometry': f"Esri JSON; {TO_GEOJSON} FILE.json",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Office file, such as .xls; save it as .xlsx or CSV",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": (
        "an OpenDocument file; save it as .xlsx or CSV"
    ),
    rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "a compressed file; unpack it first",
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]": "an archive other than ZIP; unpack it first",
    rb"PAR1\x15": "a Parquet file",
    rb"[\x0c\x0e].{7}\.FIT": "a Garmin FIT file; export it as GPX",
    rb"%PDF-": "a PDF document",
    rb"\{\\rtf": "an RTF document; save it as plain text",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": "an image",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype )?html\b": "a web page",
}


def kind_of(start: bytes) -> str | None:
    """What a file is, by its first octets, and how to convert it. `None` for all others."""
    return next((kind for mark, kind in _KINDS.items() if re.match(mark, start, re.DOTALL)), None)


def kind_of_zip(names: list[str]) -> str:
    if any(name.lower().endswith(".shp") for name in names):
        return f"a zipped Shapefile; {TO_GEOJSON} /vsizip/FILE.zip"
    if "xl/workbook.xml" in names:
        return "an Excel workbook"
    return f"a ZIP archive with {', '.join(f'{name!r:.60}' for name in names[:3]) or 'no files'}"
