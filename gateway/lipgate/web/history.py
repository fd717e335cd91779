"""`/v1/radios/ID/history`: a track, streamed."""

from collections.abc import AsyncIterator

from aiohttp import web

from lipgate.core.api import Api
from lipgate.formats import feature
from lipgate.formats.writers import WRITERS, Writer, writer_for
from lipgate.model import Position
from lipgate.model.searches import ReadHistory

from .downloads import download
from .guard import caller
from .negotiation import wanted_format

PATH = "/v1/radios/{radio}/history"
FORMATS = ("json", *WRITERS)

_FILES = ("gpx", "kml", "csv")


async def serve_history(api: Api, request: web.Request) -> web.StreamResponse:
    client = caller(api.access, request, token_in_query=True)
    api.access.spend(client)
    form = wanted_format(request, FORMATS)
    fields = {k: v for k, v in request.query.items() if k not in ("f", "token")}
    asked = api.searches.parse(client, ReadHistory, fields | request.match_info)
    writer = writer_for("geojson" if form == "json" else form, client.mlp_style())
    name = f"{asked.radio}.{form}" if form in _FILES else None
    return await download(
        request, _pieces(api.searches.track(asked), writer), writer.media_type, name
    )


async def _pieces(positions: AsyncIterator[Position], writer: Writer) -> AsyncIterator[bytes]:
    async for position in positions:
        yield writer.add(feature(position))
    yield writer.end()
