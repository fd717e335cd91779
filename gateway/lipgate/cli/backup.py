"""The `backup` command."""

from pathlib import Path
from typing import Annotated

import typer

from lipgate.store import StoreError, back_up

from .operate import DEFAULT_CONFIG, ConfigFile, load_or_fail
from .output import fail


def backup(
    file: Annotated[Path, typer.Argument(help="The copy. It must not exist yet.")],
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Copy the database, also while the gateway runs."""
    database = load_or_fail(config).gateway.database
    if not isinstance(database, Path):
        fail(f"{database} is on PostgreSQL; use pg_dump, as docs/reference/cluster.md says")
    try:
        back_up(database, file)
    except StoreError as error:
        fail(error)
    print(f"Wrote {file} ({file.stat().st_size / 1e6:.1f} MB).")
