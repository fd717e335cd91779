"""The resources under `/ogc`."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import orjson
from aiohttp import hdrs, web

from lipgate.core.api import Api, Client, now
from lipgate.formats import to_json
from lipgate.formats.filtering import Filter, FilterError
from lipgate.formats.geojson import timestamp
from lipgate.model import RequestError, radio_id
from lipgate.model.searches import Search
from lipgate.web.guard import reader
from lipgate.web.negotiation import wanted_format
from lipgate.web.responses import list_response

from .catalogue import COLLECTIONS, feature_schema, flat_schema, queryables
from .definition import COMMON, GEOJSON, JSON, OPENAPI, SCHEMA, definition, manual
from .links import Links
from .page import Page, Query

_CONFORMANCE = [
    f"http://www.opengis.net/spec/{standard}/1.0/conf/{name}"
    for standard, names in {
        "ogcapi-features-1": ("core", "geojson", "oas30"),
        "ogcapi-features-3": ("queryables", "filter", "features-filter"),
        "cql2": (
            "cql2-text",
            "basic-cql2",
            "advanced-comparison-operators",
            "case-insensitive-comparison",
        ),
    }.items()
    for name in names
]
_RELATION = "http://www.opengis.net/def/rel/ogc/1.0/"
_CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"


def _answer(document: object, media_type: str = JSON) -> web.Response:
    return web.Response(body=to_json(document), headers={hdrs.CONTENT_TYPE: media_type})


async def _filter(text: str, columns: Mapping[str, str]) -> Filter:
    try:
        return await asyncio.to_thread(Filter, text, columns, now())
    except FilterError as error:
        raise RequestError(400, "invalid_request", f"filter: {error}") from None


@dataclass
class _Resources:
    api: Api
    request: web.Request
    client: Client
    links: Links
    query: dict[str, str]

    async def landing(self) -> web.Response:
        to = self.links.to
        links = [
            to("", "self", JSON),
            to("/api", "service-desc", OPENAPI),
            to("/api.html", "service-doc", "text/html"),
            to("/conformance", "conformance", JSON),
            # Clients add paths to this one, so it must end in no query.
            Links(self.links.base, None).to("/collections", "data", JSON),
        ]
        return _answer({"title": "lipgate", "description": "TETRA radios.", "links": links})

    async def conformance(self) -> web.Response:
        return _answer({"conformsTo": _CONFORMANCE})

    async def openapi(self) -> web.Response:
        return _answer(definition(self.links.base), OPENAPI)

    async def api_page(self) -> web.Response:
        return web.Response(text=manual(self.links.base), content_type="text/html")

    async def collections(self) -> web.Response:
        links = [self.links.to("/collections", "self", JSON)]
        described = [await self._describe(name) for name in COLLECTIONS]
        return _answer({"links": links, "collections": described})

    async def collection(self) -> web.Response:
        return _answer(await self._describe(self._name))

    async def schema(self) -> web.Response:
        url = f"{self.links.base}/collections/{self._name}/schema"
        return _answer({"$id": url, **flat_schema(self._name)}, SCHEMA)

    async def queryables(self) -> web.Response:
        url = f"{self.links.base}/collections/{self._name}/queryables"
        return _answer({"$id": url, **queryables(self._name)}, SCHEMA)

    async def describedby(self) -> web.Response:
        return _answer(feature_schema(self._name), SCHEMA)

    async def items(self) -> web.Response:
        path, page = f"/collections/{self._name}/items", await self._find(self.query)
        links = [self.links.to(path, "self", GEOJSON, self.query)]
        if page.next:
            kept = {k: v for k, v in self.query.items() if k not in ("offset", "startindex")}
            links.append(self.links.to(path, "next", GEOJSON, kept | {"after": page.next}))
        document = {
            "type": "FeatureCollection",
            "timeStamp": timestamp(now()),
            **({} if page.matched is None else {"numberMatched": page.matched}),
            "numberReturned": len(page.features),
            "links": links,
        }
        return list_response(document, "features", page.features, GEOJSON)

    async def item(self) -> web.Response:
        key, path = self.request.match_info["id"], f"/collections/{self._name}"
        if not (found := await self._with_id(key)):
            raise RequestError(404, "not_found", f"{self._name} has no feature {key[:80]}.")
        document = orjson.loads(found[0])
        links = [
            self.links.to(f"{path}/items/{document['id']}", "self", GEOJSON),
            self.links.to(path, "collection", JSON),
        ]
        return _answer(document | {"links": links}, GEOJSON)

    async def _with_id(self, key: str) -> list[bytes]:
        if not COLLECTIONS[self._name].is_by_radio:
            return (await self._find({}, only=key)).features
        radios = self._radio_ids([key])
        return (await self._find({"radio": radios[0]})).features if radios else []

    def _radio_ids(self, spellings: Iterable[str]) -> list[str]:
        found = []
        for each in spellings:
            with suppress(ValueError):
                found.append(radio_id(each, self.api.config.gateway.home))
        return found

    async def _find(self, parameters: dict[str, str], only: str | None = None) -> Page:
        collection = COLLECTIONS[self._name]
        search = self.api.searches.parse(self.client, Search, parameters)
        wanted = await _filter(search.filter, collection.columns) if search.filter else None
        # With the filter's radios in the search, the other radios' fixes are not read at all.
        if wanted and "radio" not in parameters and (named := wanted.options("radio")):
            search = search.model_copy(update={"radio": self._radio_ids(named)})
        return await collection.find(Query(self.api, self.client, search, wanted, only))

    @property
    def _name(self) -> str:
        if (name := self.request.match_info["collection"]) not in COLLECTIONS:
            raise RequestError(404, "not_found", f"The collections are {', '.join(COLLECTIONS)}.")
        return name

    async def _describe(self, name: str) -> dict[str, Any]:
        to, path = self.links.to, f"/collections/{name}"
        extent = await COLLECTIONS[name].extent(self.api, self.client)
        return {
            "id": name,
            "title": COLLECTIONS[name].title,
            "description": COLLECTIONS[name].description,
            "itemType": "feature",
            "crs": [_CRS84],
            "extent": {"spatial": {"bbox": [extent], "crs": _CRS84}},
            "links": [
                to(path, "self", JSON),
                to(f"{path}/items", "items", GEOJSON),
                to(f"{path}/feature-schema", "describedby", SCHEMA),
                # GDAL 3.6 knows only this spelling.
                to(f"{path}/feature-schema", "describedBy", SCHEMA),
                to(f"{path}/schema", f"{_RELATION}schema", SCHEMA),
                to(f"{path}/queryables", f"{_RELATION}queryables", SCHEMA),
            ],
        }


Resource = Callable[[_Resources], Awaitable[web.Response]]

_RESOURCES: dict[str, Resource] = {
    "": _Resources.landing,
    "/conformance": _Resources.conformance,
    "/api": _Resources.openapi,
    "/api.html": _Resources.api_page,
    "/collections": _Resources.collections,
    "/collections/{collection}": _Resources.collection,
    "/collections/{collection}/schema": _Resources.schema,
    "/collections/{collection}/queryables": _Resources.queryables,
    "/collections/{collection}/feature-schema": _Resources.describedby,
    "/collections/{collection}/items": _Resources.items,
    "/collections/{collection}/items/{id}": _Resources.item,
}


async def _serve(api: Api, resource: Resource, request: web.Request) -> web.Response:
    client = reader(api, request)
    wanted_format(request, ("json", "geojson"))
    query = {k: ",".join(request.query.getall(k)) for k in request.query if k not in COMMON}
    if query and resource is not _Resources.items:
        raise RequestError(400, "invalid_request", f"{min(query)[:40]}: no such parameter here")
    links = Links.of(request, api.config.http.public_url)
    response = await resource(_Resources(api, request, client, links, query))
    response.headers[hdrs.CACHE_CONTROL] = "no-store"
    return response


def routes(api: Api) -> list[web.RouteDef]:
    return [
        web.get(f"/ogc{path}{end}", partial(_serve, api, resource))
        for path, resource in _RESOURCES.items()
        for end in ("", "/")
    ]
