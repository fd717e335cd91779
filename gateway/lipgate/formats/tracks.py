"""Positions as GPX 1.1 and KML 2.2, a piece at a time."""

from lxml import etree

from .geojson import Feature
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
)
KML_TAIL = b"</Document></kml>\n"


def _text(tag: str, text: object) -> bytes:
    return to_bytes(add(etree.Element("parent"), tag, text))


class GpxPoints:
    """A new track begins wherever the radio or its name changes."""

    def __init__(self) -> None:
        self._track: tuple[str, str] | None = None

    def __call__(self, feature: Feature) -> bytes:
        if not feature["geometry"]:
            return b""
        properties = feature["properties"]
        longitude, latitude = feature["geometry"]["coordinates"]
        start = b""
        radio = properties["radio"]
        if (track := (radio, properties["name"] or radio)) != self._track:
            names = _text("name", track[1]) + _text("src", radio)
            start = (GPX_TRACK_END if self._track else b"") + b"<trk>" + names + b"<trkseg>\n"
            self._track = track
        longitude = -180 if longitude == 180 else longitude  # the schema stops short of 180
        point = etree.Element("trkpt", lat=f"{latitude:.7f}", lon=f"{longitude:.7f}")
        if (altitude_m := properties["altitude_m"]) is not None:
            add(point, "ele", f"{altitude_m:.1f}")
        add(point, "time", properties["time"])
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
