"""The API's definition: OpenAPI 3.0, which is what GIS clients read, and a page for people."""

from html import escape
from typing import Any

from lipgate import __version__
from lipgate.model.searches import LARGEST_PAGE, USUAL_PAGE

from .catalogue import COLLECTIONS

JSON, GEOJSON, SCHEMA = "application/json", "application/geo+json", "application/schema+json"
OPENAPI = "application/vnd.oai.openapi+json;version=3.0"

_TEXT, _COUNT = {"type": "string"}, {"type": "integer", "minimum": 0}
_BOX = {"type": "array", "minItems": 4, "maxItems": 6, "items": {"type": "number"}}
_LIMIT = {"type": "integer", "minimum": 1, "maximum": LARGEST_PAGE, "default": USUAL_PAGE}
_PARAMETERS: dict[str, tuple[dict[str, Any], str]] = {
    "limit": (_LIMIT, f"The most features in a page. More than {LARGEST_PAGE} counts as that."),
    "bbox": (_BOX, "West, south, east and north. West above east crosses the antimeridian."),
    "datetime": (_TEXT, "The time of the fix: an instant, or START/STOP with .. for an open end."),
    "radio": (_TEXT, "Ids and ranges, with commas between."),
    "group": (_TEXT, "Groups of the directory, with commas between."),
    "filter": (_TEXT, "A condition on the queryables, in CQL2 text."),
    "filter-lang": (
        {"type": "string", "enum": ["cql2-text"], "default": "cql2-text"},
        "Only this.",
    ),
    "filter-crs": ({"type": "string", "format": "uri-reference"}, "Only CRS84."),
    "after": (_TEXT, "The id before the page's first, as the next link gives it."),
    "offset": (_COUNT, "How many features to skip."),
    "startindex": (_COUNT, "The same as offset."),
    "f": ({"type": "string", "enum": ["json", "geojson"]}, "Has no effect."),
    "token": (_TEXT, "A client's token, for a program that cannot send a header."),
}
COMMON = ("f", "token")


def _get(summary: str, media_type: str, *names: str) -> dict[str, Any]:
    failure = {"description": "A problem.", "content": {"application/problem+json": {}}}
    responses = {"200": {"description": summary, "content": {media_type: {}}}}
    return {
        "get": {
            "summary": summary,
            "parameters": [{"$ref": f"#/components/parameters/{name}"} for name in names or COMMON],
            "responses": responses | dict.fromkeys(("400", "401", "403", "404", "500"), failure),
        }
    }


def definition(base: str) -> dict[str, Any]:
    paths = {
        "/": _get("The landing page.", JSON),
        "/api": _get("This definition.", OPENAPI),
        "/conformance": _get("The conformance classes.", JSON),
        "/collections": _get("The collections.", JSON),
    }
    for name, collection in COLLECTIONS.items():
        path = f"/collections/{name}"
        paths |= {
            path: _get("What the collection is.", JSON),
            f"{path}/schema": _get("The types of its properties.", SCHEMA),
            f"{path}/feature-schema": _get("The same, for a whole Feature.", SCHEMA),
            f"{path}/queryables": _get("The properties that a filter may name.", SCHEMA),
            f"{path}/items": _get(collection.description, GEOJSON, *_PARAMETERS),
            f"{path}/items/{{featureId}}": _get("One feature.", GEOJSON, "featureId", *COMMON),
        }
    in_query = {"in": "query", "required": False, "style": "form", "explode": False}
    parameters = {
        name: {"name": name, **in_query, "description": text, "schema": schema}
        for name, (schema, text) in _PARAMETERS.items()
    }
    parameters["featureId"] = {"name": "featureId", "in": "path", "required": True, "schema": _TEXT}
    schemes = {scheme: {"type": "http", "scheme": scheme} for scheme in ("bearer", "basic")}
    return {
        "openapi": "3.0.3",
        "info": {"title": "lipgate", "version": __version__},
        "servers": [{"url": base}],
        "paths": paths,
        "security": [{"bearer": []}, {"basic": []}, {}],
        "components": {"parameters": parameters, "securitySchemes": schemes},
    }


def manual(base: str) -> str:
    def listed(pairs: dict[str, str]) -> str:
        rows = (f"<dt><code>{escape(k)}</code><dd>{escape(v)}" for k, v in pairs.items())
        return f"<dl>{''.join(rows)}</dl>"

    paths = {path: each["get"]["summary"] for path, each in definition(base)["paths"].items()}
    return (
        '<!DOCTYPE html><html lang="en"><title>lipgate: OGC API - Features</title>'
        f"<h1>OGC API - Features</h1><p>Give your GIS this address: <code>{escape(base)}</code>"
        f"<h2>Paths</h2>{listed(paths)}<h2>Parameters of items</h2>"
        f"{listed({name: text for name, (_, text) in _PARAMETERS.items()})}</html>"
    )
