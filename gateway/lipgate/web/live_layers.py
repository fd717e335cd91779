"""Small files that put the live fleet on the map of QGIS or Google Earth.

Each file holds the gateway's address as the caller sees it, and the caller's own token.
"""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from urllib.parse import urlencode

from aiohttp import hdrs, web

from lipgate.core.api import Api, Client
from lipgate.formats import qgis, to_json
from lipgate.formats.fleet import network_link
from lipgate.formats.gml_schema import gml_schema
from lipgate.formats.writers import WRITERS
from lipgate.model import RequestError
from lipgate.model.searches import LARGEST_PAGE

from .guard import reader, token_of
from .ogc.catalogue import flat_schema
from .ogc.links import Links

QGIS_PATH, KML_PATH = "/ogc/live.qlr", "/ogc/live.kml"

_COLLECTION = "radios"
# GDAL takes all that comes before `/collections/` for the API's landing page.
_DESCRIPTION_PATH = f"/ogc/collections/{_COLLECTION}/live"
_SCHEMA_PATH = f"{_DESCRIPTION_PATH}.xsd"
_XML = "application/xml"


def _file(body: bytes, media_type: str, name: str) -> web.Response:
    headers = {hdrs.CONTENT_DISPOSITION: f'attachment; filename="{name}"'}
    return web.Response(body=body, content_type=media_type, headers=headers)


@dataclass
class _Resources:
    api: Api
    request: web.Request
    client: Client

    def _url(self, path: str, query: dict[str, str] | None = None) -> str:
        root = Links.of(self.request, self.api.config.http.public_url).base.removesuffix("/ogc")
        token = token_of(self.request, token_in_query=True)
        query = (query or {}) | ({"token": token} if token else {})
        return root + path + (f"?{urlencode(query)}" if query else "")

    @property
    def _query(self) -> dict[str, str]:
        query = self.request.query
        return {name: ",".join(query.getall(name)) for name in query if name != "token"}

    async def network_link(self) -> web.Response:
        # Try the filters now, because Google Earth would not show why they are refused.
        trial = {"limit": "1", **self._query}
        await self.api.control.perform(self.client, "radios", trial, from_query=True)
        url = self._url("/v1/radios", self._query | {"f": "kml"})
        return _file(network_link(url), WRITERS["kml"]().media_type, "lipgate.kml")

    async def layer_definition(self) -> web.Response:
        if self._query:
            detail = f"{min(self._query)[:40]}: no such parameter here"
            raise RequestError(400, "invalid_request", detail)
        body = qgis.layer_definition(self._url(_DESCRIPTION_PATH), _COLLECTION, LARGEST_PAGE)
        return _file(body, qgis.MEDIA_TYPE, "lipgate.qlr")

    async def description(self) -> web.Response:
        """The collection with an XML schema, the only kind in which GDAL takes `seq` as 64 bits."""
        items = self._url(f"/ogc/collections/{_COLLECTION}/items")
        links = [
            {"rel": "items", "type": "application/geo+json", "href": items},
            # GDAL 3.6 knows only this spelling, and later versions ignore the case.
            {"rel": "describedBy", "type": _XML, "href": self._url(_SCHEMA_PATH)},
        ]
        body = to_json({"id": _COLLECTION, "itemType": "feature", "links": links})
        return web.Response(body=body, content_type="application/json")

    async def schema(self) -> web.Response:
        body = gml_schema(_COLLECTION, flat_schema(_COLLECTION)["properties"])
        return web.Response(body=body, content_type=_XML)


Resource = Callable[[_Resources], Awaitable[web.Response]]

_RESOURCES: dict[str, Resource] = {
    KML_PATH: _Resources.network_link,
    QGIS_PATH: _Resources.layer_definition,
    _DESCRIPTION_PATH: _Resources.description,
    _SCHEMA_PATH: _Resources.schema,
}


async def _serve(api: Api, resource: Resource, request: web.Request) -> web.Response:
    response = await resource(_Resources(api, request, reader(api, request)))
    response.headers[hdrs.CACHE_CONTROL] = "no-store"
    return response


def routes(api: Api) -> list[web.RouteDef]:
    return [web.get(path, partial(_serve, api, resource)) for path, resource in _RESOURCES.items()]
