"""`/metrics`, in Prometheus's text format."""

from collections.abc import Sequence

from aiohttp import hdrs, web
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest

from lipgate.core.api import Api, Scrape

from .connections import Connections
from .guard import caller

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"


async def serve_metrics(
    api: Api, listeners: Sequence[Connections], request: web.Request
) -> web.Response:
    caller(api.access, request)
    opened, refused = max(each.open for each in listeners), sum(each.refused for each in listeners)
    scrape = Scrape(api.monitor, len(api.streams.readers), opened, refused)
    await scrape.prepare()
    # The library's global registry would also show whatever a plugin's imports put there.
    registry = CollectorRegistry()
    registry.register(scrape)
    ProcessCollector(registry=registry)
    return web.Response(body=generate_latest(registry), headers={hdrs.CONTENT_TYPE: MEDIA_TYPE})
