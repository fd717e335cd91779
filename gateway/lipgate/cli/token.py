"""`token`."""

import json
import secrets
import sys
from typing import Annotated

import typer

from .output import fail, print_line


def token(
    client: Annotated[str, typer.Argument(metavar="ID", help="The client's id.")] = "app",
    may: Annotated[
        list[str] | None, typer.Option(help="read, locate, configure, report, dispatch or admin.")
    ] = None,
    radios: Annotated[
        list[str] | None, typer.Option(help="An id, a range or group:NAME. By default, all.")
    ] = None,
) -> None:
    """Make a client's token. Standard output is the client's table for the configuration."""
    from pydantic import ValidationError

    from lipgate.core.access import token_hash
    from lipgate.core.clients import ClientSettings
    from lipgate.model.mistakes import describe

    secret = secrets.token_hex(24)
    table = {
        "id": client,
        "token_sha256": token_hash(secret),
        "may": ",".join(may or ["read"]).replace(" ", "").split(","),
        "radios": [each.strip() for each in ",".join(radios or ["*"]).split(",")],
    }
    try:
        ClientSettings.model_validate(table, context={"home": None})
    except ValidationError as error:
        fail("; ".join(describe(error, ClientSettings)))
    print("\n[[clients]]")
    for key, value in table.items():
        print_line(f"{key} = {json.dumps(value, ensure_ascii=False)}")
    print(f"\nThe token, which is shown only now: {secret}", file=sys.stderr)
