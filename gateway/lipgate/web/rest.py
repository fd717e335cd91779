"""A route for each operation of the control service."""

from base64 import b64encode
from functools import partial
from typing import Any, get_args, get_origin

from aiohttp import web

from lipgate.core.api import OPERATIONS, Api, Client, Operation
from lipgate.formats import read_request, to_json
from lipgate.model import RequestError
from lipgate.plugin import paced

from .events import serve_event_csv
from .fleet import serve_fleet_file
from .guard import caller
from .negotiation import (
    FLEET_FILES,
    FORMATS_OF_VERB,
    positions_response,
    read_positions,
    wanted_format,
)
from .responses import json_response, list_response, media_type_of

_MOST_AT_ONCE = 1000
_WITH_QUERY = ("GET", "DELETE")


def routes(api: Api) -> list[web.RouteDef]:
    return [
        web.route(operation.method, operation.path, partial(_perform, api, operation))
        for operation in OPERATIONS.values()
    ]


def _read_query(operation: Operation, request: web.Request) -> dict[str, str]:
    """A parameter that takes a list may also be repeated."""
    query = dict(request.query.items())
    for name, field in operation.request.model_fields.items():
        if name in query and list in map(
            get_origin, (field.annotation, *get_args(field.annotation))
        ):
            query[name] = ",".join(request.query.getall(name))
    if operation.verb in FORMATS_OF_VERB:
        query.pop("f", None)
    return query


async def _read_zone_file(
    limit: int, request: web.Request, query: dict[str, str]
) -> dict[str, Any]:
    if unknown := query.keys() - {"radios", "dwell_s"}:
        detail = f"{min(unknown)[:40]}: only radios and dwell_s go in the query"
        raise RequestError(400, "invalid_request", detail)
    if (request.content_length or 0) > limit:
        raise RequestError(413, "too_large", f"The file may have {limit} bytes.")
    data = await request.clone(client_max_size=limit).read()
    fields: dict[str, Any] = {**query, "file": b64encode(data).decode()}
    return fields | {"radios": query["radios"].split(",")} if "radios" in query else fields


async def _read_fields(
    api: Api, operation: Operation, client: Client, request: web.Request, query: dict[str, str]
) -> dict[str, Any]:
    if operation.verb == "import_zones":
        # Only a client that may import is worth the memory for a large file.
        limits, is_allowed = api.config.limits, client.may(operation.rights)
        limit = limits.zone_file_bytes if is_allowed else limits.body_bytes
        return await _read_zone_file(limit, request, query)
    if operation.verb == "positions":
        return read_positions(await request.read(), query)
    # A note may be long and private, and a URL ends up in logs.
    if operation.verb == "clear_emergency":
        return query | read_request(await request.read())
    if operation.method in _WITH_QUERY:
        return dict(query)
    if query:
        detail = f"Put {', '.join(query)} in a JSON body, not in the query."
        raise RequestError(400, "invalid_request", detail)
    return read_request(await request.read())


async def _json_answer(answer: Any, status: int) -> web.Response:
    """A long list is serialised in slices, so that it does not hold up reports."""
    key = "radios" if "radios" in answer else "features"
    if len(answer.get(key, ())) <= _MOST_AT_ONCE:
        return json_response(answer, status)
    items = [to_json(each) async for each in paced(answer[key])]
    return list_response(answer, key, items, media_type_of(answer), status)


async def _perform(api: Api, operation: Operation, request: web.Request) -> web.StreamResponse:
    is_fleet = operation.verb == "radios"
    # The programs that fetch these files by their URL cannot send a header.
    token_in_query = is_fleet and request.query.get("f") in FLEET_FILES
    client = caller(api.access, request, token_in_query=token_in_query)
    forms, query = FORMATS_OF_VERB.get(operation.verb), _read_query(operation, request)
    form = wanted_format(request, forms) if forms else "json"
    if is_fleet and form in FLEET_FILES:
        return await serve_fleet_file(api, client, form, query, request)
    if form == "csv":
        return await serve_event_csv(api, client, query, request)
    from_query = operation.method in _WITH_QUERY or operation.verb == "import_zones"
    fields = await _read_fields(api, operation, client, request, query)
    for name, value in request.match_info.items():
        if str(fields.setdefault(name, value)) != value:
            raise RequestError(400, "invalid_request", f"{name} differs from the one in the path.")
    request_id = request.headers.get("Idempotency-Key")
    answer = await api.control.perform(
        client, operation.verb, fields, request_id and ascii(request_id), from_query=from_query
    )
    if form in ("gml", "mlp") or (form == "geojson" and "radios" in answer):
        return await positions_response(answer, form, client, request.query)
    response = await _json_answer(answer, operation.status)
    if operation.status == 201:
        response.headers["Location"] = f"{operation.path}/{answer['id']}"
    return response
