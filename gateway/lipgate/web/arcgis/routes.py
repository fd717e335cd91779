"""The resources under `/arcgis`, each of which takes a GET or a form in a POST."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any
from urllib.parse import parse_qsl

from aiohttp import web

from lipgate.core.api import Api, Client, now
from lipgate.model import RequestError
from lipgate.model.areas import Bounds
from lipgate.web.downloads import download
from lipgate.web.extents import fleet_extent
from lipgate.web.guard import reader
from lipgate.web.responses import json_response

from . import documents
from .answers import answer
from .parameters import LayerQuery, Parameters

_PREFIX = "/arcgis/rest"
_SERVICE = "/services/lipgate/FeatureServer"
_FORM, _MOST_FORM_BYTES = "application/x-www-form-urlencoded", 500_000

Resource = Callable[[Api, web.Request, Client, Parameters], Awaitable[web.StreamResponse]]


def _fixed(document: dict[str, Any]) -> Resource:
    async def serve(*_: object) -> web.Response:
        return json_response(document)

    return serve


def _with_extent(describe: Callable[[Bounds], dict[str, Any]]) -> Resource:
    async def serve(api: Api, _: web.Request, client: Client, __: Parameters) -> web.Response:
        return json_response(describe(await fleet_extent(api, client)))

    return serve


async def _query(
    api: Api, request: web.Request, client: Client, given: Parameters
) -> web.StreamResponse:
    query = await asyncio.to_thread(LayerQuery.of, given, now())
    return await download(request, answer(api, client, query), "application/json", None)


_RESOURCES: dict[str, Resource] = {
    "/info": _fixed(documents.INFO),
    "/services": _fixed(documents.SERVICES),
    _SERVICE: _with_extent(documents.service),
    f"{_SERVICE}/layers": _with_extent(documents.layers),
    f"{_SERVICE}/0": _with_extent(documents.layer),
    f"{_SERVICE}/0/query": _query,
}


def _check_format(name: str) -> None:
    if name.lower() not in ("json", "pjson"):
        raise ValueError(f"{name[:40]} is not supported; use json")


async def _parameters(request: web.Request) -> Parameters:
    body = await request.read()
    if len(body) > _MOST_FORM_BYTES:
        raise RequestError(413, "too_large", f"A form may have {_MOST_FORM_BYTES:,} bytes.")
    if body and (request.content_type != _FORM or body.lstrip().startswith(b"{")):
        raise RequestError(400, "bad_request", f"Send the parameters as {_FORM}.")
    try:
        form = dict(parse_qsl(body.decode(), max_num_fields=200))
    except ValueError as error:
        raise RequestError(400, "bad_request", f"Unreadable form: {error}") from None
    return Parameters({**request.query, **form})


async def _serve(api: Api, resource: Resource, request: web.Request) -> web.StreamResponse:
    given = await _parameters(request)
    client = reader(api, request, given.read("token", str))
    given.read("f", _check_format)
    return await resource(api, request, client, given)


def routes(api: Api) -> list[web.RouteDef]:
    return [
        route(f"{_PREFIX}{path}{end}", partial(_serve, api, resource))
        for path, resource in _RESOURCES.items()
        for end in ("", "/")
        for route in (partial(web.get, allow_head=False), web.post)
    ]
