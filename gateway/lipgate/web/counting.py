"""Counting the requests that never reach the control service, which counts its own."""

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from lipgate.core.api import OPERATIONS, Api
from lipgate.model import RequestError

from . import history

_OPERATIONS = {(each.method, each.path): each.verb for each in OPERATIONS.values()}
_READS = {history.PATH: "history", "/v1/stream": "stream"}
_SERVICES = {"ogc": "ogc", "arcgis": "arcgis"}


def counting(api: Api) -> Middleware:
    @web.middleware
    async def count(request: web.Request, handler: Handler) -> web.StreamResponse:
        # Use the route's pattern, because a caller can make up any number of paths.
        resource = request.match_info.route.resource
        path = resource.canonical if resource else ""
        read = _READS.get(path) or _SERVICES.get(path.strip("/").partition("/")[0])
        # A stream normally ends with its client disconnecting.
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
                api.monitor.outcomes["http", verb, outcome] += 1

    return count
