"""The comparison passes additions, and names each removal and each new demand."""

import abc
import copy
import enum
from dataclasses import make_dataclass
from typing import Annotated

import pytest
import typer

from tests.compatibility.surface.commands import commands
from tests.compatibility.surface.descriptions import shape
from tests.compatibility.surface.outline import breaks, dumps, loads
from tests.compatibility.surface.python_api import describe


def compare(old, new):
    return breaks(loads(dumps({"it": old})), {"it": new})


def compare_python(old, new):
    return compare(describe(old, {}), describe(new, {}))


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (lambda data, bits=8, base=7: 0, []),
        (lambda data=b"", bits=8: 0, []),
        (lambda data: 0, ["it: `2:bits` is gone", "it: `bits` is gone", "it: `bits=8` is gone"]),
        (lambda data, bits=8, *, base: 0, ["it: `!base` is a new demand"]),
        (lambda data, base=7, bits=8: 0, ["it: `2:bits` is gone"]),
        (lambda data, /, bits=8: 0, ["it: `data` is gone"]),
        (lambda data, bits=9: 0, ["it: `bits=8` is gone"]),
    ],
)
def test_a_function(new, expected):
    assert compare_python(lambda data, bits=8: 0, new) == expected


def test_a_dataclass_may_gain_an_optional_field_and_lose_none():
    old, new = make_dataclass("A", ["radio"]), make_dataclass("B", ["radio", ("seq", int, 0)])
    assert compare_python(old, new) == []
    assert "it: `.seq` is gone" in compare_python(new, old)


def test_an_enum_may_gain_a_value_and_change_none():
    old = enum.IntEnum("Code", {"ON": 0})
    assert compare_python(old, enum.IntEnum("Code", {"ON": 0, "OFF": 1})) == []
    assert compare_python(old, enum.IntEnum("Code", {"ON": 1})) == ["it: `ON=0` is gone"]


def test_a_new_method_must_not_be_abstract():
    def link(**members):
        return type("Link", (abc.ABC,), {"__module__": __name__, **members})

    assert compare_python(link(), link(flush=lambda self: 0)) == []
    abstract = link(flush=abc.abstractmethod(lambda self: 0))
    assert compare_python(link(), abstract) == ["it: `!abstract:flush` is a new demand"]


def test_a_command_may_gain_an_optional_flag_and_lose_none():
    def old(radio: str): ...
    def optional(ssi: str, limit: int = 5): ...
    def required(radio: str, limit: Annotated[int, typer.Option()]): ...

    def of(command):
        app = typer.Typer(add_completion=False)
        app.command()(command)
        return commands(app)

    assert compare(of(old), of(optional)) == []
    assert compare(of(optional), of(old)) == ["it: `--limit` is gone"]
    assert compare(of(old), of(required)) == ["it: `!--limit` is a new demand"]


TABLE = {"type": "object", "properties": {"ssi": {"type": "integer"}}, "required": ["ssi"]}
WITH_NODE = {"properties": TABLE["properties"] | {"node": {"type": "string"}}}
NULLABLE = {"properties": {"ssi": {"type": ["integer", "null"]}}}


@pytest.mark.parametrize(
    ("change", "as_input", "as_output"),
    [
        (WITH_NODE, [], []),
        (WITH_NODE | {"required": ["ssi", "node"]}, ["it: `!node` is a new demand"], []),
        ({"required": []}, [], ["it > .ssi: `always` is gone"]),
        (NULLABLE, [], ["it > .ssi: `!null` is a new demand"]),
        ({"properties": {}}, ["it: `.ssi` is gone"], ["it: `.ssi` is gone"]),
    ],
)
def test_a_schema_whose_component_is_also_renamed(change, as_input, as_output):
    def of(name, table, is_input):
        return shape({"$ref": f"#/$defs/{name}"}, {"$defs": {name: table}}, is_input)

    for is_input, expected in [(True, as_input), (False, as_output)]:
        assert compare(of("Old", TABLE, is_input), of("New", TABLE | change, is_input)) == expected


def test_a_removal_is_found_in_a_branch_that_the_snapshot_has_as_a_copy():
    feature = {f".key{number}": {} for number in range(20)}
    old = {"http": feature, "mqtt": dict(feature)}
    new = copy.deepcopy(old)
    del new["mqtt"][".key7"]
    assert "mqtt -> it > http" in dumps({"it": old})
    assert compare(old, new) == ["it > mqtt: `.key7` is gone"]
