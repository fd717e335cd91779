"""`rejects`, `resend` and `export`: what a running gateway rejected, set aside or stored."""

import asyncio
import json
from typing import TYPE_CHECKING, Annotated

import typer

from .client_options import DEFAULT_URL, AsJson, CaFile, Token, Url, api_at, wants_text
from .output import print_json, print_line

if TYPE_CHECKING:
    from .api import Api


def rejects(
    limit: Annotated[int, typer.Option(help="How many.")] = 20,
    url: Url = DEFAULT_URL,
    token: Token = None,
    ca_file: CaFile = None,
    as_json: AsJson = False,
) -> None:
    """List the latest rejected messages, with their cause."""
    call = api_at(url, token, ca_file).call("GET", "/v1/rejects", params={"limit": limit})
    found = asyncio.run(call)["rejects"]
    if not found and wants_text(as_json):
        print_line("The gateway has rejected no message.")
    for reject in reversed(found):
        if wants_text(as_json):
            print_line("{received_at}  link {link}, from {peer}: {cause} [{code}]".format(**reject))
            print_line(f"  {reject['hex']}")
        else:
            print_json(reject)


def resend(
    output: Annotated[str | None, typer.Argument(help="Only this output.")] = None,
    url: Url = DEFAULT_URL,
    token: Token = None,
    ca_file: CaFile = None,
    as_json: AsJson = False,
) -> None:
    """Send again the entries that receivers have refused."""
    call = api_at(url, token, ca_file).call("POST", "/v1/rejects/resend", json={"output": output})
    answer = asyncio.run(call)
    if not wants_text(as_json):
        print_json(answer)
        return
    counts = {f"output {name}": count for name, count in answer["outputs"].items()}
    counts["pushes"] = answer["pushes"]
    lines = [f"{name}: sending {count} entries again" for name, count in counts.items() if count]
    for line in lines or ["No refused entries are waiting."]:
        print_line(line)


def export(
    radio: Annotated[str | None, typer.Option(help="Only this radio.")] = None,
    after: Annotated[int, typer.Option(min=0, help="Only what follows this seq.")] = 0,
    url: Url = DEFAULT_URL,
    token: Token = None,
    ca_file: CaFile = None,
) -> None:
    """Write the journal's raw traffic as lines for `replay` and `convert`."""
    asyncio.run(_export(api_at(url, token, ca_file), after, {"radio": radio} if radio else {}))


async def _export(api: "Api", after: int | None, query: dict[str, str]) -> None:
    while after is not None:
        page = await api.call("GET", "/v1/journal", params={"after": after, **query})
        for message in page["messages"]:
            print(json.dumps(message))
        after = page["next"]
