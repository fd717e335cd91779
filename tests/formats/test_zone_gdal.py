"""Zones survive a trip through GDAL, with which QGIS saves its files."""

import shutil
import subprocess

import pytest

from lipgate.formats.zones import read_zones, zone_feature, zone_from_feature
from tests.formats.zone_files import POINT, SQUARE, collection, feature, zones

BESIDE = [[13.5, 52.5], [13.6, 52.5], [13.5, 52.6], [13.5, 52.5]]
FEATURES = {
    "yard": feature(name="Hof Süd", radios=["1001", "group:zug 1", "20-29"], dwell_s=12.5),
    "17": feature(POINT, name="Station", radius_m=1500),
    "parts": feature({"type": "MultiPolygon", "coordinates": [[SQUARE], [BESIDE]]}),
}
ZONES = [zone_from_feature(*each, None) for each in FEATURES.items()]


@pytest.fixture
def convert(tmp_path):
    program = shutil.which("ogr2ogr") or pytest.skip("needs GDAL (ogr2ogr)")
    (tmp_path / "in.geojson").write_bytes(collection(*map(zone_feature, ZONES)))

    def run(name, *options, source="in.geojson"):
        command = [program, *options, name, source]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=60)
        return (tmp_path / name).read_bytes()

    return run


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("out.geojson", "-f GeoJSON"),
        ("out.geojson", "-f GeoJSON -dim XYZ"),
        ("out.geojson", "-f GeoJSON -t_srs EPSG:4258"),
        ("out.geojsonl", "-f GeoJSONSeq"),
        ("out.geojsons", "-f GeoJSONSeq -lco RS=YES"),
        ("out.kml", "-f KML"),
        ("out.kml", "-f KML -dim XYZ"),
        ("out.kml", "-f LIBKML"),
        ("out.kmz", "-f LIBKML"),
    ],
)
def test_each_format_gives_the_same_zones(convert, name, options):
    found = read_zones(convert(name, *options.split()), None)
    assert (found.zones, found.warnings) == (ZONES, [])


def test_zones_that_were_kept_in_a_geopackage_are_the_same(convert):
    convert("kept.gpkg")
    assert zones(convert("out.geojson", source="kept.gpkg")) == ZONES


@pytest.mark.parametrize("code", [4314, 25833, 3857])
def test_a_layer_in_another_system_is_refused_by_name(convert, code):
    with pytest.raises(ValueError, match=f"EPSG::{code}' is not supported"):
        zones(convert("out.geojson", "-t_srs", f"EPSG:{code}"))
