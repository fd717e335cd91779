"""The `send` command."""

import asyncio
from enum import StrEnum
from typing import Annotated

import typer

from lipgate.sds import MOST_PARTS

from .client_options import (
    DEFAULT_URL,
    AsJson,
    CaFile,
    Radio,
    Token,
    Url,
    api_at,
    path_of,
    status_number,
    wants_text,
)
from .output import print_json, print_line, warn


class Report(StrEnum):
    NONE = "none"
    RECEIVED = "received"
    READ = "read"


def send(
    radio: Radio,
    text: Annotated[str | None, typer.Argument(help="A long one goes in parts.")] = None,
    status: Annotated[
        str | None, typer.Option(help="Send this status, such as 32772 or 0x8004.")
    ] = None,
    data: Annotated[
        str | None, typer.Option(metavar="HEX", help="Send this SDS, with its protocol id.")
    ] = None,
    report: Annotated[
        Report, typer.Option(help="The last delivery report that a text asks for.")
    ] = Report.RECEIVED,
    flash: Annotated[bool, typer.Option("--flash", help="Show the text at once.")] = False,
    timeout: Annotated[
        float, typer.Option(help="Seconds to wait for each part's airtime, and for the receipt.")
    ] = 10,
    url: Url = DEFAULT_URL,
    token: Token = None,
    ca_file: CaFile = None,
    as_json: AsJson = False,
) -> None:
    """Send a text, a status or other short data to a radio."""
    given = {
        "text": text,
        "status": None if status is None else status_number(status),
        "data": data,
    }
    content = {name: value for name, value in given.items() if value is not None}
    if len(content) != 1:
        raise typer.BadParameter("give exactly one of TEXT, --status and --data")
    body = content | {"report": report, "flash": flash, "timeout_s": timeout}
    # The gateway answers only after every part and the receipt have had their own time-out.
    longest_s = (MOST_PARTS + 1) * max(timeout, 0) + 10
    path = f"{path_of('radios', radio)}/messages"
    answer = asyncio.run(api_at(url, token, ca_file).call("POST", path, longest_s, json=body))
    if wants_text(as_json):
        parts = f", in {answer['parts']} parts" if answer["parts"] > 1 else ""
        print_line(f"Message {answer['message']} to {answer['radio']}: {answer['outcome']}{parts}")
    else:
        print_json(answer)
    if text is not None and report not in (Report.NONE, answer["outcome"]):
        later = f"lipgate events --radio {answer['radio']} --type message"
        warn(f"the radio has not reported it as {report} yet; to check later, run: {later}")
