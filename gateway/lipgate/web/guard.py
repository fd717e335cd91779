"""Who is calling."""

from base64 import b64decode

from aiohttp import hdrs, web

from lipgate.core.api import Access, Api, Client


def caller(access: Access, request: web.Request, *, token_in_query: bool = False) -> Client:
    return access.by_token(token_of(request, token_in_query=token_in_query), "http")


def reader(api: Api, request: web.Request, token: str | None = None) -> Client:
    """A GIS client, once its rate and its right to read are checked."""
    client = api.access.by_token(token or token_of(request, token_in_query=True), "http")
    api.access.spend(client)
    api.searches.check_may_read(client)
    return client


def token_of(request: web.Request, *, token_in_query: bool = False) -> str:
    """The bearer token, or the password of Basic authentication. It is empty if there is none."""
    header = request.headers.get(hdrs.AUTHORIZATION, "")
    scheme, _, token = header.partition(" ")
    if scheme.lower() == "basic":
        try:
            token = b64decode(token.strip(), validate=True).decode().partition(":")[2]
        except ValueError:
            token = ""
    elif scheme.lower() != "bearer":
        token = request.query.get("token", "") if token_in_query else ""
    return token.strip()
