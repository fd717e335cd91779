"""One position as a document of its own."""

from typing import Literal

from lipgate.model import Position

from .documents import to_json
from .geojson import feature
from .gml import gml_position
from .mlp.messages import report_frame, report_pos
from .mlp.terms import Style

PositionFormat = Literal["geojson", "gml", "mlp"]


def write_position(position: Position, form: PositionFormat = "geojson") -> bytes:
    """As a Feature, as a GeoShape, or as an MLP 3.5 `slrep`. GML needs a fix."""
    if form == "geojson":
        return to_json(feature(position))
    if form == "mlp":
        head, tail = report_frame(Style())
        return head + report_pos(feature(position), Style()) + tail
    if not position.has_fix:
        raise ValueError("a report without a fix has no GeoShape")
    return gml_position(feature(position))
