"""The OpenAPI description, from the operations' own types."""

import re
from collections import defaultdict
from typing import Any

from lipgate import __version__
from lipgate.core.api import OPERATIONS, Operation, Readiness
from lipgate.formats import gml, qgis
from lipgate.formats.documents import Problem
from lipgate.formats.mlp import messages as mlp
from lipgate.formats.schema import Components
from lipgate.formats.writers import WRITERS
from lipgate.model.requests import Follow, Request
from lipgate.model.searches import ReadHistory

from . import history, live_layers
from .negotiation import FLEET_FILES, FORMATS_OF_VERB, VERBS_WITH_POSITIONS

_ZONE_FILES = (
    "application/geo+json",
    "application/vnd.google-earth.kml+xml",
    "application/vnd.google-earth.kmz",
)


def _content(schema: Any, media_type: str = "application/json") -> dict[str, Any]:
    return {"content": {media_type: {"schema": schema}}}


def _parameters(schema: dict[str, Any], names: list[str], place: str) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "in": place,
            "required": name in schema.get("required", ()),
            "schema": schema["properties"][name],
        }
        for name in names
    ]


def _input(
    components: Components, request: type[Request], method: str, path: str
) -> dict[str, Any]:
    schema = components.inline(request)
    in_path = re.findall(r"{(\w+)}", path)
    others = [name for name in schema["properties"] if name not in in_path]
    parameters = _parameters(schema, in_path, "path")
    if method in ("GET", "DELETE"):
        return {"parameters": parameters + _parameters(schema, others, "query")}
    body = schema | {
        "properties": {name: schema["properties"][name] for name in others},
        "required": [name for name in schema.get("required", ()) if name in others],
    }
    return {"parameters": parameters, "requestBody": _content(body)}


def _describe(components: Components, operation: Operation) -> dict[str, Any]:
    members = components.inline(operation.answer).get("properties", ())
    is_geojson = "geometry" in members or "features" in members
    media_type = "application/geo+json" if is_geojson else "application/json"
    answer = _content(components.reference(operation.answer), media_type)
    failure = _content(components.reference(Problem), "application/problem+json")
    given = _input(components, operation.request, operation.method, operation.path)
    xml: dict[str, Any] = {gml.MEDIA_TYPE: {}, mlp.MEDIA_TYPE: {}}
    if forms := FORMATS_OF_VERB.get(operation.verb):
        given["parameters"].append({"name": "f", "in": "query", "schema": {"enum": list(forms)}})
        answer["content"] |= xml if operation.verb in VERBS_WITH_POSITIONS else {"text/csv": {}}
        if operation.verb == "radios":
            answer["content"] |= {WRITERS[form]().media_type: {} for form in FLEET_FILES}
    elif operation.verb == "import_zones":
        options = components.inline(operation.request)
        given["parameters"] += _parameters(options, ["radios", "dwell_s"], "query")
        given["requestBody"] = {"content": {each: {} for each in _ZONE_FILES}}
    elif operation.verb == "positions":
        given["requestBody"]["content"] |= xml
    return {
        "operationId": operation.verb,
        "summary": operation.summary,
        **given,
        "responses": {
            str(operation.status): {"description": "Done.", **answer},
            "default": {"description": "A problem.", **failure},
        },
    }


def _route(name: str, responses: dict[str, Any], **more: Any) -> dict[str, Any]:
    return {"operationId": name, **more, "responses": responses}


def _ok(description: str, **more: Any) -> dict[str, Any]:
    return {"200": {"description": description, **more}}


def openapi() -> dict[str, Any]:
    components = Components()
    paths: defaultdict[str, dict[str, Any]] = defaultdict(dict)
    for operation in OPERATIONS.values():
        paths[operation.path][operation.method.lower()] = _describe(components, operation)
    readiness = _content(components.reference(Readiness))
    paths["/v1/stream"]["get"] = _route(
        "stream",
        _ok("Server-sent events.", **_content({"type": "string"}, "text/event-stream")),
        summary="Positions and events as they happen.",
        **_input(components, Follow, "GET", "/v1/stream"),
    )
    track = _input(components, ReadHistory, "GET", history.PATH)
    track["parameters"].append({"name": "f", "in": "query", "schema": {"enum": [*history.FORMATS]}})
    files = _ok("Its track.", content={writer().media_type: {} for writer in WRITERS.values()})
    summary = "The radio's fixes, oldest first."
    paths[history.PATH]["get"] = _route("history", files, summary=summary, **track)
    xml: dict[str, Any] = {"content": {mlp.MEDIA_TYPE: {}}}
    answer = _ok("An MLP answer.", **xml)
    paths["/mlp"]["post"] = _route("mlp", answer, summary="OMA MLP 3.0 to 3.5.", requestBody=xml)
    layer = _ok("A QGIS layer of the live fleet.", content={qgis.MEDIA_TYPE: {}})
    paths[live_layers.QGIS_PATH]["get"] = _route("qgis_layer", layer)
    link = _ok("A KML network link to the live fleet.", content={WRITERS["kml"]().media_type: {}})
    paths[live_layers.KML_PATH]["get"] = _route("kml_link", link)
    paths["/healthz"]["get"] = _route("healthz", _ok("It runs."))
    ready = _ok("Links listen and the store works.", **readiness)
    not_ready = {"503": {"description": "Not ready.", **readiness}}
    paths["/readyz"]["get"] = _route("readyz", ready | not_ready)
    metrics = _ok("Prometheus metrics.", content={"text/plain": {}})
    paths["/metrics"]["get"] = _route("metrics", metrics)
    return {
        "openapi": "3.1.0",
        "info": {"title": "lipgate", "version": __version__},
        "paths": dict(paths),
        "security": [{"bearer": []}, {"basic": []}, {}],
        "components": {
            "schemas": components.schemas,
            "securitySchemes": {s: {"type": "http", "scheme": s} for s in ("bearer", "basic")},
        },
    }
