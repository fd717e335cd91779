"""Positions in the format that a caller asks for or sends."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import urlencode

from aiohttp import hdrs, web

from lipgate.core.api import Client
from lipgate.formats import gml, read_request
from lipgate.formats.mlp import messages as mlp
from lipgate.formats.readers import features_in_xml, salvage_xml
from lipgate.formats.writers import writer_for
from lipgate.formats.xml import is_xml
from lipgate.model import RequestError
from lipgate.model.ids import OUTSIDE, outside_id
from lipgate.model.salvage import DROPPED, Dropped, is_urgent
from lipgate.plugin.pacing import paced

VERBS_WITH_POSITIONS = ("position", "locate", "radios")
FORMATS = ("json", "geojson", "gml", "mlp")
FLEET_FILES = ("csv", "kml")
FORMATS_OF_VERB = {
    **dict.fromkeys(VERBS_WITH_POSITIONS, FORMATS),
    "radios": (*FORMATS, *FLEET_FILES),
    "events": ("json", "csv"),
}

_BY_MEDIA_TYPE = {
    "application/json": "json",
    "application/geo+json": "geojson",
    gml.MEDIA_TYPE: "gml",
    "application/xml": "gml",
    mlp.MEDIA_TYPE: "mlp",
    "application/gpx+xml": "gpx",
    "application/vnd.google-earth.kml+xml": "kml",
    "text/csv": "csv",
    # A browser prefers this, and accepts XML too.
    "text/html": "json",
}


def _quality(parameters: str) -> float:
    try:
        return float(parameters.partition("q=")[2].partition(";")[0] or 1)
    except ValueError:
        return 0


def wanted_format(request: web.Request, choices: Collection[str]) -> str:
    """The format that `f` names, or else the best one in `Accept`."""
    if (named := request.query.get("f")) is not None:
        if named not in choices:
            raise RequestError(400, "invalid_request", f"f: must be one of {', '.join(choices)}")
        return named
    offers = (each.partition(";") for each in request.headers.get(hdrs.ACCEPT, "").split(","))
    known = [(_quality(rest), _BY_MEDIA_TYPE.get(kind.strip())) for kind, _, rest in offers]
    usable = [(quality, name) for quality, name in known if name in choices and quality > 0]
    return max(usable, key=lambda offer: offer[0], default=(0, "json"))[1] or "json"


async def positions_response(
    answer: Mapping[str, Any], form: str, client: Client, query: Mapping[str, str]
) -> web.Response:
    """Write a Feature, or a page of radios, in another format than JSON."""
    writer, headers = writer_for(form, client.mlp_style()), {"Vary": "Accept"}
    if "radios" in answer:
        positions = (radio["position"] for radio in answer["radios"] if radio["position"])
        body = b"".join([writer.add(each) async for each in paced(positions)]) + writer.end()
        if answer["next"]:
            next_query = urlencode({**query, "f": form, "after": answer["next"]})
            headers["Link"] = f'<?{next_query}>; rel="next"'
    else:
        position: Any = answer
        body = gml.gml_position(position) if form == "gml" else writer.whole([position])
    return web.Response(body=body, content_type=writer.media_type, headers=headers)


def read_positions(body: bytes, query: Mapping[str, str]) -> dict[str, Any]:
    """XML has no place for the operation's other fields, so they may come in the query."""
    fields = _from_xml(body, query.get("id")) if is_xml(body) else read_request(body)
    if unknown := query.keys() - {"forward_to", "id"}:
        detail = f"{min(unknown)[:40]}: only forward_to and id go in the query"
        raise RequestError(400, "invalid_request", detail)
    if "forward_to" in query:
        fields["forward_to"] = query["forward_to"].split(",")
    return {"id": query["id"], **fields} if "id" in query else fields


def _has_content(feature: dict[str, Any]) -> bool:
    given = feature["properties"]
    return bool(feature["geometry"] or given.get("emergency") or given.get("emergency_cleared"))


def _read_xml(body: bytes) -> tuple[list[dict[str, Any]], list[Dropped]]:
    try:
        return features_in_xml(body), []
    except ValueError as error:
        with suppress(ValueError):
            features, dropped = salvage_xml(body)
            if any(map(is_urgent, features)):
                return features, dropped
        raise RequestError(400, "bad_xml", str(error)) from None


def _from_xml(body: bytes, default_id: str | None) -> dict[str, Any]:
    found, dropped = _read_xml(body)
    features = list(filter(_has_content, found))
    if not features:
        raise RequestError(400, "bad_xml", "The document holds no position.")
    for feature in features:
        # Another server's id must not be taken for a radio of this network.
        if source := feature["id"] or default_id:
            feature["id"] = outside_id(source.removeprefix(OUTSIDE))
    return {"type": "FeatureCollection", "features": features, DROPPED: dropped}
