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
        back_up(load_config(config, os.environ).gateway.database, file)
    except (ConfigError, StoreError) as error:
        fail(error)
    print(f"Wrote {file} ({file.stat().st_size / 1e6:.1f} MB).")
