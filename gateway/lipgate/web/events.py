"""`/v1/events` as CSV, which is streamed whole and not in pages."""

from collections.abc import AsyncIterator, Mapping
from contextlib import aclosing

from aiohttp import web

from lipgate.core.api import Api, Client
from lipgate.formats.event_table import EVENT_CSV_HEAD, event_csv_line
from lipgate.formats.writers import WRITERS
from lipgate.model.searches import ListEvents

from .downloads import download


async def serve_event_csv(
    api: Api, client: Client, query: Mapping[str, str], request: web.Request
) -> web.StreamResponse:
    api.access.spend(client)
    asked = api.searches.parse(client, ListEvents, query)
    most = asked.limit if "limit" in asked.model_fields_set else None

    async def lines() -> AsyncIterator[bytes]:
        yield EVENT_CSV_HEAD
        count = 0
        async with aclosing(api.events.search(client, asked)) as found:
            async for _, event in found:
                yield event_csv_line(event)
                if (count := count + 1) == most:
                    return

    return await download(request, lines(), WRITERS["csv"]().media_type, "events.csv")
