"""A route for each operation of the control service."""

from functools import partial
from typing import Any

from aiohttp import web

from lipgate.core.control.operations import Operation
from lipgate.core.control.service import OPERATIONS, Control
from lipgate.formats import read_request
from lipgate.model import RequestError

from .responses import json_response


def routes(control: Control) -> list[web.RouteDef]:
    return [
        web.route(operation.method, operation.path, partial(_perform, control, operation))
        for operation in OPERATIONS.values()
    ]


async def _perform(control: Control, operation: Operation, request: web.Request) -> web.Response:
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
    client = request.remote or "http"
    answer = await control.perform(client, operation.verb, fields, from_query=from_query)
    return json_response(answer, operation.status)
