"""A route for each operation of the control service."""

from functools import partial
from typing import Any

from aiohttp import web

from lipgate.core.control.operations import Operation
from lipgate.core.control.service import OPERATIONS
from lipgate.core.parts import Parts
from lipgate.formats import read_request
from lipgate.model import RequestError

from .guard import caller
from .responses import json_response


def routes(parts: Parts) -> list[web.RouteDef]:
    return [
        web.route(operation.method, operation.path, partial(_perform, parts, operation))
        for operation in OPERATIONS.values()
    ]


async def _perform(parts: Parts, operation: Operation, request: web.Request) -> web.Response:
    client = caller(parts.access, request)
    from_query = operation.method in ("GET", "DELETE")
    fields: dict[str, Any]
    if from_query:
        fields = dict(request.query)
    elif request.query:
        detail = f"Put {', '.join(request.query)} in a JSON body, not in the query."
        raise RequestError(400, "invalid_request", detail)
    else:
        fields = read_request(await request.read())
    for name, value in request.match_info.items():
        if str(fields.setdefault(name, value)) != value:
            raise RequestError(400, "invalid_request", f"{name} differs from the one in the path.")
    request_id = request.headers.get("Idempotency-Key")
    answer = await parts.control.perform(
        client, operation.verb, fields, request_id and ascii(request_id), from_query=from_query
    )
    response = json_response(answer, operation.status)
    if operation.status == 201:
        response.headers["Location"] = f"{operation.path}/{answer['id']}"
    return response
