"""Streams the lines of a file or of standard input, in any common encoding."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import cast

from lipgate.formats.text import encoding_of

from .output import fail

MAX_LINE = 65_536
STANDARD_INPUT = Path("-")


def _standard_input() -> object:
    # Read without a second buffer, which would hold a live pipe's lines back until it is full.
    return getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)


@contextmanager
def opened(path: Path) -> Iterator[io.BufferedReader]:
    try:
        source = _standard_input() if path == STANDARD_INPUT else path.open("rb", 0)
    except OSError as error:
        fail(f"cannot read {path}: {error.strerror}")
    with io.BufferedReader(cast(io.RawIOBase, source), MAX_LINE) as file:
        yield cast(io.BufferedReader, file)


def lines_of(file: io.BufferedReader) -> Iterator[tuple[int, str]]:
    """Yield numbered, trimmed lines, skipping blank lines and `#` comments."""
    text = io.TextIOWrapper(file, encoding_of(file.peek(4)[:4]) or "utf-8", errors="replace")
    for number, line in enumerate(iter(lambda: text.readline(MAX_LINE), ""), start=1):
        if len(line) == MAX_LINE and not line.endswith("\n"):
            fail(f"line {number} is longer than {MAX_LINE} characters")
        # Joined files have byte order marks in the middle, and old tools end a file with Ctrl-Z.
        line = line.strip().strip("\ufeff\x1a").strip()
        if line and not line.startswith("#"):
            yield number, line
    text.detach()


def read_lines(path: Path) -> Iterator[tuple[int, str]]:
    with opened(path) as file:
        yield from lines_of(file)
