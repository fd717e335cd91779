"""Who is calling."""

from base64 import b64decode

from aiohttp import hdrs, web

from lipgate.core.api import Access, Client


def caller(access: Access, request: web.Request, *, token_in_query: bool = False) -> Client:
    """Identify the caller by a bearer token, or by Basic with the token as the password."""
    header = request.headers.get(hdrs.AUTHORIZATION, "")
    scheme, _, token = header.partition(" ")
    if scheme.lower() == "basic":
        try:
            token = b64decode(token.strip(), validate=True).decode().partition(":")[2]
        except ValueError:
            token = ""
    elif scheme.lower() != "bearer":
        token = request.query.get("token", "") if token_in_query else ""
    return access.by_token(token.strip(), "http")
