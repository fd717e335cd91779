"""Lists of positions in each format, written piece by piece so that they can be streamed."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

from . import gml, table, tracks
from .documents import to_json
from .geojson import Feature
from .mlp import messages as mlp
from .mlp.results import MlpError, Result
from .mlp.terms import Style

_GEOJSON, _CSV = "application/geo+json", "text/csv; charset=utf-8"
_GPX, _KML = "application/gpx+xml", "application/vnd.google-earth.kml+xml"
_GEOJSON_HEAD = b'{"type":"FeatureCollection","features":[\n'


@dataclass
class Writer:
    """Call `add` for each Feature, then `end`. `empty` replaces a document that has no items.

    `last_items` gives what could not be written until all Features were known.
    """

    media_type: str
    head: bytes
    item: Callable[[Feature], bytes]
    tail: bytes
    separator: bytes = b""
    empty: bytes | None = None
    last_items: Callable[[], bytes] = bytes
    _has_begun: bool = False

    def add(self, feature: Feature) -> bytes:
        data = self.item(feature)
        if not data:
            return b""
        before, self._has_begun = self.separator if self._has_begun else self.head, True
        return before + data

    def end(self) -> bytes:
        if self._has_begun:
            return self.last_items() + self.tail
        return self.empty or self.head + self.tail

    def whole(self, features: Iterable[Feature]) -> bytes:
        return b"".join([*map(self.add, features), self.end()])


def mlp_writer(style: Style) -> Writer:
    head, tail = mlp.report_frame(style)
    none = MlpError(Result.POSITION_METHOD_FAILURE, "There is no position.")
    empty = mlp.Message("slia", style).with_error(none).to_bytes()
    return Writer(mlp.MEDIA_TYPE, head, partial(mlp.report_pos, style=style), tail, empty=empty)


def gpx_writer() -> Writer:
    head, tail = tracks.GPX_HEAD, tracks.GPX_TRACK_END + tracks.GPX_TAIL
    return Writer(_GPX, head, tracks.GpxPoints(), tail, empty=head + tracks.GPX_TAIL)


def kml_writer() -> Writer:
    placemarks = tracks.KmlTracks()
    return Writer(_KML, tracks.KML_HEAD, placemarks, tracks.KML_TAIL, last_items=placemarks.lines)


def writer_for(name: str, style: Style) -> Writer:
    return mlp_writer(style) if name == "mlp" else WRITERS[name]()


WRITERS: dict[str, Callable[[], Writer]] = {
    "geojson": lambda: Writer(_GEOJSON, _GEOJSON_HEAD, to_json, b"\n]}\n", separator=b",\n"),
    "gml": lambda: Writer(gml.MEDIA_TYPE, gml.COLLECTION_HEAD, gml.gml_member, gml.COLLECTION_TAIL),
    "mlp": lambda: mlp_writer(Style()),
    "gpx": gpx_writer,
    "kml": kml_writer,
    "csv": lambda: Writer(_CSV, table.CSV_HEAD, table.csv_line, b""),
}
