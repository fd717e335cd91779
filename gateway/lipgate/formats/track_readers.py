"""The records in GPX and KML. Every failure is a `ValueError`."""

from .records import LINE, Record
from .xml import Element, child, children, name_of, text_of

GPX_POINTS = ("trkpt", "rtept", "wpt")
# GPX and its extensions give a speed in m/s.
_GPX_NAMES = {"ele": "altitude_m", "speed": "speed (m/s)"}
_KML_GEOMETRIES = ("Point", "Track", "LineString", "LinearRing", "Polygon", "Model")


def _texts(element: Element | None, **columns: str) -> dict[str, str]:
    found = {column: child(element, *path.split("/")) for column, path in columns.items()}
    return {column: text_of(each) for column, each in found.items() if each is not None}


def _record(row: dict[str, str], geometry: object = None) -> Record:
    """Drop a name that equals the id, since our writers use the id when there is no name."""
    is_id = row.get("name") == row.get("radio")
    return Record([pair for pair in row.items() if not (is_id and pair[0] == "name")], geometry)


def gpx_records(point: Element) -> list[Record]:
    if None in (point.get("lon"), point.get("lat")):
        raise ValueError(f"{name_of(point)} needs lat and lon")
    row = {}
    for leaf in point.iterdescendants("{*}*"):
        if not children(leaf):
            # GDAL's extensions are the columns of any table, so their units are unknown.
            names = {} if leaf.prefix == "ogr" else _GPX_NAMES
            row[names.get(name_of(leaf), name_of(leaf))] = text_of(leaf)
    track = next(point.iterancestors("{*}trk"), point)
    row |= _texts(track, name="name")
    creator = point.getroottree().getroot().get("creator", "")
    if creator == "lipgate":
        row.pop("src", None)
        row |= _texts(track, radio="src")
    # GDAL writes a line as a track of bare points.
    elif creator.startswith("GDAL") and name_of(point) == "trkpt" and not children(point):
        return [Record([], LINE)]
    return [_record(row | {"longitude": point.get("lon", ""), "latitude": point.get("lat", "")})]


def placemark_records(placemark: Element) -> list[Record]:
    row = _texts(placemark, time="TimeSpan/begin")
    row |= _texts(placemark, name="name", time="TimeStamp/when", description="description")
    for data in placemark.iter("{*}Data", "{*}SimpleData"):
        value = child(data, "value") if name_of(data) == "Data" else data
        if value is not None:
            row[data.get("name", "")] = text_of(value)
    shapes = list(placemark.iter(*(f"{{*}}{name}" for name in _KML_GEOMETRIES)))
    kinds = [name_of(each) for each in shapes]
    if "Track" in kinds:
        tracks = placemark.iter("{*}Track")
        return [_record(row | fix) for track in tracks for fix in _track_fixes(track)]
    if set(kinds) == {"LineString"}:
        # Our own line only joins the points that the file has anyway.
        is_ours = _texts(placemark, style="styleUrl").get("style") == "#track"
        return [] if is_ours else [_record(row, LINE)]
    if kinds not in ([], ["Point"]):
        other = next((kind for kind in kinds if kind != "Point"), "MultiGeometry")
        raise ValueError(f"{other} is not supported: only a Placemark's Point or Track is")
    if shapes and (coordinates := child(shapes[0], "coordinates")) is not None:
        row |= _axes(text_of(coordinates).split(","), _altitude_mode(shapes[0]))
    return [_record(row)]


def _track_fixes(track: Element) -> list[dict[str, str]]:
    times, places = children(track, "when"), children(track, "coord")
    if len(times) != len(places):
        raise ValueError(f"a Track has {len(times)} when elements, but {len(places)} coord")
    fixes = [{"time": text_of(when)} for when in times]
    for array in track.iter("{*}SimpleArrayData"):
        for fix, value in zip(fixes, children(array, "value"), strict=False):
            fix[array.get("name", "")] = text_of(value)
    mode = _altitude_mode(track)
    for fix, place in zip(fixes, places, strict=True):
        # An empty coord is a moment without a fix.
        if numbers := text_of(place).split():
            fix |= _axes(numbers, mode)
    return fixes


def _altitude_mode(shape: Element) -> str | None:
    holder = next(shape.iterancestors("{*}MultiTrack"), None)
    return (_texts(holder, mode="altitudeMode") | _texts(shape, mode="altitudeMode")).get("mode")


def _axes(numbers: list[str], altitude_mode: str | None) -> dict[str, str]:
    if len(numbers) not in (2, 3):
        raise ValueError("coordinates must be LONGITUDE,LATITUDE, and perhaps a height")
    # In every other mode the height is ignored, or is measured from the ground.
    names = ("longitude", "latitude", "altitude_m")[: 3 if altitude_mode == "absolute" else 2]
    return dict(zip(names, numbers, strict=False))
