"""What the public packages export. Only exported names appear, and no annotations."""

import ast
import dataclasses
import enum
import inspect
import textwrap
from importlib import import_module
from importlib.metadata import distribution
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from .outline import default, leaves, merge

PACKAGES = ["lipgate.lip", "lipgate.sds", "lipgate.model", "lipgate.formats", "lipgate.plugin"]

_FOREIGN_BASES = [Exception, ValueError, int, str, tuple, enum.Enum, BaseModel]
_OPERATORS = {"__bool__", "__contains__", "__getitem__", "__iter__", "__len__", "__str__"}


def signature(function, skip=0):
    """`1:a` is a position, `a` a keyword, `a=5` a default, and `!a` says that it is required."""
    words = ["async" if inspect.iscoroutinefunction(function) else "call"]
    parameters = list(inspect.signature(function).parameters.values())[skip:]
    for number, each in enumerate(parameters, start=1):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            words.append("*" if each.kind == each.VAR_POSITIONAL else "**")
            continue
        if each.kind != each.KEYWORD_ONLY:
            words.append(f"{number}:{each.name}")
        if each.kind != each.POSITIONAL_ONLY:
            words.append(each.name)
        if each.default is each.empty:
            words.append(f"!{each.name}")
        words += [each.name + word for word in default(each.default)]
    return leaves(*words)


def _assigned_attributes(kind):
    """Those that `__init__` sets, which the class itself does not show."""
    if dataclasses.is_dataclass(kind) or "__init__" not in vars(kind):
        return []
    source = ast.parse(textwrap.dedent(inspect.getsource(kind.__init__)))
    return [
        node.attr
        for node in ast.walk(source)
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and ast.unparse(node.value) == "self"
    ]


def _members(kind):
    """Inherited ones too, so that a member may move between a class and its bases."""
    package = kind.__module__.partition(".")[0]
    names = set()
    for base in kind.__mro__:
        if base.__module__.partition(".")[0] == package:
            names |= {*vars(base), *inspect.get_annotations(base), *_assigned_attributes(base)}
    if issubclass(kind, BaseModel):
        names -= set(dir(BaseModel))
    found = {}
    for name in sorted(each for each in names if each[0] != "_" or each in _OPERATORS):
        member = inspect.getattr_static(kind, name, None)
        if name in _OPERATORS:
            found[name] = {}
        elif inspect.isclass(member) and name != "Settings":
            found[f".{name}"] = _class(member, {})
        elif isinstance(member, classmethod | staticmethod):
            found[f".{name}"] = signature(getattr(kind, name)) | leaves("static")
        else:
            found[f".{name}"] = signature(member, skip=1) if inspect.isfunction(member) else {}
    return found


def _constructor(kind):
    is_protocol = getattr(kind, "_is_protocol", False)
    if is_protocol or (issubclass(kind, Exception) and not inspect.isfunction(kind.__init__)):
        return {}
    try:
        return {"()": signature(kind)}
    except ValueError:  # It inherits the constructor of a built-in type, which has no signature.
        return {}


def _class(kind, exported):
    known = {base.__name__: base for base in _FOREIGN_BASES} | exported
    found = leaves(*(f"is:{name}" for name, base in known.items() if base in kind.__mro__[1:]))
    found |= leaves(*(f"!abstract:{n}" for n in sorted(getattr(kind, "__abstractmethods__", ()))))
    members = _members(kind)
    if issubclass(kind, enum.Enum):
        values = {name: each.value for name, each in kind.__members__.items()}
        found |= leaves(*(name + word for name in values for word in default(values[name])))
        # Which operators an enum defines for itself depends on the version of Python.
        hidden = _OPERATORS | {f".{name}" for name in values}
        return found | {name: each for name, each in members.items() if name not in hidden}
    if dataclasses.is_dataclass(kind):
        found |= leaves("dataclass", "frozen" if kind.__dataclass_params__.frozen else "mutable")
    return merge(found, _constructor(kind), members)


def describe(value, exported):
    """`exported` has the public classes by name, of which a class may be a subclass."""
    if inspect.isclass(value):
        return _class(value, exported)
    if inspect.isfunction(value):
        return signature(value)
    if get_origin(value) is Literal:
        return merge(*map(default, get_args(value)))
    return default(value)


def exports():
    modules = {name: import_module(name) for name in PACKAGES}
    values = {name: {n: getattr(m, n) for n in sorted(m.__all__)} for name, m in modules.items()}
    classes = {n: v for each in values.values() for n, v in each.items() if inspect.isclass(v)}
    return {
        package: {name: describe(value, classes) for name, value in each.items()}
        for package, each in values.items()
    }


def entry_points():
    points = distribution("tetra-lip-gateway").entry_points
    # Loading shows that the target exists, whatever it is called.
    return merge(*({each.group: leaves(each.name)} for each in points if each.load()))
