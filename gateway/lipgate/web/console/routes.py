"""The console's files, which need no token, and its session, tiles and overlays, which do."""

import asyncio
from functools import partial
from pathlib import Path
from typing import Any

from aiohttp import web
from xstatic.pkg import leaflet

from lipgate.core.api import Api, ConsoleSettings, OverlaySettings, Right
from lipgate.model import RequestError
from lipgate.plugin import PluginError
from lipgate.web.guard import caller
from lipgate.web.responses import json_response

from .mbtiles import MbTiles
from .overlays import read_overlay

_STATIC = Path(__file__).with_name("static")
_LEAFLET = Path(leaflet.BASE_DIR)
_OPENSTREETMAP = "https://tile.openstreetmap.org"
_MEDIA_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".svg": "image/svg+xml",
}


def routes(api: Api) -> list[web.RouteDef]:
    settings = api.config.console
    mbtiles = MbTiles(settings.mbtiles) if settings.mbtiles else None
    files = {
        f"/console/{path.relative_to(_STATIC).as_posix()}": path
        for path in _STATIC.rglob("*")
        if path.suffix in _MEDIA_TYPES
    }
    files["/"] = files.pop("/console/index.html")
    files["/console/leaflet.js"] = _LEAFLET / "leaflet-src.esm.js"
    files["/console/leaflet.css"] = _LEAFLET / "leaflet.css"
    policy = _policy(settings)
    found = [web.get(url, partial(_file, path, policy)) for url, path in files.items()]
    found.append(web.get("/console/session", partial(_session, api, _tiles(settings, mbtiles))))
    if mbtiles:
        url = "/console/tiles/{z:[12]?[0-9]}/{x:[0-9]{1,9}}/{y:[0-9]{1,9}}"
        found.append(web.get(url, partial(_tile, api, mbtiles)))
    for index, overlay in enumerate(settings.overlays):
        read_overlay(overlay)  # A bad file stops the start.
        found.append(web.get(f"/console/overlays/{index}", partial(_overlay, api, overlay)))
    return found


def _policy(settings: ConsoleSettings) -> str:
    # Leaflet cancels a tile by giving it an empty data: image.
    images = " ".join(("'self'", "data:", _OPENSTREETMAP, *settings.image_origins))
    return (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        f"img-src {images}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )


def _tiles(settings: ConsoleSettings, mbtiles: MbTiles | None) -> dict[str, Any] | None:
    if mbtiles:
        return {
            "url": None,
            "attribution": settings.attribution or mbtiles.attribution,
            "min_zoom": mbtiles.min_zoom,
            "max_zoom": mbtiles.max_zoom,
        }
    if settings.tile_url:
        return {
            "url": settings.tile_url,
            "attribution": settings.attribution or "",
            "min_zoom": 0,
            "max_zoom": settings.max_zoom,
        }
    return None


def _overlays(settings: ConsoleSettings) -> list[dict[str, Any]]:
    # The address is relative, so that it works under a reverse proxy's path prefix.
    return [
        {"url": f"console/overlays/{index}", **overlay.model_dump(exclude={"file"})}
        for index, overlay in enumerate(settings.overlays)
    ]


async def _file(path: Path, policy: str, _: web.Request) -> web.StreamResponse:
    headers = {
        "Content-Type": _MEDIA_TYPES[path.suffix],
        "Content-Security-Policy": policy,
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "strict-origin",
        # After an upgrade, old modules must not mix with new ones.
        "Cache-Control": "no-cache",
    }
    return web.FileResponse(path, headers=headers)


async def _session(api: Api, tiles: dict[str, Any] | None, request: web.Request) -> web.Response:
    client = caller(api.access, request)
    response = json_response(
        {
            "node": api.config.gateway.node,
            "client": None if api.access.is_open else client.id,
            "rights": [right for right in Right if client.may((frozenset({right}),))],
            "sees_all": client.sees_all,
            "budgets": {link.name: link.requests_per_second for _, link in api.config.links},
            "tiles": tiles,
            "overlays": _overlays(api.config.console),
            "wms": [layer.model_dump() for layer in api.config.console.wms],
            "statuses": api.statuses(),
            "texts": api.config.air.texts,
            "retention_days": api.config.retention.max_age_days,
        }
    )
    response.headers["Cache-Control"] = "no-store"
    return response


async def _tile(api: Api, mbtiles: MbTiles, request: web.Request) -> web.Response:
    caller(api.access, request)
    tile = await asyncio.to_thread(mbtiles.tile, *(int(request.match_info[k]) for k in "zxy"))
    if tile is None:
        return web.Response(status=204)
    headers = {"Cache-Control": "private, max-age=3600", "X-Content-Type-Options": "nosniff"}
    return web.Response(body=tile[0], content_type=tile[1], headers=headers)


async def _overlay(api: Api, overlay: OverlaySettings, request: web.Request) -> web.Response:
    api.access.check(caller(api.access, request), (frozenset({Right.READ}),), [])
    try:
        body = await asyncio.to_thread(read_overlay, overlay)
    except PluginError as error:
        raise RequestError(500, "bad_overlay", str(error)) from None
    headers = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
    return web.Response(body=body, content_type="application/geo+json", headers=headers)
