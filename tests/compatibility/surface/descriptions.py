"""Settings, routes, topics and payloads, from JSON Schema, OpenAPI and AsyncAPI.

References are followed, so the names of components do not appear. What the gateway reads may gain
types and lose required keys. For what it writes, the reverse holds.
"""

import json
from functools import reduce
from operator import getitem

from .outline import ANYTHING, default, leaves, merge


def _resolve(schema, root):
    if "$ref" not in schema:
        return schema
    target = _resolve(reduce(getitem, schema["$ref"].split("/")[1:], root), root)
    rest = {key: value for key, value in schema.items() if key != "$ref"}
    properties = target.get("properties", {}) | rest.get("properties", {})
    return target | rest | {"properties": properties}


def _choices(schema, root):
    schema = _resolve(schema, root)
    choices = schema.get("anyOf") or schema.get("oneOf")
    return [each for c in choices for each in _choices(c, root)] if choices else [schema]


def _values(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum", [])


def _tag(schema):
    """What tells this object from the others of a union, such as `type=udp`."""
    # Only a caller that asks with `unheard=true` gets the variant with that presence.
    for key in ("type", "ok", "presence"):
        if 0 < len(values := _values(schema.get("properties", {}).get(key, {}))) <= 2:
            return f"{key}={json.dumps(values[0])}"
    return None


def _plain(schema, root, is_input):
    types = schema.get("type", [])
    types = [types] if isinstance(types, str) else types
    found = leaves(*(name if is_input else f"!{name}" for name in types))
    found |= leaves(*(json.dumps(value) for value in _values(schema)))
    if not found and not is_input:
        found = leaves(ANYTHING)
    required = schema.get("required", [])
    for key, each in schema.get("properties", {}).items():
        found[f".{key}"] = shape(each, root, is_input)
        if key in required and is_input:
            found[f"!{key}"] = {}
        elif key in required:
            found[f".{key}"]["always"] = {}
    for keyword, name in [("items", "[]"), ("additionalProperties", ".*")]:
        if isinstance(schema.get(keyword), dict):
            found[name] = shape(schema[keyword], root, is_input)
    for index, each in enumerate(schema.get("prefixItems", [])):
        found[f"[{index}]"] = shape(each, root, is_input)
    return found


def shape(schema, root, is_input):
    """`.a` is a key. In an input `!a` requires it; in an output `!null` is a type to expect."""
    choices = _choices(schema, root)
    is_union = sum(bool(each.get("properties")) for each in choices) > 1
    trees = [default(schema["default"])] if is_input and schema.get("default") is not None else []
    for each in choices:
        tree, tag = _plain(each, root, is_input), is_union and _tag(each)
        trees.append({tag: tree} if tag else tree)
    return merge(*trees)


def _content(holder, root, is_input):
    content = holder.get("content", {})
    return {
        media.partition(";")[0]: shape(each.get("schema", {}), root, is_input)
        for media, each in content.items()
    }


def _route(operation, root):
    found = {}
    for each in (_resolve(each, root) for each in operation.get("parameters", [])):
        name = f"{each['in']}:{each['name']}"
        found[name] = shape(each["schema"], root, is_input=True)
        if each.get("required"):
            found[f"!{name}"] = {}
    if body := operation.get("requestBody"):
        found["body"] = _content(body, root, is_input=True)
    for status, response in operation["responses"].items():
        found[status] = _content(_resolve(response, root), root, is_input=False)
    return found


def routes(openapi):
    return {
        f"{method.upper()} {path}": _route(operation, openapi)
        for path, methods in openapi["paths"].items()
        for method, operation in methods.items()
    }


def topics(asyncapi):
    received = [
        _resolve(each["channel"], asyncapi)["address"]
        for each in asyncapi["operations"].values()
        if each["action"] == "receive"
    ]
    return {
        channel["address"]: shape(message["payload"], asyncapi, channel["address"] in received)
        for channel in asyncapi["channels"].values()
        for message in channel["messages"].values()
    }
