"""`backup`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from lipgate.store import StoreError, back_up

from .operate import DEFAULT_CONFIG, ConfigFile
from .output import fail


def backup(
    file: Annotated[Path, typer.Argument(help="The copy. It must not exist yet.")],
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Copy the database, also while the gateway runs."""
    from .config import ConfigError, load_config

    try:
        database = load_config(config, os.environ).gateway.database
        if not isinstance(database, Path):
            raise StoreError(f"{database} is on PostgreSQL; use pg_dump, as docs/cluster.md says")
        back_up(database, file)
    except (ConfigError, StoreError) as error:
        fail(error)
    print(f"Wrote {file} ({file.stat().st_size / 1e6:.1f} MB).")
