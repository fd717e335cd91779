"""`/metrics`, in Prometheus's text format."""

from collections.abc import Sequence

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest

from lipgate.core.gateway import Gateway
from lipgate.core.metrics import Scrape, WebUse

from .connections import Connections
from .guard import caller

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class Metrics:
    def __init__(self, gateway: Gateway, listeners: Sequence[Connections]) -> None:
        self._listeners = listeners
        self._gateway = gateway
        self._process = ProcessCollector(registry=None)
        self._streams = 0

    def counting_streams(self, handler: Handler) -> Handler:
        async def counted(request: web.Request) -> web.StreamResponse:
            self._streams += 1
            try:
                return await handler(request)
            finally:
                self._streams -= 1

        return counted

    async def serve(self, request: web.Request) -> web.Response:
        caller(self._gateway.parts.access, request)
        # The library's global registry would also show whatever a plugin's imports put there.
        registry = CollectorRegistry()
        use = WebUse(
            self._streams,
            max(each.open for each in self._listeners),
            sum(each.refused for each in self._listeners),
        )
        registry.register(await Scrape.take(self._gateway, use))
        registry.register(self._process)
        return web.Response(body=generate_latest(registry), headers={hdrs.CONTENT_TYPE: MEDIA_TYPE})
