"""The commands of a typer app, with their arguments and flags."""

from enum import EnumType
from pathlib import Path
from typing import Literal, get_args, get_origin

from typer.main import get_command

from .outline import default, leaves, merge


def _choices(annotation):
    if isinstance(annotation, EnumType):
        return [each.value for each in annotation]
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return [choice for each in get_args(annotation) for choice in _choices(each)]


def _parameter(parameter):
    value = parameter.default
    return merge(
        leaves("flag" if getattr(parameter, "is_flag", False) else "value"),
        leaves("many") if parameter.multiple or parameter.nargs == -1 else {},
        leaves(*(f'"{choice}"' for choice in _choices(parameter.type_descriptor.annotation))),
        leaves(f"${parameter.envvar}") if parameter.envvar else {},
        {} if value is None else default(str(value) if isinstance(value, Path) else value),
    )


def _command(command):
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    found = {}
    for each in command.params:
        if each in arguments:
            # A caller depends on an argument's place, and not on its name.
            names = [f"argument{arguments.index(each) + 1}"]
        else:
            names = [*each.opts, *each.secondary_opts]
        found |= dict.fromkeys(names, _parameter(each))
        if each.required:
            found |= leaves(f"!{max(names, key=len)}")
    return found | {name: _command(each) for name, each in getattr(command, "commands", {}).items()}


def commands(app):
    return _command(get_command(app))
