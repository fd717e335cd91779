"""Zone files that are too large, damaged, or made to do harm."""

import random
import struct
import tracemalloc
import zipfile

import pytest

from lipgate.formats.zones import TooManyZonesError, zone_from_feature
from lipgate.model.zones import MAX_ZONES
from tests.formats.zone_files import POINT, collection, feature, kml, kmz, placemark, polygon, zones


def test_the_most_zones_are_read():
    data = collection(feature(POINT), *[feature(POINT, name="A", radius_m=5)] * MAX_ZONES)
    assert len({zone.id for zone in zones(data)}) == 10_000


def test_one_zone_more_is_refused_before_any_coordinates_are_read():
    in_geojson = collection(*[feature({"type": "Polygon", "coordinates": ["bad"]})] * 10_001)
    in_kml = kml(*[placemark(inside=polygon("bad"))] * 10_001)
    in_layers = kmz(dict.fromkeys(["a.kml", "b.kml"], kml(*[placemark()] * 5001)))
    for data in (in_geojson, in_kml, in_layers):
        with pytest.raises(TooManyZonesError, match="more than 10,000 zones"):
            zones(data)


@pytest.mark.parametrize(
    ("limit", "most", "cause"),
    [
        ("MAX_FILE_VERTICES", 10, "more than 9 vertices"),
        ("MAX_FILE_RADIOS", 4, "more than 3 radios"),
        ("MAX_SKIPPED", 2, "more than 1 features that are not areas"),
    ],
)
def test_the_zones_of_a_file_are_limited_together(monkeypatch, limit, most, cause):
    data = collection(*[feature(radios=[1, 2]), feature(POINT)] * 2)
    monkeypatch.setattr(f"lipgate.formats.zones.{limit}", most)
    assert len(zones(data)) == 2
    monkeypatch.setattr(f"lipgate.formats.zones.{limit}", most - 1)
    with pytest.raises(ValueError, match=cause):
        zones(data)


def test_a_huge_ring_is_refused_before_it_is_read():
    with pytest.raises(ValueError, match="an area may have 10000 vertices"):
        zones(kml(placemark(inside=polygon("bad " + "1,1 " * 20_001))))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: kmz({"doc.kml": b" " * (32 * 2**20 + 1)}), "unpacks to more than 32 MiB"),
        (lambda: kmz({f"{n}.kml": b"" for n in range(1001)}), "more than 1,000 KML files"),
        (lambda: kmz({"doc.kml": kml("<a/>" * 1_000_000)}), "more than 1,000,000 XML elements"),
        (lambda: kmz({"doc.kml": kml()}, zipfile.ZIP_BZIP2), "Deflate"),
        (lambda: kmz({"a.kml": kml(head='<?xml version="1.0" encoding="UTF-7"?>')}), "UTF-8"),
    ],
)
def test_a_zip_bomb_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        zones(make())


def test_an_archive_that_understates_its_size_is_not_unpacked():
    data = bytearray(kmz({"doc.kml": b" " * 50_000_000}))
    struct.pack_into("<I", data, data.rindex(b"PK\1\2") + 24, 100)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="damaged"):
            zones(bytes(data))
        assert tracemalloc.get_traced_memory()[1] < 5_000_000
    finally:
        tracemalloc.stop()


def test_an_encrypted_archive_is_refused():
    data = bytearray(kmz({"doc.kml": kml()}))
    data[data.rindex(b"PK\1\2") + 8] |= 1
    with pytest.raises(ValueError, match="encrypted"):
        zones(bytes(data))


def test_an_entity_does_not_read_a_file(tmp_path):
    (secret := tmp_path / "name").write_text("Yard")
    head = f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{secret.as_uri()}">]>'
    with pytest.raises(ValueError, match="entities are not expanded"):
        zones(kml(placemark("&e;"), head=head))


@pytest.mark.parametrize("use", [placemark("&e9;"), '<Folder id="&e9;"/>' + placemark()])
def test_nested_entities_are_not_expanded(use):
    levels = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    with pytest.raises(ValueError, match=r"(?i)entit"):
        zones(kml(use, head=f'<!DOCTYPE kml [<!ENTITY e0 "ha">{levels}]>'))


@pytest.mark.parametrize(
    "given",
    [
        feature({"type": "Polygon", "coordinates": "deep"}, name="A"),
        feature({"type": "Polygon", "coordinates": "deep"}),
        feature(name="deep"),
        feature(radios="deep"),
        feature() | {"crs": "deep"},
    ],
)
def test_deep_json_is_refused(given):
    with pytest.raises(ValueError, match=r"too deeply|is not a radio|valid string|not supported"):
        zones(collection(given).replace(b'"deep"', b"[" * 1010 + b"]" * 1010))


def test_a_single_deep_geometry_is_refused():
    coordinates = []
    for _ in range(2000):
        coordinates = [coordinates]
    with pytest.raises(ValueError, match="too deeply"):
        zone_from_feature("a", {"type": "Polygon", "coordinates": coordinates}, None)


@pytest.mark.parametrize("form", ["geojson", "kml", "kmz"])
def test_a_damaged_file_gives_a_zone_or_a_cause(form):
    whole = collection(feature(name="A", radios=[1])) if form == "geojson" else kml(placemark())
    whole, rng = kmz({"doc.kml": whole}) if form == "kmz" else whole, random.Random(1)
    for _ in range(2000):
        data = bytearray(whole)
        data[rng.randrange(len(data))] = rng.choice([rng.randrange(256), *b"0,[]\xff"])
        try:
            assert len(zones(bytes(data))) == 1
        except ValueError as error:
            assert type(error) is ValueError and str(error)
