"""`status`: how a running gateway's parts are doing."""

import asyncio
from collections.abc import Iterator
from typing import Any

import typer

from .client_options import DEFAULT_URL, AsJson, CaFile, Token, Url, api_at, wants_text
from .output import Alarm, Cell, print_json, print_table, warn


def status(
    url: Url = DEFAULT_URL, token: Token = None, ca_file: CaFile = None, as_json: AsJson = False
) -> None:
    """Show the health of the store, the links and the outputs."""
    health = asyncio.run(api_at(url, token, ca_file).call("GET", "/readyz"))
    if wants_text(as_json):
        print_table(("Part", "State", "Details"), [_row(*each) for each in _parts(health)])
    else:
        print_json(health)
    if "links" not in health:
        state = "ready" if health["ready"] else "not ready"
        warn(f"the gateway is {state}; to see its links and outputs, give a valid --token")
        raise typer.Exit(1)
    raise typer.Exit(not health["ready"] or any(part["error"] for _, part in _parts(health)))


def _parts(health: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    yield from ((name, health[name]) for name in ("store", "ingest", "directory") if name in health)
    links = health.get("links_elsewhere", {}) | health.get("links", {})
    yield from ((f"link {name}", each) for name, each in links.items())
    yield from ((f"output {name}", each) for name, each in health.get("outputs", {}).items())


def _row(name: str, part: dict[str, Any]) -> tuple[Cell, ...]:
    state: Cell = Alarm("down") if not part["up"] else Alarm("warning") if part["error"] else "up"
    details = ", ".join(f"{key}: {value}" for key, value in part.get("details", {}).items())
    return name, state, "; ".join(filter(None, (part["error"], details)))
