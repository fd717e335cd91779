"""Splits a byte stream into lines. It may arrive in any pieces, and may hold noise."""

import re

# The longest message is 512 hex digits.
MAX_LINE = 1024

# Ctrl-Z ends a line too (clause 6.4.6.1). It stays on the line, since it also marks an echo.
_END = re.compile(r"[\r\n]|(?<=\x1a)")


class Lines:
    def __init__(self) -> None:
        self._rest = ""

    def feed(self, data: bytes) -> list[str]:
        *lines, self._rest = map(_bounded, _END.split(self._rest + data.decode("latin-1")))
        # The ">" prompt has no line end, so it appears at the start of the next line.
        return [text for line in lines if (text := line.removeprefix(">").strip(" "))]


def _bounded(line: str) -> str:
    """Keep the end of a long line, which may be a valid header, and mark the rest as noise."""
    return line if len(line) <= MAX_LINE else "\xff" + line[1 - MAX_LINE :]
