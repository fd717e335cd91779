"""`/v1/stream`: the journal as server-sent events."""

import asyncio
from contextlib import suppress

from aiohttp import web

from lipgate.core.api import Api, Stream
from lipgate.formats import to_json
from lipgate.store import StoreError

from .guard import caller

_HEARTBEAT_S = 15
_SLOW_READER_S = 30
_HEADERS = {
    "Content-Type": "text/event-stream",
    "Cache-Control": "no-store",
    "X-Accel-Buffering": "no",
}


async def serve_stream(api: Api, request: web.Request) -> web.StreamResponse:
    client = caller(api.access, request, token_in_query=True)
    fields: dict[str, object] = {k: v for k, v in request.query.items() if k != "token"}
    for name in fields.keys() & {"radio", "group", "event"}:
        fields[name] = ",".join(request.query.getall(name)).split(",")
    if last_id := request.headers.get("Last-Event-ID"):
        fields["after"] = last_id
    response = web.StreamResponse(headers=_HEADERS)
    with api.streams.open(client, fields) as stream:
        try:
            # After any of these the client reconnects, and resumes where it was.
            with suppress(ConnectionError, TimeoutError, StoreError):
                await response.prepare(request)
                await _send(stream, response)
        finally:
            if request.transport:
                request.transport.abort()
    return response


async def _send(stream: Stream, response: web.StreamResponse) -> None:
    data = b"id: %d\n\n" % stream.seq
    while True:
        async with asyncio.timeout(_SLOW_READER_S):
            await response.write(data)
        try:
            async with asyncio.timeout(_HEARTBEAT_S):
                data = b"".join(_render(*entry) for entry in await stream.read())
        except TimeoutError:
            data = b": still here\n\n"


def _render(seq: int, documents: list[tuple[str, object]]) -> bytes:
    blocks = [b"event: %b\ndata: %b\n" % (name.encode(), to_json(doc)) for name, doc in documents]
    # Only an entry's last message has its id, so that resuming never skips the rest of an entry.
    return b"\n".join(blocks) + b"id: %d\n\n" % seq
