"""Who is calling, and whether a browser was tricked into it."""

from base64 import b64decode
from urllib.parse import urlsplit

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler, Middleware

from lipgate.core.access import Access, Client
from lipgate.model import RequestError
from lipgate.plugin import HostPort


def caller(access: Access, request: web.Request) -> Client:
    """By a bearer token, or by Basic authentication with the token as the password."""
    header = request.headers.get(hdrs.AUTHORIZATION, "")
    scheme, _, token = header.partition(" ")
    if scheme.lower() == "basic":
        try:
            token = b64decode(token.strip(), validate=True).decode().partition(":")[2]
        except ValueError:
            token = ""
    elif scheme.lower() != "bearer":
        token = ""
    return access.by_token(token.strip(), "http")


def _is_loopback(host_header: str) -> bool:
    try:
        return HostPort(urlsplit(f"//{host_header}").hostname or "", 0).is_loopback
    except ValueError:
        return False


def _is_foreign(request: web.Request) -> bool:
    # Browsers set these themselves, and no page can forge them. Other clients send neither.
    if site := request.headers.get("Sec-Fetch-Site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get(hdrs.ORIGIN)
    return origin is not None and origin.partition("://")[2] != request.host


def same_origin(access: Access) -> Middleware:
    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        # A page can give its own name our address, and so pass for the same origin.
        if access.is_open and not _is_loopback(request.headers.get(hdrs.HOST, "localhost")):
            detail = "With no clients configured, the gateway answers only to a loopback name."
            raise RequestError(403, "foreign_origin", detail)
        if _is_foreign(request):
            raise RequestError(403, "foreign_origin", "A page of another origin may not call this.")
        return await handler(request)

    return check
