"""Zones from KML and KMZ."""

import pytest

from lipgate.formats.zones import read_zones
from tests.formats.zone_files import POLYGON, SQUARE_TEXT, kml, kmz, only, placemark, polygon, zones

PIN = "<Point><coordinates>13.45,52.55,0</coordinates></Point>"
# The layout of Google Earth Pro: styles, folders, a view, and heights.
EARTH = f"""<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2">
<Document><name>Places.kmz</name>
  <StyleMap id="m"><Pair><key>normal</key><styleUrl>#s</styleUrl></Pair></StyleMap>
  <Folder><name>Sites</name><open>1</open>
    <Placemark><name>Gate</name>{PIN}</Placemark>
    <Placemark id="0A1B2C3D">
      <name><![CDATA[Hof & Süd]]></name><description><![CDATA[<b>x</b>]]></description>
      <LookAt><longitude>1</longitude><latitude>2</latitude></LookAt><styleUrl>#m</styleUrl>
      <Polygon><tessellate>1</tessellate><gx:drawOrder>1</gx:drawOrder>
        <outerBoundaryIs><LinearRing><coordinates>
          13.4,52.5,0 13.5,52.5,0 13.5,52.6,31.5 13.4,52.6,0 13.4,52.5,0
        </coordinates></LinearRing></outerBoundaryIs>
      </Polygon>
    </Placemark>
  </Folder>
</Document></kml>"""


def test_the_fence_that_gdal_saved_is_read(shared):
    zone = only((shared / "cases/fence.kml").read_bytes())
    assert (zone.id, zone.name, zone.area.model_dump()) == ("Yard", "Yard", POLYGON)


@pytest.mark.parametrize(
    "data",
    [
        EARTH.encode(),
        EARTH.encode("utf-8-sig"),
        EARTH.replace("UTF-8", "UTF-16").encode("utf-16"),
        EARTH.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        EARTH.replace("www.opengis.net/kml/2.2", "earth.google.com/kml/2.1").encode(),
        kmz({"doc.kml": EARTH, "files/icon.png": b"\x89PNG", "__MACOSX/._doc.kml": b"\0\5"}),
    ],
)
def test_a_file_like_google_earths_gives_its_polygon(data):
    found = read_zones(data, None)
    (zone,), (warning,) = found.zones, found.warnings
    assert (zone.id, zone.name, zone.area.model_dump()) == ("Hof-Süd", "Hof & Süd", POLYGON)
    assert warning.endswith("line 6 ('Gate') is skipped: a Point is not an area")


@pytest.mark.parametrize(
    "text", [SQUARE_TEXT.replace(",", ", "), SQUARE_TEXT.rsplit(" ", 1)[0], f"\t{SQUARE_TEXT}\r\n"]
)
def test_a_ring_may_be_open_or_have_spaces(text):
    assert only(kml(placemark(inside=polygon(text)))).area.model_dump() == POLYGON


def test_a_hole_is_outside():
    area = only(kml(placemark(inside=polygon("0,0 3,0 3,3 0,3", "1,1 2,1 2,2 1,2")))).area
    assert (area.contains(0.5, 0.5), area.contains(1.5, 1.5)) == (True, False)


def test_adjoining_parts_and_their_pin_are_one_zone():
    parts = PIN + polygon("0,-1 1,-1 1,1 0,1") + polygon("1,-1 2,-1 2,1 1,1")
    area = only(kml(placemark(inside=f"<MultiGeometry>{parts}</MultiGeometry>"))).area
    assert area.depth_m(1, 0) == pytest.approx(111_000, abs=500)


def test_extended_data_gives_the_properties():
    cells = {"id": "gate", "radios": "7\n8", "Dwell_s": "30", "radius_m": "50"}
    data = "".join(f'<Data name="{k}"><value>{v}</value></Data>' for k, v in cells.items())
    assert only(
        kml(placemark("Gate", f"<ExtendedData>{data}</ExtendedData>{PIN}"))
    ).model_dump() == {
        "id": "gate",
        "name": "Gate",
        "radios": ["7", "8"],
        "dwell_s": 30,
        "area": {"type": "Point", "coordinates": [13.45, 52.55], "radius_m": 50},
    }


def test_a_link_out_of_the_file_is_skipped(tmp_path):
    (other := tmp_path / "other.kml").write_bytes(kml(placemark("Other")))
    link = f"<NetworkLink><Link><href>{other}</href></Link></NetworkLink>"
    found = read_zones(kml(link, placemark()), None)
    assert [zone.id for zone in found.zones] == ["Yard"]
    assert found.warnings == ["line 1 is skipped: a NetworkLink is not an area"]


@pytest.mark.parametrize(
    ("inside", "cause"),
    [
        (polygon("13,4,52,5 13,5,52,5"), "'13,4,52,5' is not LONGITUDE,LATITUDE"),
        (polygon("0,0 1,0 nan,1"), "'nan,1' is not LONGITUDE,LATITUDE"),
        (polygon("0,0 1,0"), "at least 4 positions"),
        (polygon("0,0 2,2 2,0 0,2"), "Self-intersection"),
        (polygon("", SQUARE_TEXT), "exactly one outer ring"),
    ],
)
def test_a_bad_placemark_is_named_with_its_file_and_line(inside, cause):
    with pytest.raises(ValueError, match=rf"^'a.kml', line 2 \('Bad'\): .*{cause}"):
        zones(kmz({"a.kml": kml(placemark(), placemark("Bad", inside))}))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"<gpx/>", "not KML: its root is gpx"),
        (kml(placemark())[:-9], "not well-formed XML"),
        (kmz({"zones.shp": b""}), "holds no KML"),
        (kmz({"doc.kml": EARTH})[:-30], "damaged"),
    ],
    ids=["gpx", "cut KML", "shapefile", "cut KMZ"],
)
def test_a_file_that_is_not_kml_is_refused(data, cause):
    with pytest.raises(ValueError, match=cause):
        zones(data)
