"""Which web pages may call the gateway from a browser."""

from collections.abc import Collection
from urllib.parse import urlsplit

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from lipgate.core.api import Access
from lipgate.model import RequestError
from lipgate.plugin import HostPort

_PREFLIGHT = {
    hdrs.ACCESS_CONTROL_ALLOW_METHODS: "GET, POST, PUT, DELETE",
    hdrs.ACCESS_CONTROL_ALLOW_HEADERS: (
        "Authorization, Content-Type, Idempotency-Key, Last-Event-ID"
    ),
    hdrs.ACCESS_CONTROL_MAX_AGE: "600",
}


def _is_loopback(host_header: str) -> bool:
    try:
        return HostPort(urlsplit(f"//{host_header}").hostname or "", 0).is_loopback
    except ValueError:
        return False


def _is_foreign(request: web.Request) -> bool:
    # A link from another site is safe: only the user sees the page, and it changes nothing.
    is_page = request.path == "/" or request.path.startswith("/ogc")
    if is_page and request.method == "GET" and request.headers.get("Sec-Fetch-Dest") == "document":
        return False
    # Browsers set these themselves, and no page can forge them. Other clients send neither.
    if site := request.headers.get("Sec-Fetch-Site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get(hdrs.ORIGIN)
    return origin is not None and origin.partition("://")[2] != request.host


def guard_origins(app: web.Application, access: Access, allowed: Collection[str] = ()) -> None:
    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        # With DNS rebinding, a foreign page could pass for the same origin.
        if access.is_open and not _is_loopback(request.headers.get(hdrs.HOST, "localhost")):
            detail = "With no clients configured, the gateway answers only to a loopback name."
            raise RequestError(403, "foreign_origin", detail)
        if request.headers.get(hdrs.ORIGIN) in allowed:
            if request.method == hdrs.METH_OPTIONS:
                return web.Response(status=204, headers=_PREFLIGHT)
        elif _is_foreign(request):
            detail = "A page of another origin may call this only if http.allow_origins names it."
            raise RequestError(403, "foreign_origin", detail)
        return await handler(request)

    async def share(request: web.Request, response: web.StreamResponse) -> None:
        if (origin := request.headers.get(hdrs.ORIGIN, "")) in allowed:
            response.headers[hdrs.ACCESS_CONTROL_ALLOW_ORIGIN] = origin
            response.headers[hdrs.ACCESS_CONTROL_EXPOSE_HEADERS] = "Link, Location, Retry-After"
            response.headers.add(hdrs.VARY, hdrs.ORIGIN)

    app.middlewares.append(check)
    app.on_response_prepare.append(share)
