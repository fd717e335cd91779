"""A route for each operation of the control service."""

from functools import partial
from typing import Any

from aiohttp import web

from lipgate.core.api import OPERATIONS, Api, Operation
from lipgate.formats import read_request, to_json
from lipgate.model import RequestError
from lipgate.plugin import paced

from .guard import caller
from .negotiation import (
    FORMATS,
    VERBS_WITH_POSITIONS,
    positions_response,
    read_positions,
    wanted_format,
)
from .responses import json_response, list_response

_MOST_RADIOS_AT_ONCE = 1000


def routes(api: Api) -> list[web.RouteDef]:
    return [
        web.route(operation.method, operation.path, partial(_perform, api, operation))
        for operation in OPERATIONS.values()
    ]


async def _read_body(
    operation: Operation, request: web.Request, query: dict[str, str]
) -> dict[str, Any]:
    if operation.verb == "positions":
        return read_positions(await request.read(), query)
    if query:
        detail = f"Put {', '.join(query)} in a JSON body, not in the query."
        raise RequestError(400, "invalid_request", detail)
    return read_request(await request.read())


async def _json_answer(answer: Any, status: int) -> web.Response:
    """A long list of radios is serialised in slices, so that it does not hold up reports."""
    if len(answer.get("radios", ())) <= _MOST_RADIOS_AT_ONCE:
        return json_response(answer, status)
    radios = [to_json(each) async for each in paced(answer["radios"])]
    return list_response(answer, "radios", radios, "application/json", status)


async def _perform(api: Api, operation: Operation, request: web.Request) -> web.Response:
    client = caller(api.access, request)
    has_positions = operation.verb in VERBS_WITH_POSITIONS
    form = wanted_format(request, FORMATS) if has_positions else "json"
    query = {k: v for k, v in request.query.items() if k != "f" or not has_positions}
    from_query = operation.method in ("GET", "DELETE")
    fields = query if from_query else await _read_body(operation, request, query)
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
