"""A QGIS layer definition (.qlr) that shows the fleet and keeps itself current.

Before 3.34, QGIS's timer only redraws a layer, and its own OGC API provider draws from a cache.
GDAL's OGC API driver has no cache and asks the server on each redraw, so the layer uses that.
"""

from collections.abc import Mapping

from lxml import etree

from . import markers
from .gml import DECLARATION
from .markers import MARKERS, Marker
from .xml import Element, add, to_bytes

MEDIA_TYPE = "application/x-qgis-layer-definition"

_REFRESH_MS = 5000
_LAYER_ID, _LAYER_NAME = "lipgate_radios", "Radios"
_WHITE = (255, 255, 255)

# QGIS 3.22 drops a time's zone and takes it for local, so the expression puts UTC back.
_FIX_MS = """epoch(to_datetime(format_date("time", 'yyyy-MM-ddTHH:mm:ss') || 'Z'))"""
_CURRENT_FOR_S = int(markers.CURRENT_FOR.total_seconds())
_IS_CURRENT = (
    """coalesce("presence" = 'online' AND NOT "last_known" AND "no_fix_since" IS NULL"""
    f""" AND coalesce("max_age_s", 0) <= {_CURRENT_FOR_S}"""
    f""" AND epoch(now()) - {_FIX_MS} < {_CURRENT_FOR_S} * 1000, false)"""
)
# The rules of `markers.marker_of`. Each radio meets exactly one.
_CONDITIONS = {
    markers.EMERGENCY: f'"in_emergency" AND {_IS_CURRENT}',
    markers.OLD_EMERGENCY: f'"in_emergency" AND NOT {_IS_CURRENT}',
    markers.CURRENT: f'NOT "in_emergency" AND {_IS_CURRENT}',
    markers.LAST_KNOWN: f"""NOT "in_emergency" AND "presence" = 'online' AND NOT {_IS_CURRENT}""",
    markers.SILENT: """NOT "in_emergency" AND "presence" <> 'online'""",
}
_NAME = 'coalesce("name", "radio")'


def layer_definition(collection_url: str, collection: str, page_size: int) -> bytes:
    """`collection_url` gives the OGC API's description of the collection with that id."""
    source = _data_source(collection_url, collection, page_size)
    root = etree.Element("qlr")
    entry = {"id": _LAYER_ID, "name": _LAYER_NAME, "checked": "Qt::Checked", "expanded": "1"}
    add(add(root, "layer-tree-group"), "layer-tree-layer", **entry)
    layer = add(add(root, "maplayers"), "maplayer", type="vector", geometry="Point", readOnly="1")
    layer.set("labelsEnabled", "1")
    layer.set("autoRefreshTime", str(_REFRESH_MS))
    layer.set("autoRefreshEnabled", "1")
    # Newer versions read this one instead. "ReloadData" would open the source again each time.
    layer.set("autoRefreshMode", "RedrawOnly")
    add(layer, "id", _LAYER_ID)
    add(layer, "datasource", source)
    add(layer, "layername", _LAYER_NAME)
    crs = add(add(layer, "srs"), "spatialrefsys")
    add(crs, "srsid", 3452)  # QGIS's own number for WGS 84, without which it ignores `authid`
    add(crs, "authid", "EPSG:4326")
    add(layer, "provider", "ogr", encoding="UTF-8")
    _add_renderer(layer)
    _add_labels(layer)
    add(layer, "previewExpression", _NAME)
    etree.indent(root)
    return DECLARATION + b"\n" + to_bytes(root) + b"\n"


def _data_source(url: str, collection: str, page_size: int) -> str:
    """An OGR virtual layer, which has a geometry type even while there is no radio."""
    root = etree.Element("OGRVRTDataSource")
    layer = add(root, "OGRVRTLayer", name=collection)
    add(layer, "SrcDataSource", f"OAPIF:{url}")
    add(add(layer, "OpenOptions"), "OOI", page_size, key="PAGE_SIZE")
    add(layer, "SrcLayer", collection)
    # GDAL would number the features of each answer anew, and QGIS would select the wrong radio.
    add(layer, "FID", "seq")
    add(layer, "GeometryType", "wkbPoint")
    add(layer, "LayerSRS", "EPSG:4326")
    return to_bytes(root).decode()


def _colour(colour: tuple[int, int, int]) -> str:
    return "{},{},{},255".format(*colour)


def _add_options(parent: Element, options: Mapping[str, object]) -> None:
    table = add(parent, "Option", type="Map")
    for name, value in options.items():
        add(table, "Option", type="QString", name=name, value=str(value))


def _add_renderer(layer: Element) -> None:
    renderer = add(layer, "renderer-v2", type="RuleRenderer")
    rules, symbols = add(renderer, "rules", key="markers"), add(renderer, "symbols")
    for marker in MARKERS:
        rule = {"key": marker.id, "symbol": marker.id, "filter": _CONDITIONS[marker]}
        add(rules, "rule", label=marker.title, **rule)
        symbol = add(symbols, "symbol", type="marker", name=marker.id, alpha="1")
        # A later pass is drawn on top, so that no other radio hides an emergency.
        drawing = {"class": "SimpleMarker", "enabled": "1", "pass": str(int(marker.is_emergency))}
        _add_options(add(symbol, "layer", **drawing), _circle(marker))


def _circle(marker: Marker) -> dict[str, object]:
    """It is hollow unless the position is current. Sizes are in millimetres."""
    fill, outline = (marker.colour, _WHITE) if marker.is_current else (_WHITE, marker.colour)
    size = 6 if marker.is_emergency else 3
    return {
        "name": "circle",
        "size": size,
        "color": _colour(fill),
        "outline_color": _colour(outline),
        "outline_width": 0.3 if marker.is_current else size / 4,
    }


def _add_labels(layer: Element) -> None:
    rules = add(add(layer, "labeling", type="rule-based"), "rules", key="labels")
    for marker in MARKERS:
        rule = add(rules, "rule", key=marker.id, filter=_CONDITIONS[marker])
        rule.set("description", marker.title)
        settings, is_urgent = add(rule, "settings"), marker.is_emergency
        before, _, after = marker.label.partition("{}")
        style = {
            "fieldName": f"concat('{before}', {_NAME}, '{after}')",
            "isExpression": "1",
            "fontSize": "11" if is_urgent else "9",
            "fontWeight": "75" if is_urgent else "50",
            "textColor": _colour(marker.colour),
        }
        halo = {"bufferDraw": "1", "bufferSize": "1", "bufferColor": _colour(_WHITE)}
        add(add(settings, "text-style", **style), "text-buffer", **halo)
        place = {"dist": "4.5" if is_urgent else "2.5", "priority": "10" if is_urgent else "5"}
        add(settings, "placement", placement="0", distUnits="MM", **place)
        add(settings, "rendering", drawLabels="1", displayAll=str(int(is_urgent)))
