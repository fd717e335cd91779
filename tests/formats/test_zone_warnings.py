"""A zone file's reader says what it has guessed or left out."""

import json

import pytest

from lipgate.formats.zones import read_zones
from tests.formats.zone_files import feature, kml, kmz, placemark, zones

NAME = "Dvořák Šťastný"


def saved(document, encoding="utf-8"):
    return json.dumps(document, ensure_ascii=False).encode(encoding)


def test_a_guessed_code_page_is_named():
    in_kml = kml(placemark(NAME)).decode().encode("cp1250")
    for data in (saved(feature(name=NAME), "cp1250"), in_kml):
        found = read_zones(data, None)
        assert found.zones[0].name == NAME and "Windows-1250" in found.warnings[0]


def test_ignored_properties_are_named():
    found = read_zones(saved(feature(name="Yard", Dwell=30, radio=7, note=None)), None)
    assert found.warnings == ["these properties are ignored: 'dwell', 'radio'"]


def test_a_circle_at_zero_is_pointed_out():
    circle = feature({"type": "Point", "coordinates": [0, 0]}, radius_m=50)
    assert "0°, 0°" in read_zones(saved(circle), None).warnings[0]


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        (b"\0\0\x27\x0a\0\0", "a Shapefile; convert it with: ogr2ogr"),
        (b"SQLite format 3\0" + bytes(52) + b"GPKG", "a GeoPackage; convert it with: ogr2ogr"),
        (kmz({"xl/workbook.xml": b""}), "an Excel workbook"),
    ],
    ids=["shp", "gpkg", "xlsx"],
)
def test_another_kind_of_file_is_named(data, kind):
    with pytest.raises(ValueError, match=kind):
        zones(data)
