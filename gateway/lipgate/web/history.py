"""`/v1/radios/ID/history`: a track, streamed."""

import asyncio
import logging
from collections.abc import AsyncIterator

from aiohttp import web

from lipgate.core.api import Api
from lipgate.formats import feature
from lipgate.formats.writers import WRITERS, Writer, writer_for
from lipgate.model import Position
from lipgate.model.searches import ReadHistory
from lipgate.store import StoreError

from .guard import caller
from .negotiation import wanted_format

log = logging.getLogger(__name__)

PATH = "/v1/radios/{radio}/history"
FORMATS = ("json", *WRITERS)

_FILES = ("gpx", "kml", "csv")
_CHUNK_BYTES, _SLOW_READER_S = 65_536, 30


async def serve_history(api: Api, request: web.Request) -> web.StreamResponse:
    client = caller(api.access, request, token_in_query=True)
    api.access.spend(client)
    form = wanted_format(request, FORMATS)
    fields = {k: v for k, v in request.query.items() if k not in ("f", "token")}
    asked = api.searches.parse(client, ReadHistory, fields | request.match_info)
    writer = writer_for("geojson" if form == "json" else form, client.mlp_style())
    response = web.StreamResponse(headers={"Content-Type": writer.media_type, "Vary": "Accept"})
    if form in _FILES:
        response.headers["Content-Disposition"] = f'attachment; filename="{asked.radio}.{form}"'
    chunks = _chunks(api.searches.track(asked), writer)
    # Read the first chunk before the headers go out, so an early failure gets an error status.
    chunk = await anext(chunks)
    await response.prepare(request)
    try:
        while chunk:
            async with asyncio.timeout(_SLOW_READER_S):
                await response.write(chunk)
            chunk = await anext(chunks, b"")
    except (ConnectionError, TimeoutError, StoreError) as error:
        log.info("The history of %s was cut short: %r", asked.radio, error)
        # Abort, or the client would take the part that it has for the whole track.
        if request.transport:
            request.transport.abort()
    return response


async def _chunks(positions: AsyncIterator[Position], writer: Writer) -> AsyncIterator[bytes]:
    chunk = bytearray()
    async for position in positions:
        chunk += writer.add(feature(position))
        if len(chunk) >= _CHUNK_BYTES:
            yield bytes(chunk)
            chunk.clear()
    yield bytes(chunk) + writer.end()
