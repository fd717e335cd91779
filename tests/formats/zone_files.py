"""Builds small zone files."""

import io
import json
import zipfile

from lipgate.formats.zones import read_zones

SQUARE = [[13.4, 52.5], [13.5, 52.5], [13.5, 52.6], [13.4, 52.6], [13.4, 52.5]]
POLYGON = {"type": "Polygon", "coordinates": [SQUARE]}
POINT = {"type": "Point", "coordinates": [13.4, 52.5]}
SQUARE_TEXT = "13.4,52.5 13.5,52.5 13.5,52.6 13.4,52.6 13.4,52.5"


def feature(geometry=POLYGON, **properties):
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features, **members):
    document = {"type": "FeatureCollection", "features": features, **members}
    return json.dumps(document, ensure_ascii=False).encode()


def ring(side, text):
    inside = f"<LinearRing><coordinates>{text}</coordinates></LinearRing>"
    return f"<{side}BoundaryIs>{inside}</{side}BoundaryIs>"


def polygon(outer=SQUARE_TEXT, *holes):
    return f"<Polygon>{ring('outer', outer)}{''.join(ring('inner', h) for h in holes)}</Polygon>"


def placemark(name="Yard", inside=None):
    return f"<Placemark><name>{name}</name>{polygon() if inside is None else inside}</Placemark>"


def kml(*parts, head=""):
    body = "\n".join(parts)
    root = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'
    return (head + root).encode()


def kmz(files, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return packed.getvalue()


def zones(data, **defaults):
    return read_zones(data, None, **defaults).zones


def only(data):
    (zone,) = zones(data)
    return zone
