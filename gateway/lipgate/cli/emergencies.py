"""`acknowledge` and `clear`: handling a radio's emergency."""

import asyncio
from typing import Annotated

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
    print_answer,
)
from .descriptions import radio_text

Note = Annotated[str | None, typer.Option(help="What was done or found. The event keeps it.")]


def acknowledge(
    radio: Radio,
    note: Note = None,
    url: Url = DEFAULT_URL,
    token: Token = None,
    ca_file: CaFile = None,
    as_json: AsJson = False,
) -> None:
    """Say that you are handling a radio's emergency, which stays raised."""
    path = f"{path_of('radios', radio)}/emergency/acknowledge"
    state = asyncio.run(api_at(url, token, ca_file).call("POST", path, json={"note": note}))
    by = state["emergency_acknowledged_by"]
    sentence = f"{radio_text(state)}: the emergency is acknowledged by {by}, and stays raised."
    print_answer(state, sentence, as_json)


def clear(
    radio: Radio,
    note: Note = None,
    url: Url = DEFAULT_URL,
    token: Token = None,
    ca_file: CaFile = None,
    as_json: AsJson = False,
) -> None:
    """Clear a radio's emergency."""
    path = f"{path_of('radios', radio)}/emergency"
    state = asyncio.run(api_at(url, token, ca_file).call("DELETE", path, json={"note": note}))
    # The radio may have raised a new emergency since.
    now = "is in emergency again" if state["emergency"] else "is not in emergency now"
    print_answer(state, f"{radio_text(state)} {now}.", as_json)
