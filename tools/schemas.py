"""Writes `schemas/` from the code's own types. Run it with `make schemas`."""

import json
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from lipgate import __version__
from lipgate.core.control.operations import Operation
from lipgate.core.control.service import OPERATIONS
from lipgate.core.settings import LISTS, TABLES
from lipgate.formats.documents import (
    EventDocument,
    EventNotice,
    PositionNotice,
    Problem,
    RadioDocument,
    StateDocument,
)
from lipgate.formats.geojson import Feature
from lipgate.formats.schema import DIALECT, Components, standalone_schema
from lipgate.web.openapi import openapi
from lipgate_plugins.outputs.mqtt.topics import GatewayState, Topics

FOLDER = Path(__file__).parent.parent / "schemas"

_REQUEST_ID = {"type": ["string", "integer", "null"]}


def configuration() -> dict[str, Any]:
    components = Components("#/$defs/")
    properties: dict[str, Any] = {name: components.reference(t) for name, t in TABLES.items()}
    for name, (table, _) in LISTS.items():
        properties[name] = {"type": "array", "items": components.reference(table)}
    for section in ("links", "outputs"):
        choices = [
            components.reference(plugin.load().Settings)
            | {"properties": {"type": {"const": plugin.name}}}
            for plugin in sorted(entry_points(group=f"lipgate.{section}"), key=lambda p: p.name)
            if plugin.module.startswith("lipgate_plugins.")
        ]
        properties[section] = {"type": "array", "items": {"oneOf": choices}}
    return {
        "$schema": DIALECT,
        "title": "lipgate's configuration",
        "type": "object",
        "properties": properties,
        "required": ["gateway"],
        "additionalProperties": False,
        "$defs": components.schemas,
    }


def _channel(address: str, payload: Any, *parameters: str) -> dict[str, Any]:
    return {
        "address": address,
        "parameters": {name: {} for name in parameters},
        "messages": {"message": {"contentType": "application/json", "payload": payload}},
    }


def _request(components: Components, operation: Operation) -> dict[str, Any]:
    schema = components.inline(operation.request)
    return schema | {"properties": {"id": _REQUEST_ID, **schema["properties"]}}


def _response(components: Components, operation: Operation) -> dict[str, Any]:
    def outcome(ok: bool, key: str, kind: Any) -> dict[str, Any]:
        properties = {"id": _REQUEST_ID, "ok": {"const": ok}, key: components.reference(kind)}
        return {"type": "object", "properties": properties, "required": list(properties)}

    return {"oneOf": [outcome(True, "result", operation.answer), outcome(False, "error", Problem)]}


def asyncapi() -> dict[str, Any]:
    components, topics = Components(), Topics("lip")
    ref = components.reference
    channels = {
        "position": _channel(topics.position("{radio}"), ref(Feature), "radio"),
        "event": _channel(topics.event("{radio}", "{type}"), ref(EventDocument), "radio", "type"),
        "state": _channel(topics.state("{radio}"), ref(StateDocument), "radio"),
        "gateway": _channel(topics.gateway("{node}"), ref(GatewayState), "node"),
        "subscription": _channel(
            topics.subscription("{client}", "{subscription}"),
            {"oneOf": [ref(PositionNotice), ref(EventNotice)]},
            "client",
            "subscription",
        ),
    }
    operations = {
        name: {"action": "send", "channel": {"$ref": f"#/channels/{name}"}} for name in channels
    }
    for verb, operation in OPERATIONS.items():
        channels[f"{verb}_request"] = _channel(
            topics.request("{client}", verb), _request(components, operation), "client"
        )
        channels[f"{verb}_response"] = _channel(
            topics.response("{client}", verb), _response(components, operation), "client"
        )
        operations[f"{verb}_request"] = {
            "action": "receive",
            "summary": operation.summary,
            "channel": {"$ref": f"#/channels/{verb}_request"},
            "reply": {"channel": {"$ref": f"#/channels/{verb}_response"}},
        }
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "lipgate", "version": __version__},
        "channels": channels,
        "operations": operations,
        "components": {"schemas": components.schemas},
    }


def generate() -> dict[str, str]:
    documents = {
        "feature.schema.json": standalone_schema(Feature),
        "event.schema.json": standalone_schema(EventDocument),
        "state.schema.json": standalone_schema(StateDocument),
        "radio.schema.json": standalone_schema(RadioDocument),
        "gateway-state.schema.json": standalone_schema(GatewayState),
        "problem.schema.json": standalone_schema(Problem),
        "configuration.schema.json": configuration(),
        "openapi.json": openapi(),
        "asyncapi.json": asyncapi(),
    }
    return {name: json.dumps(document, indent=1) + "\n" for name, document in documents.items()}


if __name__ == "__main__":
    for name, text in generate().items():
        (FOLDER / name).write_text(text)
