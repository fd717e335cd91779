"""`locate` and `watch`: for a person at a terminal, and JSON lines for a pipe."""

import asyncio
import json
from typing import TYPE_CHECKING, Annotated

import typer

from .client_options import (
    DEFAULT_URL,
    AsJson,
    CaFile,
    Radio,
    Token,
    Url,
    api_at,
    path_of,
    wants_text,
)
from .descriptions import Document, event_details, position_text
from .output import print_json, print_line
from .process import run_until_stopped

if TYPE_CHECKING:
    from .api import Api


def locate(
    radio: Radio,
    url: Url = DEFAULT_URL,
    token: Token = None,
    ca_file: CaFile = None,
    timeout: Annotated[float, typer.Option(help="Seconds to wait.")] = 10,
    max_age: Annotated[float | None, typer.Option(help="Seconds that the fix may be old.")] = None,
    accuracy: Annotated[float | None, typer.Option(help="Metres to try for.")] = None,
    as_json: AsJson = False,
) -> None:
    """Ask a radio where it is now."""
    body = {"timeout_s": timeout, "max_age_s": max_age, "accuracy_m": accuracy}
    path = f"{path_of('radios', radio)}/locate"
    position = asyncio.run(
        api_at(url, token, ca_file).call("POST", path, max(timeout, 0) + 10, json=body)
    )
    if not wants_text(as_json):
        print_json(position)
        return
    print_line(f"{position['id']}: {position_text(position)}, at {position['properties']['time']}")
    if position["properties"].get("last_known"):
        print_line("This is the radio's last known fix, and not a current one.")
    if unmet := position.get("unmet"):
        print_line(f"The answer does not meet: {', '.join(unmet)}")


def watch(
    only: Annotated[
        list[str] | None, typer.Argument(metavar="[RADIO]...", help="By default, all.")
    ] = None,
    subscription: Annotated[str | None, typer.Option(help="Only what it asked for.")] = None,
    url: Url = DEFAULT_URL,
    token: Token = None,
    ca_file: CaFile = None,
    as_json: AsJson = False,
    event: Annotated[
        str | None, typer.Option(help="Only these types, with commas between. * leaves out texts.")
    ] = None,
) -> None:
    """Follow positions and events as they happen."""
    filters = {"radio": ",".join(only or []), "subscription": subscription, "event": event}
    query = {name: value for name, value in filters.items() if value}
    run_until_stopped(_watch(api_at(url, token, ca_file), query, wants_text(as_json)))


async def _watch(api: "Api", query: dict[str, str], as_text: bool) -> None:
    async for data in api.follow(query):
        print_line(_text_line(json.loads(data)) if as_text else data)


def _text_line(document: Document) -> str:
    if document["type"] == "Feature":
        return f"{document['properties']['time']}  {document['id']}  {position_text(document)}"
    event = f"{document['type'].upper()} {event_details(document)}".rstrip()
    last = position_text(document["last_position"])
    return f"{document['time']}  {document['radio']}  {event}; last known: {last}"
