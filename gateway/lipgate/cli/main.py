import sys
from collections.abc import Callable
from typing import Annotated

import typer

from lipgate import __version__
from lipgate.plugin import host

from . import (
    backup,
    clients,
    codec,
    commissioning,
    convert,
    demo,
    emergencies,
    events,
    fleet,
    migrate,
    operate,
    reload,
    replay,
    send,
    simulate,
    status,
    token,
    zones,
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

_PANELS: dict[str, list[Callable[..., None]]] = {
    "The gateway": [
        demo.demo,
        operate.init,
        operate.check,
        operate.run,
        token.token,
        backup.backup,
        migrate.migrate,
    ],
    "Clients of a gateway": [
        status.status,
        fleet.radios,
        clients.locate,
        clients.watch,
        events.events,
        send.send,
        emergencies.acknowledge,
        emergencies.clear,
        fleet.retire,
        reload.reload,
        commissioning.rejects,
        commissioning.resend,
        commissioning.export,
    ],
    "Traffic for a gateway": [simulate.simulate, replay.replay],
    "Formats": [codec.decode, codec.encode, convert.convert],
}
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)
app.add_typer(zones.zones, name="zones", rich_help_panel="Clients of a gateway")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"lipgate {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """A gateway between TETRA's Location Information Protocol and everyone else."""


def main() -> None:
    host.prepare_standard_streams()
    try:
        # On Windows, typer would replace * and ? in a text or a filter with the names of files.
        app(prog_name="lipgate", windows_expand_args=False)
    except OSError as error:  # such as a full disk behind standard output
        sys.exit(f"lipgate: {error}")
