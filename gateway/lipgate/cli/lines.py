"""The lines of a user's file or of standard input, however it was saved, as a stream."""

import io
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import cast

from lipgate.formats.text import encoding_of

from .output import fail

MAX_LINE = 65_536
STANDARD_INPUT = Path("-")


def _standard_input() -> object:
    # Read without a second buffer, which would hold a live pipe's lines back until it is full.
    return getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)


def read_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Numbered and trimmed, without blank lines and `#` comments."""
    name = "standard input" if path == STANDARD_INPUT else path
    try:
        with ExitStack() as stack:
            source = (
                _standard_input()
                if path == STANDARD_INPUT
                else stack.enter_context(path.open("rb", 0))
            )
            raw = io.BufferedReader(cast(io.RawIOBase, source))
            encoding = encoding_of(raw.peek(4)[:4]) or "utf-8"
            text = stack.enter_context(io.TextIOWrapper(raw, encoding, errors="replace"))
            for number, line in enumerate(iter(lambda: text.readline(MAX_LINE), ""), start=1):
                if len(line) == MAX_LINE and not line.endswith("\n"):
                    fail(f"line {number} of {name} is longer than {MAX_LINE} characters")
                # Joined files have marks in the middle, and old tools end a file with Ctrl-Z.
                line = line.strip().strip("\ufeff\x1a").strip()
                if line and not line.startswith("#"):
                    yield number, line
    except OSError as error:
        fail(f"cannot read {name}: {error.strerror}")
