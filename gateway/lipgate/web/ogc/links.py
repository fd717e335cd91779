"""Links as the caller must write them, also from the far side of a reverse proxy."""

import re
from dataclasses import dataclass
from urllib.parse import urlencode

from aiohttp import web

_HOST = re.compile(r"[A-Za-z0-9._:\[\]-]+")
_PREFIX = re.compile(r"(/[A-Za-z0-9._~%-]+)*/?")

Link = dict[str, str]


def _as_seen_outside(request: web.Request) -> str:
    """A caller who forges these headers misleads only itself, since no answer is cached."""

    def forwarded(name: str) -> str:
        standard = request.forwarded[0].get(name, "") if request.forwarded else ""
        return standard or request.headers.get(f"X-Forwarded-{name}", "").partition(",")[0].strip()

    scheme = forwarded("proto") if forwarded("proto") in ("http", "https") else request.scheme
    host = next(filter(_HOST.fullmatch, (forwarded("host"), request.host)), "localhost")
    port = forwarded("port")
    if re.fullmatch(r"[0-9]{1,5}", port) and not re.search(r":[0-9]+$", host):
        host += "" if port == {"http": "80", "https": "443"}[scheme] else f":{port}"
    prefix = forwarded("prefix") if _PREFIX.fullmatch(forwarded("prefix")) else ""
    return f"{scheme}://{host}{prefix}"


@dataclass(frozen=True)
class Links:
    """If the caller's token came in the query, each link carries it too."""

    base: str
    token: str | None

    @classmethod
    def of(cls, request: web.Request, public_url: str | None) -> "Links":
        root = public_url or _as_seen_outside(request)
        return cls(f"{root.rstrip('/')}/ogc", request.query.get("token"))

    def to(self, path: str, rel: str, media_type: str, query: dict[str, str] | None = None) -> Link:
        query = (query or {}) | ({"token": self.token} if self.token else {})
        href = self.base + path + (f"?{urlencode(query)}" if query else "")
        return {"href": href, "rel": rel, "type": media_type}
