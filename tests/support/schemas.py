"""Checking real output against the published schemas."""

import json
from functools import cache

import jsonschema

from .basics import ROOT


@cache
def published(name):
    return json.loads((ROOT / "schemas" / name).read_text())


def check(name, document):
    jsonschema.Draft202012Validator(published(f"{name}.schema.json")).validate(document)


def check_within(name, schema, document):
    root = {**schema, "components": published(name)["components"]}
    jsonschema.Draft202012Validator(root).validate(document)


def check_answer(method, path, answer):
    responses = published("openapi.json")["paths"][path][method.lower()]["responses"]
    described = responses.get(str(answer.status)) or responses["default"]
    schema = described["content"][answer.headers.get_content_type()]["schema"]
    check_within("openapi.json", schema, answer.body)


def check_message(channel, document):
    message = published("asyncapi.json")["channels"][channel]["messages"]["message"]
    check_within("asyncapi.json", message["payload"], document)
