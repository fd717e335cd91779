"""The options that `simulate`, `replay` and `convert` share."""

from typing import Annotated

import typer

from lipgate.model.ids import MAX_SSI, radio_id
from lipgate.plugin import HostPort

from .output import fail

To = Annotated[str, typer.Option(metavar="HOST:PORT", help="The gateway's UDP link.")]
FirstRadio = Annotated[int, typer.Option(min=1, max=MAX_SSI, help="The first radio's SSI.")]

DEFAULT_LINK = "127.0.0.1:5017"


def radio_option(text: str) -> str:
    try:
        return radio_id(text)
    except ValueError as error:
        fail(f"--radio: {error}")


def endpoint(option: str, text: str) -> HostPort:
    try:
        return HostPort.parse(text)
    except ValueError as error:
        fail(f"{option}: {error}")
