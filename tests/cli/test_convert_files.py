"""`convert` reads files as loggers, GIS and spreadsheets save them, or says why not."""

import gzip
import json
from datetime import datetime

import pytest

from tests.cli.converting import converted
from tests.formats.workbooks import workbook
from tests.formats.zone_files import kmz
from tests.support.radios import HERE, short

NOON = "2026-03-01T12:00:00.000Z"
POINT = "<Point><coordinates>11.25,45</coordinates></Point>"
LINE = "<LineString><coordinates>1,2 3,4</coordinates></LineString>"


@pytest.fixture
def read(tmp_path):
    def read(content, *options):
        (tmp_path / "in").write_bytes(content if isinstance(content, bytes) else content.encode())
        return converted(tmp_path / "in", *options)

    return read


def feature(key=None, at=HERE, **properties):
    geometry = {"type": "Point", "coordinates": at}
    return {"type": "Feature", "id": key, "geometry": geometry, "properties": properties}


def kml(*placemarks):
    return "<kml>" + "".join(f"<Placemark>{each}</Placemark>" for each in placemarks) + "</kml>"


def in_each_format(**fields):
    data = "".join(f'<Data name="{k}"><value>{v}</value></Data>' for k, v in fields.items())
    elements = "".join(f"<{k}>{v}</{k}>" for k, v in fields.items())
    member = f"<member><a><at><Point><pos>45 11.25</pos></Point></at>{elements}</a></member>"
    document = json.dumps(feature(**fields), ensure_ascii=False)
    return [
        f"lat;lon;{';'.join(fields)}\n45;11,25;{';'.join(map(str, fields.values()))}\n",
        document,
        f'{{"type": "FeatureCollection", "features": [{document}]}}',
        json.dumps([{"lat": 45, "lon": 11.25} | fields], ensure_ascii=False),
        '<?xml version="1.0" encoding="UTF-8"?>'
        + kml(f"<ExtendedData>{data}</ExtendedData>{POINT}"),
        f'<gpx><wpt lat="45" lon="11.25"><extensions>{elements}</extensions></wpt></gpx>',
        f"<FeatureCollection>{member}</FeatureCollection>",
    ]


def test_an_id_column_and_a_speed_without_a_unit(shared):
    done = converted(shared / "cases/id-header.csv")
    assert done.values("radio", "altitude_m", "accuracy_m", "speed_kmh") == [
        ("1001", 30, 5, None),
        ("1002", 30, 5, None),
    ]
    assert "'speed' is ignored, because it has no unit; give --speed-unit" in done.warnings
    for unit, speed in {"kmh": 40, "ms": 144, "mph": 64.4, "knots": 74.1}.items():
        done = converted(shared / "cases/id-header.csv", "--speed-unit", unit)
        assert done.values("speed_kmh") == pytest.approx([speed] * 2, abs=0.05)


def test_the_other_saved_cases(shared):
    assert converted(shared / "cases/row-ids.geojson").values("radio", "name", "time") == [
        ("1001", "A", NOON),
        ("1001", "A", "2026-03-01T12:01:00.000Z"),
    ]
    accents = converted(shared / "cases/cp1252.geojson")
    assert accents.values("name")[0] == "Nië Müsö-Nuçtâdî" and "Windows-1252" in accents.warnings
    assert converted(shared / "cases/gx-track.kml").values("time", "place") == [
        ("2026-05-01T10:00:00.000Z", [10, 50]),
        ("2026-05-01T10:00:30.000Z", [10.004, 50.001]),
        ("2026-05-01T10:01:00.000Z", [10.008, 50.002]),
    ]
    log = converted(shared / "cases/svxlink.log", "--time-zone", "Europe/Berlin")
    assert log.values("radio", "time") == [("1001", "2022-04-13T08:57:22.000Z")]
    assert log.values("place") == [pytest.approx([11.5, 48.1], abs=1e-4)]


@pytest.mark.parametrize("name", ["gdal-xy.csv", "gdal.kml"])
def test_the_saved_files_from_gdal(shared, name):
    done = converted(shared / "cases" / name)
    assert (done.status, done.warnings) == (0, "")
    assert done.values("radio", "name", "time", "place", "altitude_m", "speed_kmh") == [
        ("1001", "Engine one", NOON, [13.404951, 52.520012], 34.5, 40.5),
        ("1002", "Anna Weber", "2026-03-02T12:01:00.000Z", [13.414951, 52.530012], 1250.5, 4.5),
        ("1003", "Rescue boat", "2026-03-14T12:02:00.000Z", [-3.424951, 40.540012], 36.5, 12.5),
    ]


@pytest.mark.parametrize(
    "text", in_each_format(ISSI=1001, Date="01.03.2026", Time="13:00+01", Alt_ft=100, Battery=3)
)
def test_names_mean_the_same_in_each_format_and_the_ignored_are_named(read, text):
    done = read(text)
    assert done.values("radio", "time", "place") == [("1001", NOON, HERE)]
    assert done.values("altitude_m") == [pytest.approx(30.48, abs=0.05)]
    assert (done.status, done.warnings) == (0, "lipgate: 'Battery' is ignored\n")


@pytest.mark.parametrize("text", in_each_format(radio=7, time=NOON, name="Dvořák Šťastný"))
def test_a_code_page_is_guessed_aloud_or_given(read, text):
    guessed = read(text.encode("cp1250"))
    assert guessed.values("name") == ["Dvořák Šťastný"] and "Windows-1250" in guessed.warnings
    for saved in ("cp852", "utf-8", "utf-16"):
        given = read(text.encode(saved), "--encoding", "cp852")
        assert (given.values("name"), given.warnings) == (["Dvořák Šťastný"], "")


def test_a_code_page_may_show_late_but_not_after_utf_8(read):
    rows = b"name,lat,lon\n" + b"a" * 150 + b",1,2\n"
    rows += rows[13:] * 1000
    assert read(rows + b"M\xfcller,1,2\n").values("name")[-1] == "Müller"
    mixed = read(rows + b"J\xc3\xbcrgen,1,2\nJos\xe9,1,2\n")
    assert (mixed.status, mixed.values("name")[-1]) == (1, "Jürgen")
    assert "line 1004 is not in utf-8" in mixed.warnings


@pytest.mark.parametrize(
    "text",
    [
        "Latitude (deg),Longitude (deg)\n-45.5,-11.25",
        "POINT_Y|POINT_X\n-45.5|-11.25",
        "latitudeE7,longitudeE7\n-455000000,-112500000",
        "LATITUDE,N/S,LONGITUDE,E/W\n45.5,S,11.25,W",
        "Breite;Länge\n45,5 S;W 11,25",
        "lat;lon\n45°30'S;11° 15' 00''W",
        "wkt_geom\tx\ty\nPoint (-11.25 -45.5)\t1\t2",
        'WKT,a\n"MULTIPOINT Z ((-11.25 -45.5 0))",',
        "X,Y,longitude,latitude\n389000,5819000,-11.25,-45.5",
    ],
)
def test_spellings_of_a_place(read, text):
    assert read(text).values("place") == [[-11.25, -45.5]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("X,Y\n389000,5819000", "coordinates"),
        ("lat,lon\n45E,11N", "no longitude"),
        ("WKT\nSRID=4314;POINT (1 2)", "4314"),
        ('WKT\n"POLYGON ((1 2,3 4,5 6,1 2))"', "POLYGON is not supported"),
        ("lat,lon,time\n1,2,03/04/2026 12:00", "--date-order"),
        (kml(f"<MultiGeometry>{POINT}{POINT}</MultiGeometry>"), "MultiGeometry"),
        (kml("<Track><when>2026-03-01</when></Track>"), "1 when elements, but 0 coord"),
        (kml(f"<TimeStamp><when>{NOON}</when></TimeStamp>{LINE}"), "LineString is not supported"),
    ],
)
def test_what_would_be_a_guess_is_refused(read, text, cause):
    done = read(text)
    assert (done.status, done.fixes) == (1, []) and cause in done.warnings


def test_the_coordinates_tell_the_decimal_mark(read):
    done = read("lat;lon;altitude_m\n45,5;11,25;36,100\n45,5;11,25;1.234")
    assert done.values("altitude_m") == [36.1] and "decimals or thousands" in done.warnings


def test_a_coordinate_system_after_the_features_is_checked(read):
    crs = {"type": "name", "properties": {"name": "EPSG:4314"}}
    done = read(json.dumps({"features": [feature()] * 1000, "crs": crs}))
    assert not done.fixes and "4314" in done.warnings


def test_the_options_settle_a_date(read):
    text = "lat,lon,time\n1,2,03/04/2026 12:00"
    done = read(text, "--date-order", "mdy", "--time-zone", "-05:00")
    assert done.values("time") == ["2026-03-04T17:00:00.000Z"]
    assert "read as UTC" in read(text, "--date-order", "dmy").warnings
    in_utc = read("radio,lat,lon,Time (UTC)\n7,1,2,2026-03-01 12:00", "--time-zone", "Asia/Tokyo")
    assert (in_utc.values("time"), in_utc.warnings) == ([NOON], "")


@pytest.mark.parametrize("option", ["--time-zone", "--encoding"])
def test_an_unknown_value_of_an_option_is_named(read, option):
    done = read("lat,lon\n1,2", option, "base64")
    assert done.status == 1 and f"{option}: 'base64'" in done.warnings


@pytest.mark.parametrize(
    "text",
    [
        "id,lat,lon\n1,1,2\n2,1,2",
        json.dumps([feature(0), feature(1)]),
        json.dumps([feature("0"), feature("1")]),
        json.dumps([feature("fixes.17"), feature("fixes.18")]),
        json.dumps([feature(17, radio=7), feature(18, radio=None)]),
    ],
)
def test_row_numbers_are_no_radios(read, text):
    assert read(text, "--radio", "7").values("radio") == ["7", "7"]


def test_a_radio_keeps_its_network_and_a_device_gets_an_id(read):
    radios = read("radio,lat,lon\n262-1002-7,1,2\n001001,1,2").values("radio")
    assert radios == ["262-1002-7", "1001"]
    assert read("id,Device ID,lat,lon\n1,van,1,2").values("radio") == ["ext-van"]


def test_a_foreign_measure_that_is_no_number_costs_no_position(read):
    done = read("lat,lon,course,accuracy,status\n45,11.25,NE,-1,moving")
    assert (done.status, done.values("place", "heading_deg")) == (0, [(HERE, None)])
    assert all(f"'{name}' is ignored" in done.warnings for name in ("course", "accuracy", "status"))


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n0,0",
        "WKT\nPOINT (0 0)",
        json.dumps(feature(at=[0, 0])),
        '<gpx><wpt lat="0" lon="0.0"/></gpx>',
        kml("<Point><coordinates>0,0,0</coordinates></Point>"),
        "<Point><pos>0 0</pos></Point>",
    ],
)
def test_a_point_at_zero_is_no_fix(read, text):
    done = read(text)
    assert done.values("place") == [None] and "0°, 0°" in done.warnings


def test_lines_in_kml_and_kmz_are_passed_over(read):
    fix = f"<TimeStamp><when>{NOON}</when></TimeStamp>{POINT}"
    ours = f"<styleUrl>#track</styleUrl><MultiGeometry>{LINE}{LINE}</MultiGeometry>"
    silent = read(kmz({"doc.kml": kml(ours, fix), "a.png": b""}), "--radio", "7")
    assert (silent.status, silent.warnings, silent.values("place")) == (0, "", [HERE])
    other = read(kml(LINE, fix))
    assert (other.status, other.values("place")) == (0, [HERE]) and "a line" in other.warnings


def test_a_gateway_takes_kml_by_our_own_names_only(gateway):
    data = '<ExtendedData><Data name="date"><value>soon</value></Data></ExtendedData>'
    body = kml(data + POINT).encode()
    assert gateway.call("POST", "/v1/positions?id=boat", body).status < 300
    assert gateway.get("/v1/radios/ext-boat/position")["geometry"]["coordinates"] == HERE


def test_each_sheet_of_a_workbook_is_read_or_named(read):
    rows = [["Fixes"], [None, "ISSI", "Lat", "Lon", "Time"], [None, 7, 45, 11.25, NOON]]
    rows.append([None, 8.0, 45, 11.25, datetime.fromisoformat("2026-03-01T13:00")])
    done = read(workbook(notes=[["Read me"]], fixes=rows), "--time-zone", "Europe/Berlin")
    assert done.values("radio", "time", "place") == [("7", NOON, HERE), ("8", NOON, HERE)]
    assert "the sheet 'notes' is ignored" in done.warnings


def test_a_dated_line_of_hex_keeps_its_time(read):
    text = f"[2026-03-01 12:00:00] {short()}"
    assert read(text).values("received_at", "place") == [(NOON, HERE)]
    given = read(text, "--received-at", "2026-03-02")
    assert given.values("received_at") == ["2026-03-02T00:00:00.000Z"]


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"%PDF-1.7\n", "a PDF document"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", ".xls"),
        (gzip.compress(b"lat,lon"), "a compressed file"),
        (kmz({"a.shp": b""}), "a zipped Shapefile; convert it with: ogr2ogr"),
        (kmz({"a.csv": b""}), "a ZIP archive with 'a.csv'"),
        (b"\x7fELF\2\1\1\0\0", "a binary file"),
        ("<!DOCTYPE html><p>Sign in", "a web page"),
        ("<osm><node/></osm>", "XML with the root osm"),
        ("$GPRMC,120000,A,5231.2,N,01324.3,E,0,0,010326,,*00\n", "an NMEA log"),
        ("radio;Rechtswert;Hochwert\n1;2;3", "no columns for longitude and latitude"),
        ("Dear all\n", "it is text, but not"),
    ],
    ids=lambda each: each if len(each) > 3 and isinstance(each, str) else "",
)
def test_a_file_that_is_not_understood_is_named_by_its_kind(read, content, kind):
    done = read(content)
    assert done.status == 1 and kind in done.warnings


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ("", "longer than 65536 characters"),
        ("lat,lon\n", "line 2: longer than 100,000 characters"),
        ('{"features": [{"a": "', "longer than 16 MiB"),
        ('{"type": "Feature", "a": "', "longer than 16 MiB"),
        ("<kml><Placemark><name>", "cannot be read"),
        ('<kml><Placemark a="', "cannot be read"),
    ],
)
def test_a_line_of_200_mb_is_refused_unread(tmp_path, start, cause):
    with (tmp_path / "in").open("wb") as file:
        file.write(start.encode() + b"A" * 18 * 2**20)
        # The rest is a hole in the file. A reader that came so far would complain of NULs.
        file.truncate(200_000_000)
    done = converted(tmp_path / "in")
    assert done.status == 1 and cause in done.warnings


@pytest.mark.parametrize("name", ["doc.kml", "xl/workbook.xml"])
def test_an_archive_that_unpacks_too_far_is_refused(read, name):
    done = read(kmz({name: b" " * (128 * 2**20 + 1)}))
    assert done.status == 1 and "unpacks to more than 128 MiB" in done.warnings
