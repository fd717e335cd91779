"""`reload`."""

import asyncio

import typer

from .client_options import DEFAULT_URL, AsJson, CaFile, Token, Url, api_at, wants_text
from .output import print_json, print_line


def reload(
    url: Url = DEFAULT_URL, token: Token = None, ca_file: CaFile = None, as_json: AsJson = False
) -> None:
    """Apply the configuration file's clients, statuses and profiles, on every node."""
    answer = asyncio.run(api_at(url, token, ca_file).call("POST", "/v1/reload"))
    if wants_text(as_json):
        for node in (answer, *answer["other_nodes"]):
            name = f"Node {node['node']}: " if "node" in node else ""
            changed = f"Changed: {', '.join(node['changed']) or 'nothing'}."
            print_line(name + (node.get("error") or changed))
            if node["needs_restart"]:
                print_line(f"{name}These need a restart: {', '.join(node['needs_restart'])}.")
    else:
        print_json(answer)
    raise typer.Exit(any(node["error"] for node in answer["other_nodes"]))
