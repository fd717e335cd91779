"""The HTTP server and its routes."""

import logging
import ssl
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from functools import cache, partial

from aiohttp import web
from aiohttp.http import HttpProcessingError

from lipgate.core.gateway import Gateway
from lipgate.core.settings import Listener
from lipgate.model import RequestError
from lipgate.plugin import HostPort, PluginError

from . import history, rest
from .connections import Connections, patience
from .console import routes as console
from .counting import counting
from .guard import caller
from .metrics import Metrics
from .mlp.endpoint import serve_mlp, serve_other_nodes
from .ogc import routes as ogc
from .openapi import openapi
from .origins import guard_origins
from .responses import json_response, problems
from .stream import Streams

log = logging.getLogger(__name__)


def application(gateway: Gateway, listeners: Sequence[Connections]) -> web.Application:
    description, access = cache(openapi), gateway.parts.access

    async def healthz(_: web.Request) -> web.Response:
        return json_response({"alive": True})

    async def readyz(request: web.Request) -> web.Response:
        readiness = gateway.readiness()
        try:
            caller(access, request)
        except RequestError:
            readiness = {"ready": readiness["ready"]}
        return json_response(readiness, 200 if readiness["ready"] else 503)

    async def describe(_: web.Request) -> web.Response:
        return json_response(description())

    app = web.Application(
        middlewares=[patience, problems, counting(gateway.parts.gate.outcomes)],
        client_max_size=gateway.config.limits.body_bytes,
    )
    guard_origins(app, access, gateway.config.http.allow_origins)
    streams, metrics = Streams(gateway), Metrics(gateway, listeners)
    app.on_shutdown.append(streams.close)
    app.on_shutdown.append(lambda _: gateway.parts.repeats.stop())
    app.add_routes(
        [
            *rest.routes(gateway.parts),
            *console.routes(gateway.parts),
            *ogc.routes(gateway.parts),
            web.get(history.PATH, partial(history.serve_history, gateway.parts), allow_head=False),
            web.get("/v1/stream", metrics.counting_streams(streams.serve), allow_head=False),
            web.post("/mlp", partial(serve_mlp, gateway.parts)),
            web.get("/healthz", healthz),
            web.get("/readyz", readyz),
            web.get("/metrics", metrics.serve),
            web.get("/openapi.json", describe),
        ]
    )
    return app


def mlp_application(gateway: Gateway) -> web.Application:
    app = web.Application(middlewares=[patience, problems])
    guard_origins(app, gateway.parts.access)
    app.on_shutdown.append(lambda _: gateway.parts.repeats.stop())
    app.router.add_post("/{path:.*}", partial(serve_mlp, gateway.parts))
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
async def serving(gateway: Gateway) -> AsyncIterator[None]:
    logging.getLogger("aiohttp.server").addFilter(_without_request)
    http, mlp = gateway.config.http, gateway.config.mlp
    serve_other_nodes(gateway.parts)
    to_http, to_mlp = Connections(gateway.config.limits), Connections(gateway.config.limits)
    async with AsyncExitStack() as stack:
        if mlp.listen:
            await stack.enter_async_context(
                _listening("mlp", mlp_application(gateway), mlp.listen, mlp, to_mlp)
            )
        app = application(gateway, [to_http, to_mlp])
        await stack.enter_async_context(_listening("http", app, http.listen, http, to_http))
        yield
