"""Counting the requests that never reach the control service, which counts its own."""

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from lipgate.core.control.outcomes import Outcomes
from lipgate.core.control.service import OPERATIONS
from lipgate.model import RequestError

from . import history

_OPERATIONS = {(each.method, each.path): each.verb for each in OPERATIONS.values()}
_READS = {history.PATH: "history", "/v1/stream": "stream"}


def counting(outcomes: Outcomes) -> Middleware:
    @web.middleware
    async def count(request: web.Request, handler: Handler) -> web.StreamResponse:
        # The route's pattern, since a caller can make up paths without end.
        resource = request.match_info.route.resource
        path = resource.canonical if resource else ""
        read = "ogc" if path.startswith("/ogc") else _READS.get(path)
        # Leaving is how a stream ends.
        outcome = "ok" if read == "stream" else "abandoned"
        try:
            response = await handler(request)
            outcome = "unauthenticated" if response.status == 401 else "ok"
            return response
        except Exception as error:
            outcome = error.code if isinstance(error, RequestError) else "internal"
            raise
        finally:
            if read or outcome == "unauthenticated":
                verb = read or _OPERATIONS.get((request.method, path), "unknown")
                outcomes.counts["http", verb, outcome] += 1

    return count
