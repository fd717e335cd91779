"""`/v1/stream`: the journal as server-sent events."""

import asyncio
from contextlib import suppress

from aiohttp import web

from lipgate.core.control.streams import Messages
from lipgate.core.gateway import Gateway
from lipgate.formats import to_json
from lipgate.model import RequestError, Update
from lipgate.store import StoreError

from .guard import caller

_BATCH = 200
_HEARTBEAT_S = 15
_SLOW_READER_S = 30


def _render(update: Update, messages: Messages) -> bytes:
    documents = messages(update)
    blocks = [b"event: %b\ndata: %b\n" % (name.encode(), to_json(doc)) for name, doc in documents]
    # Only an entry's last message has its id, so that resuming never skips the rest of an entry.
    return b"\n".join(blocks) + b"id: %d\n\n" % update.seq if blocks else b""


class Streams:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._open: set[asyncio.Task[object] | None] = set()
        # A change of groups changes scopes, and a client that reconnects can read the fleet anew.
        gateway.parts.directory.listeners.append(self._end_all)

    async def serve(self, request: web.Request) -> web.StreamResponse:
        parts = self._gateway.parts
        client = caller(parts.access, request, token_in_query=True)
        fields: dict[str, object] = {k: v for k, v in request.query.items() if k != "token"}
        for name in fields.keys() & {"radio", "group", "event"}:
            fields[name] = ",".join(request.query.getall(name)).split(",")
        if last_id := request.headers.get("Last-Event-ID"):
            fields["after"] = last_id
        follow, messages = parts.following.begin(client, fields)
        if len(self._open) >= self._gateway.config.limits.streams:
            detail = "limits.streams clients are connected already."
            raise RequestError(429, "too_many_streams", detail, retry_after_s=10.0)
        response = web.StreamResponse(
            headers={
                "Content-Type": "text/event-stream",
                "Cache-Control": "no-store",
                "X-Accel-Buffering": "no",
            }
        )
        self._open.add(asyncio.current_task())
        try:
            # A reader that is dropped resumes, and so finds the store once it is back.
            with suppress(ConnectionError, TimeoutError, StoreError):
                await self._follow(request, response, follow.after, messages)
        finally:
            self._open.discard(asyncio.current_task())
            if request.transport:
                request.transport.abort()
        return response

    async def _follow(
        self,
        request: web.Request,
        response: web.StreamResponse,
        after: int | None,
        messages: Messages,
    ) -> None:
        journal = self._gateway.parts.journal
        seq = journal.last_seq if after is None else min(after, journal.last_seq)
        await response.prepare(request)
        data = b"id: %d\n\n" % seq
        while True:
            async with asyncio.timeout(_SLOW_READER_S):
                await response.write(data)
            try:
                async with asyncio.timeout(_HEARTBEAT_S):
                    data = b""
                    while not data:
                        await journal.wait_beyond(seq)
                        updates, seq = await journal.read(seq, _BATCH)
                        data = b"".join(_render(update, messages) for update in updates)
            except TimeoutError:
                data = b": still here\n\n"

    async def close(self, _: web.Application) -> None:
        self._end_all()

    def _end_all(self) -> None:
        for task in filter(None, self._open):
            task.cancel()
