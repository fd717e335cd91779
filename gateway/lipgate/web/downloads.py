"""Streaming an answer that is too long to build in memory."""

import asyncio
import logging
from collections.abc import AsyncIterator

from aiohttp import hdrs, web

from lipgate.model import RequestError
from lipgate.store import StoreError

log = logging.getLogger(__name__)

_CHUNK_BYTES, _SLOW_READER_S = 65_536, 30


async def download(
    request: web.Request, pieces: AsyncIterator[bytes], media_type: str, file_name: str | None
) -> web.StreamResponse:
    """With a `file_name`, a browser saves the answer."""
    response = web.StreamResponse(headers={"Content-Type": media_type, "Vary": "Accept"})
    response.headers[hdrs.CACHE_CONTROL] = "no-store"
    if file_name:
        response.headers["Content-Disposition"] = f'attachment; filename="{file_name}"'
    # Read the first chunk before the headers go out, so an early failure gets an error status.
    chunk = await _next_chunk(pieces)
    await response.prepare(request)
    try:
        while chunk and request.method != hdrs.METH_HEAD:
            async with asyncio.timeout(_SLOW_READER_S):
                await response.write(chunk)
            chunk = await _next_chunk(pieces)
    except (ConnectionError, TimeoutError, RequestError, StoreError) as error:
        log.info("The answer to %s was cut short: %r", request.rel_url.raw_path, error)
        # Abort, or the client would take the part that it has for the whole answer.
        if request.transport:
            request.transport.abort()
    return response


async def _next_chunk(pieces: AsyncIterator[bytes]) -> bytes:
    chunk = bytearray()
    async for piece in pieces:
        chunk += piece
        if len(chunk) >= _CHUNK_BYTES:
            break
    return bytes(chunk)
