"""What the server, the service and its layer say about themselves."""

from typing import Any

from lipgate.formats.markers import CURRENT, EMERGENCY, Marker
from lipgate.model.areas import Bounds

from .answers import POINTS
from .fields import COLUMNS, OBJECT_ID, fields
from .parameters import MOST_RECORDS
from .references import WGS84

_VERSION = {"currentVersion": 10.81}
_LAYER = {"id": 0, "name": "Radios", "type": "Feature Layer", "geometryType": POINTS}
# Some clients do not page, so one answer must hold the largest fleet.
_ABILITIES = {
    "capabilities": "Query",
    "maxRecordCount": MOST_RECORDS,
    "supportedQueryFormats": "JSON",
}
_WHITE = [255, 255, 255, 255]

# A client that sees "true" here asks for a login at a token service, which lipgate does not have.
INFO = _VERSION | {"authInfo": {"isTokenBasedSecurity": False}}
SERVICES = _VERSION | {"folders": [], "services": [{"name": "lipgate", "type": "FeatureServer"}]}


def _symbol(marker: Marker, size: int) -> dict[str, Any]:
    outline = {"type": "esriSLS", "style": "esriSLSSolid", "color": _WHITE, "width": 1}
    circle = {"type": "esriSMS", "style": "esriSMSCircle"}
    return circle | {"color": [*marker.colour, 255], "size": size, "outline": outline}


def service(extent: Bounds) -> dict[str, Any]:
    return {
        **_VERSION,
        **_ABILITIES,
        "serviceDescription": "TETRA radios.",
        "spatialReference": WGS84.document(),
        "initialExtent": WGS84.envelope(extent),
        "fullExtent": WGS84.envelope(extent),
        "layers": [_LAYER],
        "tables": [],
    }


def layers(extent: Bounds) -> dict[str, Any]:
    return {"layers": [layer(extent)], "tables": []}


def layer(extent: Bounds) -> dict[str, Any]:
    renderer = {
        "type": "uniqueValue",
        "field1": "in_emergency",
        "uniqueValueInfos": [
            {"value": "0", "label": "Radio", "symbol": _symbol(CURRENT, 9)},
            {"value": "1", "label": "Emergency", "symbol": _symbol(EMERGENCY, 18)},
        ],
    }
    abilities = ("Pagination", "OrderBy", "Statistics", "Distinct", "ReturningQueryExtent")
    return {
        **_VERSION,
        **_LAYER,
        **_ABILITIES,
        "description": "Each radio's state and last fix.",
        "objectIdField": OBJECT_ID,
        "displayField": "radio",
        "fields": fields(COLUMNS),
        "extent": WGS84.envelope(extent),
        "supportsAdvancedQueries": True,
        "supportsStatistics": True,
        "advancedQueryCapabilities": {f"supports{each}": True for each in abilities},
        "drawingInfo": {"renderer": renderer},
    }
