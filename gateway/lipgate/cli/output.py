"""Commands write data to standard output, and everything else to standard error.

Text that comes from a gateway or a file must be written by these functions, which escape it.
"""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import IO, NamedTuple, NoReturn

import typer

from .printable import printable, printable_lines


class Alarm(NamedTuple):
    """A table's cell that must catch the eye."""

    text: str


Cell = str | Alarm


def warn(message: str) -> None:
    print(f"lipgate: {printable(message)}", file=sys.stderr)


def fail(message: str | Exception) -> NoReturn:
    """An exception may list several faults, one on each line."""
    if isinstance(message, Exception):
        print(f"lipgate: {printable_lines(str(message))}", file=sys.stderr)
    else:
        warn(message)
    raise typer.Exit(1)


def print_line(text: str) -> None:
    print(printable(text), flush=True)


def print_lines(text: str) -> None:
    print(printable_lines(text), flush=True)


def print_json(document: object) -> None:
    """Indented for a person, and one line for a pipe. It is printable ASCII either way."""
    print(json.dumps(document, indent=2 if sys.stdout.isatty() else None), flush=True)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    # Rich would read markup in a plain string, and does not in a `Text`.
    def text(cell: Cell) -> Text:
        if isinstance(cell, Alarm):
            return Text(printable(cell.text), "bold red")
        return Text(printable(cell))

    table = Table(*(Column(heading, overflow="fold") for heading in headings), box=None)
    for row in rows:
        table.add_row(*map(text, row))
    Console().print(table)


def write_data(target: IO[bytes], data: bytes) -> int:
    """A file or a pipe gets the exact bytes, since CSV has no escapes that a reader would undo."""
    if target.isatty():
        data = printable_lines(data.decode(errors="replace")).encode()
    return target.write(data)
