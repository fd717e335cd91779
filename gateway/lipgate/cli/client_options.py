"""The options that the clients of a gateway share."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import quote

import typer

from .output import print_json, print_line

if TYPE_CHECKING:
    from .api import Api

Url = Annotated[str, typer.Option(envvar="LIPGATE_URL", help="The gateway's HTTP address.")]
Token = Annotated[str | None, typer.Option(envvar="LIPGATE_TOKEN", help="The client's token.")]
CaFile = Annotated[
    Path | None, typer.Option(envvar="LIPGATE_CA_FILE", help="Who vouches for an HTTPS gateway.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON on a terminal too.")]
Radio = Annotated[str, typer.Argument(help="The radio's id.")]

DEFAULT_URL = "http://127.0.0.1:8080"


def api_at(url: str, token: str | None, ca_file: Path | None) -> "Api":
    from .api import Api  # aiohttp is slow to import, and `decode` should start at once

    return Api(url, token, ca_file)


def wants_text(as_json: bool) -> bool:
    return sys.stdout.isatty() and not as_json


def path_of(collection: str, name: str) -> str:
    # In a URL these would name the collection or its parent.
    if name in ("", ".", ".."):
        raise typer.BadParameter(f"{name!r} is not an id")
    return f"/v1/{collection}/{quote(name, safe='')}"


def listed(values: list[str] | None) -> list[str]:
    """The values of an option that may be repeated, or hold commas."""
    return [word.strip() for value in values or [] for word in value.split(",")]


def query_of(**parameters: str | float | list[str] | None) -> dict[str, str]:
    """Leaves out the options that were not given."""
    return {
        name: ",".join(value) if isinstance(value, list) else str(value)
        for name, value in parameters.items()
        if value not in (None, [])
    }


def status_number(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,5}|0[xX][0-9A-Fa-f]{1,4}", text):
        problem = f"write a status in decimal or in hex, such as 32772 or 0x8004; not {text!r}"
        raise typer.BadParameter(problem, param_hint="--status")
    return int(text, 16 if "x" in text.lower() else 10)


def print_answer(answer: object, sentence: str, as_json: bool) -> None:
    """Print the sentence for a person, or the gateway's answer for a program."""
    if wants_text(as_json):
        print_line(sentence)
    else:
        print_json(answer)
