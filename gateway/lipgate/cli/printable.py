"""Makes text from radios, clients and files safe to show on a terminal."""

import json
import re

_CONTROLS = r"\x00-\x1f\x7f-\x9f"
_LINE_SEPARATORS = r"\u2028\u2029"
_BIDI_CONTROLS = r"\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069"
_SURROGATES = r"\ud800-\udfff"
# `str.isprintable` is too strict here: Persian and Indic names need the zero-width joiners.
_UNSAFE = re.compile(f"[{_CONTROLS}{_LINE_SEPARATORS}{_BIDI_CONTROLS}{_SURROGATES}]")


def printable(text: str) -> str:
    """Write each unsafe character as JSON escapes it, so a line of JSON keeps its value."""
    return _UNSAFE.sub(lambda found: json.dumps(found[0])[1:-1], text)


def printable_lines(text: str) -> str:
    """The same for a text whose line ends are meant."""
    return "\n".join(map(printable, re.split(r"\r?\n", text)))
