"""Positions as GPX 1.1 and KML 2.2, a piece at a time."""

from lxml import etree

from lipgate.model.position import latest_time

from .gaps import Track, TrackPoint, is_gap
from .geojson import Feature, timestamp
from .gml import DECLARATION
from .table import COLUMNS, cells
from .xml import Element, add, to_bytes

GPX_HEAD = (
    DECLARATION
    + b'\n<gpx xmlns="http://www.topografix.com/GPX/1/1" version="1.1" creator="lipgate">\n'
)
GPX_TRACK_END, GPX_TAIL = b"</trkseg></trk>\n", b"</gpx>\n"

# The default balloon would render a radio's name as HTML, so this style replaces it.
KML_HEAD = DECLARATION + (
    b'\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>lipgate</name>\n'
    b'<Style id="fix"><BalloonStyle><text>Radio $[radio] at $[time]</text></BalloonStyle></Style>\n'
    b'<Style id="track"><LineStyle><color>ffd86515</color><width>3</width></LineStyle>'
    b"<BalloonStyle><displayMode>hide</displayMode></BalloonStyle></Style>\n"
)
KML_TAIL = b"</Document></kml>\n"

# A KML line is written after its points. This bounds how many of them are kept until then.
_MOST_KEPT_POINTS = 10_000


def _text(tag: str, text: object) -> bytes:
    return to_bytes(add(etree.Element("parent"), tag, text))


class GpxPoints:
    """A new track begins wherever the radio or its name changes, and a new segment at a gap."""

    def __init__(self) -> None:
        self._track: tuple[str, str] | None = None
        self._last: TrackPoint | None = None

    def __call__(self, feature: Feature) -> bytes:
        if not (fix := TrackPoint.of(feature)):
            return b""
        properties = feature["properties"]
        longitude, latitude, _ = fix
        start = b""
        radio = properties["radio"]
        if (track := (radio, properties["name"] or radio)) != self._track:
            names = _text("name", track[1]) + _text("src", radio)
            start = (GPX_TRACK_END if self._track else b"") + b"<trk>" + names + b"<trkseg>\n"
            self._track = track
        elif self._last and is_gap(self._last, fix):
            start = b"</trkseg><trkseg>\n"
        self._last = fix
        longitude = -180 if longitude == 180 else longitude  # the schema stops short of 180
        point = etree.Element("trkpt", lat=f"{latitude:.7f}", lon=f"{longitude:.7f}")
        if (altitude_m := properties["altitude_m"]) is not None:
            add(point, "ele", f"{altitude_m:.1f}")
        add(point, "time", timestamp(latest_time(fix.time, properties["max_age_s"])))
        return start + to_bytes(point) + b"\n"


def kml_placemark(feature: Feature) -> bytes:
    properties = feature["properties"]
    placemark: Element = etree.Element("Placemark")
    add(placemark, "name", properties["name"] or properties["radio"])
    add(add(placemark, "TimeStamp"), "when", properties["time"])
    add(placemark, "styleUrl", "#fix")
    data = add(placemark, "ExtendedData")
    for name, value in zip(COLUMNS, cells(feature), strict=True):
        if value and name not in ("name", "longitude", "latitude"):
            add(add(data, "Data", name=name), "value", value)
    if feature["geometry"]:
        point = add(placemark, "Point")
        add(point, "coordinates", "{:.7f},{:.7f}".format(*feature["geometry"]["coordinates"]))
    return to_bytes(placemark) + b"\n"


class KmlTracks:
    """Writes a Placemark for each position, and one with each radio's lines."""

    def __init__(self) -> None:
        self._tracks: dict[str, Track] = {}
        self._unwritten: dict[str, str] = {}
        """The label of each radio that has got points since `lines` was called."""
        self._kept = 0

    def __call__(self, feature: Feature) -> bytes:
        if point := TrackPoint.of(feature):
            radio = feature["properties"]["radio"]
            self._tracks.setdefault(radio, Track()).add(point)
            self._unwritten[radio] = feature["properties"]["name"] or radio
            self._kept += 1
        return kml_placemark(feature) + (self.lines() if self._kept >= _MOST_KEPT_POINTS else b"")

    def lines(self) -> bytes:
        labels, self._unwritten, self._kept = self._unwritten, {}, 0
        found = ((label, self._tracks[radio].take_lines()) for radio, label in labels.items())
        return b"".join(_kml_lines(label, lines) for label, lines in found if lines)


def _kml_lines(label: str, lines: list[list[TrackPoint]]) -> bytes:
    placemark: Element = etree.Element("Placemark")
    add(placemark, "name", label)
    add(placemark, "styleUrl", "#track")
    parts = add(placemark, "MultiGeometry")
    for line in lines:
        part = add(parts, "LineString")
        add(part, "tessellate", 1)
        add(part, "coordinates", " ".join(f"{x:.7f},{y:.7f}" for x, y, _ in line))
    return to_bytes(placemark) + b"\n"
