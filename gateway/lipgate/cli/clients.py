"""`locate`, `radios` and `watch`: for a person at a terminal, and JSON lines for a pipe."""

import asyncio
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import quote

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .output import print_json
from .process import run_until_stopped

if TYPE_CHECKING:
    from .api import Api

Url = Annotated[str, typer.Option(envvar="LIPGATE_URL", help="The gateway's HTTP address.")]
Token = Annotated[str | None, typer.Option(envvar="LIPGATE_TOKEN", help="The client's token.")]
CaFile = Annotated[
    Path | None, typer.Option(envvar="LIPGATE_CA_FILE", help="Who vouches for an HTTPS gateway.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON on a terminal too.")]

DEFAULT_URL = "http://127.0.0.1:8080"


def api_at(url: str, token: str | None, ca_file: Path | None) -> "Api":
    from .api import Api  # aiohttp is slow to import, and `decode` should start at once

    return Api(url, token, ca_file)


def wants_text(as_json: bool) -> bool:
    return sys.stdout.isatty() and not as_json


def _position_text(position: dict[str, Any] | None) -> str:
    if not position:
        return "no position"
    (longitude, latitude), properties = position["geometry"]["coordinates"], position["properties"]
    north, east = "NS"[latitude < 0], "EW"[longitude < 0]
    parts = [f"{abs(latitude):.5f}{north} {abs(longitude):.5f}{east}"]
    units = {"accuracy_m": "within {:g} m", "speed_kmh": "{:g} km/h", "heading_deg": "{:.0f} deg"}
    parts += [unit.format(properties[k]) for k, unit in units.items() if properties[k] is not None]
    return ", ".join(parts)


def locate(
    radio: Annotated[str, typer.Argument(help="The radio's id.")],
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
    path = f"/v1/radios/{quote(radio, safe='')}/locate"
    position = asyncio.run(
        api_at(url, token, ca_file).call("POST", path, max(timeout, 0) + 10, json=body)
    )
    if wants_text(as_json):
        print(f"{position['id']}: {_position_text(position)}, at {position['properties']['time']}")
        if position["properties"].get("last_known"):
            print("This is the radio's last known fix, and not a current one.")
        if unmet := position.get("unmet"):
            print(f"The answer does not meet: {', '.join(unmet)}")
    else:
        print_json(position)


def radios(
    url: Url = DEFAULT_URL, token: Token = None, ca_file: CaFile = None, as_json: AsJson = False
) -> None:
    """List the radios that a gateway knows."""
    fleet = asyncio.run(_whole_fleet(api_at(url, token, ca_file)))
    if not wants_text(as_json):
        for radio in fleet:
            print_json(radio)
        return
    table = Table("Radio", "State", "Last heard", "Position", box=None)
    for radio in fleet:
        state = Text("EMERGENCY", "bold red") if radio["emergency"] else radio["presence"]
        if radio["wrong_protocol"]:
            state = Text.assemble(state, f", sends {radio['wrong_protocol'].upper()}")
        who = Text(" ".join(filter(None, (radio["radio"], radio["name"]))))
        table.add_row(who, state, radio["last_heard"][:19] + "Z", _position_text(radio["position"]))
    Console().print(table if fleet else "No radio has been heard yet.")


async def _whole_fleet(api: "Api") -> list[dict[str, Any]]:
    page = await api.call("GET", "/v1/radios")
    fleet: list[dict[str, Any]] = page["radios"]
    while page["next"]:
        page = await api.call("GET", "/v1/radios", params={"after": page["next"]})
        fleet += page["radios"]
    return fleet


def watch(
    only: Annotated[
        list[str] | None, typer.Argument(metavar="[RADIO]...", help="By default, all.")
    ] = None,
    subscription: Annotated[str | None, typer.Option(help="Only what it asked for.")] = None,
    url: Url = DEFAULT_URL,
    token: Token = None,
    ca_file: CaFile = None,
    as_json: AsJson = False,
) -> None:
    """Follow positions and events as they happen."""
    filters = {"radio": ",".join(only or []), "subscription": subscription}
    query = {name: value for name, value in filters.items() if value}
    run_until_stopped(_watch(api_at(url, token, ca_file), query, wants_text(as_json)))


async def _watch(api: "Api", query: dict[str, str], as_text: bool) -> None:
    async for data in api.follow(query):
        print(_text_line(json.loads(data)) if as_text else data, flush=True)


def _text_line(document: dict[str, Any]) -> str:
    if document["type"] == "Feature":
        return f"{document['properties']['time']}  {document['id']}  {_position_text(document)}"
    event, last = document["type"].upper(), _position_text(document["last_position"])
    return f"{document['time']}  {document['radio']}  {event}; last known: {last}"
