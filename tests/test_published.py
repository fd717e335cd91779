"""The schemas and the reference pages match the code."""

import re

import jsonschema
import pytest
from openapi_spec_validator import validate

from lipgate.cli.main import app
from lipgate.core.control.service import OPERATIONS
from lipgate.model import EventType
from tests.support import schemas
from tests.support.basics import ROOT
from tools.schemas import FOLDER, generate

SETTINGS_PAGES = ["configuration", "links", "pei", "brew", "outputs", "tak", "console"]
SETTINGS_PAGES += ["console-settings", "tetraflex"]


def page(name):
    return (ROOT / name).read_text()


def test_the_schemas_are_current():
    on_disk = {path.name: path.read_text() for path in FOLDER.iterdir()}
    assert on_disk == generate(), "run `make schemas`"


def test_the_schemas_are_valid():
    validate(schemas.published("openapi.json"))
    for path in FOLDER.glob("*.schema.json"):
        jsonschema.Draft202012Validator.check_schema(schemas.published(path.name))


def test_a_schema_can_refuse():
    with pytest.raises(jsonschema.ValidationError):
        schemas.check_message("locate_response", {"id": "1", "ok": True, "result": {}})


def missing(names, *pages):
    text = "".join(map(page, pages))
    return [name for name in names if f"`{name}`" not in text]


def test_every_setting_is_documented():
    tables = schemas.published("configuration.schema.json")["$defs"].values()
    keys = {key for table in tables for key in table.get("properties", ())}
    assert missing(keys, *(f"docs/reference/{name}.md" for name in SETTINGS_PAGES)) == []


def test_every_operation_event_and_command_is_documented():
    routes = [f"{op.method} {op.path}" for op in OPERATIONS.values()]
    assert missing([*routes, *OPERATIONS], "docs/reference/http.md") == []
    assert missing(EventType, "docs/reference/payloads.md") == []
    commands = [command.callback.__name__ for command in app.registered_commands]
    assert missing(commands, "docs/reference/commands.md") == []


def test_every_error_code_is_documented():
    source = "".join(
        p.read_text() for f in ("gateway", "plugins") for p in (ROOT / f).rglob("*.py")
    )
    codes = set(re.findall(r'RequestError\(\s*\w+,\s*"(\w+)"', source))
    assert "timeout" in codes
    assert missing(codes, "docs/reference/http.md") == []
