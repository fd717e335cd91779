"""The HTTP server and its routes."""

import logging
import ssl
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from functools import cache, partial

from aiohttp import web
from aiohttp.http import HttpProcessingError

from lipgate.core.api import Api
from lipgate.core.settings import Listener
from lipgate.model import RequestError
from lipgate.plugin import HostPort, PluginError

from . import history, live_layers, rest
from .arcgis import routes as arcgis
from .connections import Connections, idle_timeout
from .console import routes as console
from .counting import counting
from .guard import caller
from .metrics import serve_metrics
from .mlp import serve_mlp
from .ogc import routes as ogc
from .openapi import openapi
from .origins import guard_origins
from .responses import json_response, problems
from .stream import serve_stream

log = logging.getLogger(__name__)


def application(api: Api, listeners: Sequence[Connections]) -> web.Application:
    description, access = cache(openapi), api.access

    async def healthz(_: web.Request) -> web.Response:
        return json_response({"alive": True})

    async def readyz(request: web.Request) -> web.Response:
        try:
            readiness = api.monitor.readiness(caller(access, request))
        except RequestError:
            readiness = {"ready": api.monitor.readiness()["ready"]}
        return json_response(readiness, 200 if readiness["ready"] else 503)

    async def shut_down(_: web.Application) -> None:
        api.streams.close_all()
        await api.stop_requests()

    async def describe(_: web.Request) -> web.Response:
        return json_response(description())

    app = web.Application(
        middlewares=[idle_timeout, problems, counting(api)],
        client_max_size=api.config.limits.body_bytes,
    )
    guard_origins(app, access, api.config.http.allow_origins)
    app.on_shutdown.append(shut_down)
    app.add_routes(
        [
            *rest.routes(api),
            *console.routes(api),
            *live_layers.routes(api),
            *ogc.routes(api),
            *arcgis.routes(api),
            web.get(history.PATH, partial(history.serve_history, api), allow_head=False),
            web.get("/v1/stream", partial(serve_stream, api), allow_head=False),
            web.post("/mlp", partial(serve_mlp, api)),
            web.get("/healthz", healthz),
            web.get("/readyz", readyz),
            web.get("/metrics", partial(serve_metrics, api, listeners)),
            web.get("/openapi.json", describe),
        ]
    )
    return app


def mlp_application(api: Api) -> web.Application:
    app = web.Application(middlewares=[idle_timeout, problems])
    guard_origins(app, api.access)
    app.on_shutdown.append(lambda _: api.stop_requests())
    app.router.add_post("/{path:.*}", partial(serve_mlp, api))
    return app


def tls_context(name: str, settings: Listener) -> ssl.SSLContext | None:
    if settings.cert_file is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        files = " with ".join(map(str, filter(None, (settings.cert_file, settings.key_file))))
        raise PluginError(f"{name}: cannot load {files}: {error.strerror}") from None
    return context


def _without_request(record: logging.LogRecord) -> bool:
    """aiohttp's complaint about a malformed request quotes it, token and all."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | web.RequestPayloadError)


@asynccontextmanager
async def _listening(
    name: str, app: web.Application, listen: HostPort, settings: Listener, connections: Connections
) -> AsyncIterator[None]:
    tls = tls_context(name, settings)
    if not tls and not listen.is_loopback:
        log.warning("%s has no TLS, so tokens and positions can be read on the way", listen)
    runner = web.AppRunner(app, access_log=None, handler_cancellation=True, shutdown_timeout=1)
    await runner.setup()
    assert runner.server
    async with AsyncExitStack() as stack:
        stack.push_async_callback(runner.cleanup)
        try:
            await stack.enter_async_context(connections.accepting(listen, tls, runner.server))
        except OSError as error:
            raise PluginError(f"{name}: {PluginError.cannot_listen(listen, error)}") from None
        yield


@asynccontextmanager
async def serving(api: Api) -> AsyncIterator[None]:
    logging.getLogger("aiohttp.server").addFilter(_without_request)
    http, mlp = api.config.http, api.config.mlp
    to_http, to_mlp = Connections(api.config.limits), Connections(api.config.limits)
    async with AsyncExitStack() as stack:
        if mlp.listen:
            await stack.enter_async_context(
                _listening("mlp", mlp_application(api), mlp.listen, mlp, to_mlp)
            )
        app = application(api, [to_http, to_mlp])
        await stack.enter_async_context(_listening("http", app, http.listen, http, to_http))
        yield
