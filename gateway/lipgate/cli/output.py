"""Commands write data to standard output, and everything else to standard error."""

import json
import sys
from functools import cache
from typing import NoReturn

import typer


def warn(message: str) -> None:
    print(f"lipgate: {message}", file=sys.stderr)


warn_once = cache(warn)


def fail(message: object) -> NoReturn:
    warn(str(message))
    raise typer.Exit(1)


def print_json(document: object) -> None:
    """Indented for a person, and one line for a pipe."""
    print(json.dumps(document, indent=2 if sys.stdout.isatty() else None), flush=True)
