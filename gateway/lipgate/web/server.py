"""The HTTP server and its routes."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache

from aiohttp import web

from lipgate.core.gateway import Gateway
from lipgate.plugin import PluginError

from . import rest
from .openapi import openapi
from .responses import json_response, problems
from .stream import Streams


def application(gateway: Gateway) -> web.Application:
    description = cache(openapi)

    async def healthz(_: web.Request) -> web.Response:
        return json_response({"alive": True})

    async def readyz(_: web.Request) -> web.Response:
        readiness = gateway.readiness()
        return json_response(readiness, 200 if readiness["ready"] else 503)

    async def describe(_: web.Request) -> web.Response:
        return json_response(description())

    app = web.Application(middlewares=[problems], client_max_size=gateway.config.limits.body_bytes)
    streams = Streams(gateway)
    app.on_shutdown.append(streams.close)
    app.add_routes(
        [
            *rest.routes(gateway.control),
            web.get("/v1/stream", streams.serve, allow_head=False),
            web.get("/healthz", healthz),
            web.get("/readyz", readyz),
            web.get("/openapi.json", describe),
        ]
    )
    return app


@asynccontextmanager
async def serving(gateway: Gateway) -> AsyncIterator[None]:
    listen = gateway.config.http.listen
    runner = web.AppRunner(
        application(gateway), access_log=None, handler_cancellation=True, shutdown_timeout=1
    )
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, listen.host, listen.port).start()
        except OSError as error:
            raise PluginError(f"http: {PluginError.cannot_listen(listen, error)}") from None
        yield
    finally:
        await runner.cleanup()
