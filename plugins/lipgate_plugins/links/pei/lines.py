"""The lines in a stream that may be split anywhere, and may be noise."""

import re

# The longest message is 512 hex digits.
MAX_LINE = 1024

# The echo of a message keeps its closing Ctrl-Z, so that it cannot pass for received hex.
_END = re.compile(r"[\r\n]|(?<=\x1a)")


class Lines:
    def __init__(self) -> None:
        self._rest = ""

    def feed(self, data: bytes) -> list[str]:
        *lines, self._rest = map(_bounded, _END.split(self._rest + data.decode("latin-1")))
        # A prompt has no line end, so it leads whatever comes next.
        return [text for line in lines if (text := line.removeprefix(">").strip(" "))]


def _bounded(line: str) -> str:
    """The end may be a sound header. The mark keeps it from being anything else."""
    return line if len(line) <= MAX_LINE else "\xff" + line[1 - MAX_LINE :]
