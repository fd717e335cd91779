"""The fleet as CSV and KML: a row or a placemark for each radio, with or without a position."""

import codecs
from datetime import datetime
from typing import Any

from lxml import etree

from .documents import RadioDocument
from .gml import DECLARATION
from .markers import MARKERS, Marker, marker_of
from .table import COLUMNS, cells, line, with_guard
from .xml import Element, add, to_bytes

_OF_THE_STATE = (
    *("presence", "in_emergency", "emergency_since", "last_heard", "no_fix_since"),
    *("unit_status", "unit_status_name", "unit_status_time", "groups", "zones"),
)
_COLUMNS = (*COLUMNS, *_OF_THE_STATE)
_USERS_TEXT = ("name", "link", "unit_status_name", "groups", "zones")

_KML = "http://www.opengis.net/kml/2.2"
# A balloon is HTML, and the default one shows every value. This one shows no text of a user.
_BALLOON = "Radio $[radio] is $[presence].<br>Last heard: $[last_heard]<br>Position from: $[time]"
_IN_BALLOON = ("last_heard", "time")
_KML_REFRESH_S = 10


def _row(radio: RadioDocument) -> dict[str, str]:
    row = dict.fromkeys(_COLUMNS, "")
    if radio["position"]:
        row.update(zip(COLUMNS, cells(radio["position"]), strict=True))
    state: dict[str, Any] = {
        **radio,
        "in_emergency": str(radio["emergency"]).lower(),
        "groups": ",".join(radio["groups"]),
        "zones": ",".join(radio["zones"]),
    }
    for name in ("radio", "name", *_OF_THE_STATE):
        row[name] = "" if state[name] is None else str(state[name])
    return row


CSV_HEAD = codecs.BOM_UTF8 + line(_COLUMNS)


def csv_line(radio: RadioDocument) -> bytes:
    row = _row(radio)
    return line(with_guard(cell) if name in _USERS_TEXT else cell for name, cell in row.items())


def _style(marker: Marker) -> bytes:
    style = etree.Element("Style", id=marker.id)
    colour = "ff" + bytes(reversed(marker.colour)).hex()
    icon, label = add(style, "IconStyle"), add(style, "LabelStyle")
    add(icon, "color", colour)
    add(icon, "scale", 2 if marker.is_emergency else 1)
    add(label, "color", colour if marker.is_emergency else "ffffffff")
    add(label, "scale", 1.3 if marker.is_emergency else 0.8)
    add(add(style, "BalloonStyle"), "text", _BALLOON)
    return to_bytes(style) + b"\n"


KML_HEAD = b"".join(
    [DECLARATION, f'\n<kml xmlns="{_KML}"><Document><name>Radios</name>\n'.encode()]
    + [_style(marker) for marker in MARKERS]
)
KML_TAIL = b"</Document></kml>\n"


def kml_placemark(radio: RadioDocument, now: datetime) -> bytes:
    """It has no TimeStamp, because Google Earth's time slider would then hide some radios."""
    row, marker = _row(radio), marker_of(radio, now)
    longitude, latitude = row.pop("longitude"), row.pop("latitude")
    label = marker.label
    if not longitude:
        label = "EMERGENCY: {} (no position)" if marker.is_emergency else "{} (no position)"
    placemark: Element = etree.Element("Placemark")
    add(placemark, "name", label.format(row.pop("name") or row["radio"]))
    add(placemark, "styleUrl", f"#{marker.id}")
    data = add(placemark, "ExtendedData")
    for name, value in row.items():
        if value or name in _IN_BALLOON:
            add(add(data, "Data", name=name), "value", value)
    if longitude:
        add(add(placemark, "Point"), "coordinates", f"{longitude},{latitude}")
    return to_bytes(placemark) + b"\n"


def network_link(url: str) -> bytes:
    """A KML document that makes its reader fetch `url` again and again."""
    root = etree.Element("kml", xmlns=_KML)
    network = add(root, "NetworkLink")
    add(network, "name", "lipgate")
    link = add(network, "Link")
    add(link, "href", url)
    add(link, "refreshMode", "onInterval")
    add(link, "refreshInterval", _KML_REFRESH_S)
    return DECLARATION + b"\n" + to_bytes(root) + b"\n"
